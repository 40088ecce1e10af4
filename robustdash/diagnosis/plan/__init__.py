"""Step 1: the role, transform and exact relations of each column, and the rows to analyse."""
