"""The parts of the Data page: opening a table, and saying what its columns are."""
