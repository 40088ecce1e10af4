"""Where the table lies among a file's cells: its header, its footnotes, its summary lines and any further tables."""
