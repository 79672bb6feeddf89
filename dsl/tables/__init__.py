"""Tables of records: inline, in delimited text, in workbooks, or from an importer."""
