"""The editions of the rules for reading a file.

Saved analyses and scripts name rows by number, so a file must stay readable as each release read it. A rule
that reads any file into other rows or values therefore goes behind `ReadOptions.since(n)`, in the reader that
it belongs to. The first such rule after a release raises `EDITION`.

1. The first edition takes each cell as it stands. It is chosen with `literal=True`, and not by its number.
2. The second interprets stacked headers, merged cells, comments above spaced columns, flags beside numbers,
   times and labelled scales. It alone looks for more header lines under a line that the user chose.
3. The third finds several tables in one file, lines of details under a header, scales written in text, flags
   glued to a number, accounting zeros, and escapes in ARFF.
4. The fourth keeps long IDs as text. It also reads more of the dates, times and declared missing values that
   binary files store, and times of 10,000 hours or more, other scripts' digits, open ends such as "5 or more",
   and columns of numbers that a spreadsheet partly turned into dates.

docs/files.md lists the differences in full.
"""

EDITION = 4
# These are the values that the option `edition` may have, newest first.
EDITIONS = tuple(range(EDITION, 1, -1))
# Reading options that were pickled before one of these fields existed keep the rules of their own release.
BEFORE_EDITIONS = {"literal": True, "edition": 2}
