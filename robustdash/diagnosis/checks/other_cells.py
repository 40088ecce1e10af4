"""What the other cells of some rows say of their values in one column."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.estimators.arrays import Floats, Mask, robust_spread

MOST_PREDICTORS = 20  # of the other columns: those that go most closely with this one
ROWS_PER_TERM = 10  # that each of them needs
CLIP = 8.0  # spreads, at which a predictor is capped
RIDGE = 3.0  # The penalty weighs as much as so many rows.
KOLMOGOROV = 1.63  # the 1% point of the distance between two samples' distributions
LIKE_ENOUGH = 0.2  # a distance that passes however many rows there are, since those who slip differ a little
OTHER_KIND = 0.15  # the rows' mean rank in another column is so far from the middle if they are another kind,
KIND_CHANCE = 0.002  # and beyond this chance, over all columns
# The other cells confirm a conversion if they leave less than this share of the column's spread unexplained,
INFORMATIVE = 0.5
CONFIRMING_ERRORS = 15  # if the values as given lie so many of their errors off,
WITHIN_REACH = 2.0  # and if the rows lie within so many spreads in each, so that nothing is extrapolated


def _term(table: CheckedTable, name: str, usual: Mask) -> Floats:
    """A column as a predictor: on the log scale if it is positive, standardised and capped, with 0 for a gap."""
    values = np.log(table[name]) if table.in_order(name)[0] > 0 else table[name]
    known = values[usual & ~np.isnan(values)]
    centre, spread, _ = robust_spread(known) if len(known) else (0.0, 0.0, 0.0)
    return np.nan_to_num(np.clip((values - centre) / (spread or np.inf), -CLIP, CLIP))


def _predicted(logs: Floats, others: list[Floats], usual: Mask) -> Floats:
    """From a ridge regression on the other columns in the usual rows, each of which is left out in turn."""
    centre = float(np.median(logs[usual]))
    terms, y = np.reshape(others, (len(others), len(logs))), logs[usual] - centre
    closest = np.argsort(-np.abs(terms[:, usual] @ y))[: min(MOST_PREDICTORS, len(y) // ROWS_PER_TERM)]
    terms = np.vstack([np.ones(len(logs)), terms[closest]])
    known = terms[:, usual]
    weights = np.linalg.solve(known @ known.T + RIDGE * np.eye(len(terms)), known)
    predicted = weights @ y @ terms
    predicted[usual] = y - (y - predicted[usual]) / (1 - np.einsum("ij,ij->j", weights, known))
    return centre + predicted


def are_another_kind(table: CheckedTable, others: list[str], marked: Mask) -> bool:
    """Whether the rows also stand out in some other column, as a larger species does."""
    for name in others:
        values, own = table.in_order(name), table[name][marked]
        if len(own := own[~np.isnan(own)]):
            ranks = (np.searchsorted(values, own) + np.searchsorted(values, own, "right")) / (2 * len(values))
            share = len(own) / len(values)
            by_chance = -special.ndtri(KIND_CHANCE / len(others)) * np.sqrt((1 - share) / (12 * len(own)))
            if abs(ranks.mean() - 0.5) > max(by_chance, OTHER_KIND * (1 - share)):
                return True
    return False


@dataclass(frozen=True)
class Prediction:
    """Of the logarithms of some suspect values, by a fit to the usual ones."""

    expected: Floats
    usual_errors: Floats  # sorted
    spread: float  # the standard deviation of the usual values
    shift: float  # the suspect values' median error
    is_within_reach: bool  # of the fit, in every other column

    def misfit(self, converted: Floats) -> float:
        """The Kolmogorov distance between their errors and the usual ones, as a share of what is allowed."""
        errors, usual = np.sort(np.log(np.maximum(converted, 0)) - self.expected), self.usual_errors
        ranks = np.searchsorted(usual, errors) / len(usual)
        distance = np.abs(ranks - (np.arange(len(errors)) + 0.5) / len(errors)).max()
        return float(distance / max(KOLMOGOROV * np.sqrt(1 / len(errors) + 1 / len(usual)), LIKE_ENOUGH))

    @property
    def confirms(self) -> bool:
        """Whether the other cells show by themselves that the suspect values are off."""
        error = float(np.std(self.usual_errors))
        is_informative = error < INFORMATIVE * self.spread
        return is_informative and self.is_within_reach and abs(self.shift) > CONFIRMING_ERRORS * error


def predict(table: CheckedTable, name: str, others: list[str], usual: Mask, suspect: Mask) -> Prediction:
    logs, terms = np.log(table[name]), [_term(table, other, usual) for other in others]
    expected = _predicted(logs, terms, usual)
    return Prediction(
        expected[suspect],
        np.sort((logs - expected)[usual]),
        float(np.std(logs[usual])),
        float(np.median((logs - expected)[suspect])),
        all(abs(np.median(term[suspect])) < WITHIN_REACH for term in terms),
    )
