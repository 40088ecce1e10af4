"""Find the rows of a table that don't belong."""
