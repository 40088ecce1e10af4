"""Models in R's notation, such as `log(y) ~ dose * C(sex)`.

A formula is a visitor's text, so none of it is ever run as Python. `parsing.py` reads it into the plain records of
`terms.py` and `expressions.py`, and refuses anything that those can't hold. `plan/coding.py` turns them into numbers.
"""
