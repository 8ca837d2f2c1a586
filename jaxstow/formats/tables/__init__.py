"""Load lists and plans as rows and columns: CSV, workbooks and JSON."""
