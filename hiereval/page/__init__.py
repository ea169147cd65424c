"""The sections of the HTML report: its text, tables, charts and embedded data."""
