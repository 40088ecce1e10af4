"""Find a table among a file's cells: its header, its footnotes, its summary rows and any further tables."""
