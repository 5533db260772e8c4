"""The outlook as an Excel workbook. Start with writing.py."""
