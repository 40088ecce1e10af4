"""From the text of cells to values: numbers, times, dates and the ways of writing "missing"."""
