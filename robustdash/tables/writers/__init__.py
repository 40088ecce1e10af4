"""From a table to the bytes of a CSV file or an Excel workbook."""
