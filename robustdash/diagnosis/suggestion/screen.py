"""Score tests, which tell from one fit about how much each possible addition would gain.

Residuals are clipped, so that a few outliers count for little, while a whole cell that is off still shows.
"""

import numpy as np

from robustdash.diagnosis.suggestion.voting import Fitted
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.models.layout import residualised
from robustdash.estimators.models.spread import score_table

CLIP = 3.0
# A direction that the model leaves less than this share of is in the model already.
NEW = 1e-6
# No addition is credited with more than this share of the residuals' sum of squares.
MOST_EXPLAINED = 0.99


class Screen:
    """Each gain is in log likelihood, less what chance and the noise of the added coefficients take from it."""

    def __init__(self, fitted: Fitted, ordinary: Mask) -> None:
        self.fitted, self.rows = fitted, ordinary & fitted.in_model
        residuals, precisions = fitted.residuals()
        self.precisions = np.where(self.rows, precisions, 0)
        self.errors = np.where(self.rows, np.clip(residuals, -CLIP, CLIP) / np.sqrt(precisions), 0)
        self.squares = np.minimum(np.square(fitted.fit.assessed.deviates[self.rows]), CLIP**2) + NEW

    def of_columns(self, blocks: list[Floats]) -> list[tuple[float, int]]:
        """For each block of further columns, its gain, and how many coefficients it adds."""
        columns = np.column_stack([*blocks, self.errors]) * self.rows[:, None]
        left = residualised(self.fitted.rows.layout, columns, self.precisions, self.fitted.fit.priors)
        weighted = columns * self.precisions[:, None]
        scores, total, n = weighted[:, -1] @ left, weighted[:, -1] @ left[:, -1], self.rows.sum()
        lengths, found, start = (weighted * columns).sum(axis=0), [], 0
        for block in blocks:
            own = slice(start, start := start + block.shape[1])
            # Columns that are too small or too large to square add nothing.
            products = np.nan_to_num(weighted[:, own].T @ left[:, own], posinf=0, neginf=0)
            values, vectors = np.linalg.eigh(products)
            is_new = values > NEW * lengths[own].max(initial=0)
            statistic = float((np.square(scores[own] @ vectors[:, is_new]) / values[is_new]).sum())
            if self.fitted.rows.family == "gaussian":  # There the spread falls too.
                statistic = -n * np.log1p(-min(statistic / total, MOST_EXPLAINED))
            found.append((statistic / 2 - is_new.sum(), int(is_new.sum())))
        return found

    def of_own_effect(self, subjects: Indices, column: Floats | None = None) -> float:
        """The gain if each subject had its own level or, given a column, its own slope on that."""

        def sums(values: Floats) -> np.ndarray:
            return np.bincount(subjects, self.precisions * values)

        ones = np.ones(len(subjects))
        centred = (
            ones if column is None else column - (sums(column) / np.maximum(sums(ones), 1e-300))[subjects]
        )
        information = sums(centred * centred)
        known = information > NEW * information.max()
        if not known.any():
            return -np.inf
        ratio = max(float(np.mean(np.square(sums(centred * self.errors)[known]) / information[known])), 1)
        return known.sum() * (ratio - 1 - np.log(ratio)) / 2 - 1

    def of_spreads(self, groups: Indices) -> float:
        """The gain if each of these groups had its own spread."""
        sizes, sums = np.bincount(groups[self.rows]), np.bincount(groups[self.rows], self.squares)
        sizes, sums = sizes[sizes > 0], sums[sizes > 0]
        return float(sizes @ np.log(self.squares.mean() * sizes / sums)) / 2 - 0.75 * (len(sizes) - 1)

    def of_trend(self, covariate: Floats, degree: int) -> float:
        """The gain if the spread followed this covariate."""
        scores = np.interp(covariate[self.rows], *score_table(covariate[self.rows]))
        terms = np.vander(scores, degree + 1)
        explained = terms @ np.linalg.lstsq(terms, self.squares / self.squares.mean() - 1, rcond=NEW)[0]
        return float(explained @ explained) / 4 - degree
