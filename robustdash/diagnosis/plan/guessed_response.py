"""Which column a person would most likely want to predict."""

import numpy as np
import pandas as pd

from robustdash.diagnosis.plan.roles import Role, has_word
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.tables.column import numbers
from robustdash.tables.parsing.dates import names_a_date

# The guess is made from at most this many rows.
ROWS_FOR_A_GUESS = 5000
RESPONSE_NAMES = ("y", "response", "target", "outcome")
# Words in the names of what people tend to predict, the likelier set first.
OUTCOME_WORDS = (
    "price|cost|sales|revenue|profit|income|wages?|salary|earnings|yield|mpg",
    "score|gpa|mortality|deaths|weight|mass",
)
# Words in the names of what people tend to predict from.
GIVEN_WORDS = "age|hour|week|lat|latitude|lon|long|longitude|dose|conc"
# This share of the values is clipped at each end, so that no gross error decides a correlation.
CLIPPED = 0.02
# Above this correlation, a column says little that another doesn't.
NEAR_COPY = 0.95
# If the others explain more than this share of a column's variance, it was most likely calculated from them.
DERIVED = 0.99
# A column that is missing in a larger share of the rows is a poor response, since a regression would lose those rows.
MOST_MISSING = 0.2
# A column with fewer distinct values than this is a poor response.
FEWEST_RESPONSE_VALUES = 10
# This is added to the diagonal of the correlations, so that they can be inverted even if columns are exactly related.
RIDGE = 1e-6


def named_response(found: dict[str, Role]) -> tuple[str, ...]:
    """The column whose name says that it is the response, if there is one and others could predict it.

    Beside columns called x and z, one called y is taken to be a length.
    """
    measured = [name for name, role in found.items() if role == "number"]
    are_axes = {"x", "z"} <= {name.lower() for name in measured}
    usual = set(RESPONSE_NAMES) - {"y"} if are_axes else RESPONSE_NAMES
    answers = [name for name, role in found.items() if role == "binary"]
    named = [name for name in [*measured, *answers] if name.lower() in usual]
    return tuple(named[:1]) if set(measured) - set(named[:1]) else ()


def _correlations(values: pd.DataFrame) -> np.ndarray:
    """The correlations of the clipped columns, with each missing value imputed as its column's median."""
    clipped = values.clip(values.quantile(CLIPPED), values.quantile(1 - CLIPPED), axis=1)
    scaled = clipped / clipped.abs().max()
    scaled = scaled.fillna(scaled.median()).fillna(0)
    with np.errstate(all="ignore"):
        correlations = np.nan_to_num(np.atleast_2d(np.corrcoef(scaled.to_numpy().T)))
    np.fill_diagonal(correlations, 1)
    return correlations


def _is_balanced(column: pd.Series) -> bool:
    """Whether each value occurs equally often, and more than once, as those of a design do."""
    counts = column.value_counts()
    return bool(1 < counts.min() == counts.max())


def guess_response(frame: pd.DataFrame, names: list[str], found: dict[str, Role]) -> str:
    """The likeliest response among `names`, or a yes or no that is named as the response.

    A column's name counts first, and then how well the others explain it without merely repeating it.
    """
    if named := [name for name in named_response(found) if name in names or found[name] == "binary"]:
        return named[0]
    rows = evenly(np.arange(len(frame)), ROWS_FOR_A_GUESS)
    values = pd.DataFrame({name: numbers(frame[name])[rows] for name in names})
    values = values.replace([np.inf, -np.inf], np.nan)
    correlations = _correlations(values)
    explained = 1 - 1 / np.diag(np.linalg.inv(correlations + RIDGE * np.eye(len(names))))
    is_copy = (np.abs(correlations - np.eye(len(names))).max(axis=0) > NEAR_COPY) | (explained > DERIVED)

    def merit(j: int) -> tuple[float, ...]:
        """What speaks for column j, the weightiest first. Tuples compare in that order."""
        name, column = names[j], values[names[j]]
        return (
            column.isna().mean() <= MOST_MISSING,
            not (names_a_date(name) or has_word(name, GIVEN_WORDS) or (j == 0 and has_word(name, "time"))),
            not _is_balanced(column),
            column.nunique() >= min(FEWEST_RESPONSE_VALUES, len(rows) / 2),
            *(has_word(name, words) for words in OUTCOME_WORDS),
            not is_copy[j],
            round(explained[j], 2),
            j,  # among equals, tables tend to end with the response
        )

    return names[max(range(len(names)), key=merit)]
