"""Tests of one quantity, and the search for the fewest rows whose removal overturns one.

| Module           | Has                                                                            |
|------------------|--------------------------------------------------------------------------------|
| `inference.py`   | An estimate with its interval and p-value, and what the search needs of a test |
| `means.py`       | The t tests, and their counterparts for trimmed means                          |
| `correlation.py` | Pearson's and Spearman's correlations, with or without subjects                |
| `hypothesis.py`  | A contrast of a regression's coefficients, or a test of several at once        |
| `regression.py`  | Quick refits of a regression, and forecasts of what each row does to them      |
| `search.py`      | The search                                                                     |
"""
