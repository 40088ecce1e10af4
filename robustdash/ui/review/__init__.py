"""The parts of the Outlier table page: the list of rows, and the cards on which each case is decided."""
