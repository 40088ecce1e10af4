"""Regressions for real studies: with counts, shares, yes or no, weights and repeated subjects.

The first five modules estimate coefficients, and the others find the rows that a model explains.

| Module        | Has                                                                              |
|---------------|----------------------------------------------------------------------------------|
| `laws.py`     | The distributions of counts and of successes, with overdispersion                |
| `study.py`    | What a fit is given and what it gives, and the sandwich standard errors          |
| `glm.py`      | Maximum likelihood, and the robust fits beside it                                |
| `gaussian.py` | Least squares and its robust counterpart, with weights and with subjects' levels |
| `curves.py`   | Polynomials and splines                                                          |
| `layout.py`   | Penalised least squares, in which each subject may have terms of its own         |
| `spread.py`   | A standard deviation that changes from row to row                                |
| `noise.py`    | How responses scatter about a fit, in each family                                |
| `bulk.py`     | A fit to the bulk of the rows, which tests every row against the others          |
"""
