"""The thresholds that several checks share."""

# It takes this many rows to show what is usual.
FEWEST_ROWS = 20
# It takes this many cells that are alike to show a common cause.
FEWEST_ALIKE = 3
NEARLY_ALL = 0.8
# A value lies *apart* from others beyond this many of their standard deviations, and is ordinary within half as many.
APART = 4.0
# A mean is off by chance by up to this many standard errors.
STANDARD_ERRORS = 3.0
# Where errors are weighed by their likelihood, they follow Student's t with these degrees of freedom.
LONG_TAIL = 4
# A column's *clearance* is its least value above 0, over its median. With this much, it keeps well away from zero.
CLEARANCE = 0.25
# In a table with more columns, they aren't compared with each other, since the time grows with their square.
MOST_COLUMNS_PAIRED = 60
# A problem's text gives at most this many examples.
MOST_EXAMPLES = 3
