"""The column names among the first rows of a grid, under any titles and comments."""
