"""What `--out` writes: the report, the workbook, CSV and GeoJSON. It knows no model.

`folder.py` is the way in. `cells.py` and `comparison.py` also serve the terminal, and import nothing heavy.
"""
