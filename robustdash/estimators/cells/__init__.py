"""The adaptive model: each cell is judged by what the rest of its row predicts, and by its column's own tail.

docs/adaptive.md describes the method. Read the files in this order.

The outline:
  model.py         fits the model to a sample, and judges any rows
  scoring.py       the equation of a cell's score

One column by itself:
  values.py        medians, spreads, steps and spikes of sorted values
  jumps.py         jumps
  leaps.py         leaps
  tails.py         heaviness and surprise
  signs.py         grids, natural bounds, and codes for "missing"
  margins.py       all of those for one column, with its edges

A column from the rest of its row:
  cloud.py         the cloud, which fills in hidden cells
  hidden_cells.py  sorts rows by their hidden cells, for the cloud's algebra
  terms.py         the terms of each column's regression
  ridge.py         that regression
  spreads.py       how the size of its errors changes from row to row
  predictors.py    all of those together: an expected value and a standard deviation for each cell

What is settled before any cell is judged:
  structure.py     the order of the steps below
  scales.py        whether a column is judged as a logarithm
  search_space.py  the columns in which populations and hidden groups are sought
  populations.py   populations
  hidden_groups.py hidden groups

Apart from the cells:
  remoteness.py    puts regular rows in order
  residuals.py     the spread and tail of a regression's residuals

Words:
- A *spread* is a robust standard deviation. A *size* is an absolute value, usually of an error. A *deviate*
  is an error over its standard deviation.
- A *margin* is all that one column says about a value without the rest of its row: its marginal distribution.
- An *edge* is the point at either end of a column with about 1.5% of the values beyond it.
- A *decay* is the distance in which the tail at an edge thins out by a factor of e. A value's *excess* is the
  number of decays by which it passes the edge.
- *Heaviness* is 1/ν of the Student t distribution with such a tail: 0 for normal data, ⅓ for t₃.
- *Surprise* is the square of the normal deviate that would be as rare. A cell's *score* is its root.
- A *jump* is an empty interval, several spreads wide, that sets a minority of the values apart.
- A *leap* is an empty interval before the largest few values that their own power-law tail can't explain. So
  a jump is measured against the bulk's spread, and a leap against the tail.
- A *spike* is one value that is far commoner than any other, as 0 is among amounts. The others are *free*.
- The *cloud* is one multivariate normal distribution, fitted to all columns and levels.
- A *hidden cell* is one that no prediction may use: a gap, or a value under suspicion. The cloud fills it in,
  and it is still judged.
- A *population* is a set of rows that stands apart and is no error, because a category explains it or because
  it is large. It has its own centre, spread and slopes.
- A *hidden group* is a minority that stands apart and that nothing explains: outliers that hide one another.

Arrays of cells are columns by rows, with NaN for a gap. `raw` values are as given, and `working` values are
on their column's scale. `categories` has a line for each category, which numbers the rows' levels from 0, and
`level_counts` says how many levels each has. `groups` numbers the rows' populations from 0.
"""
