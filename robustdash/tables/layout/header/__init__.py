"""Find the column names among the first lines of a file or sheet, under any titles and comments.

`find.py` leads. `line.py` picks the likeliest line, and `stacked.py` extends it to a header of several lines.
A *grid* is the cells as text, line by line. *Details* are lines about the data, such as "Rows: 28".
"""
