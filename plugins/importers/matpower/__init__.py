"""Networks from MATPOWER case files."""
