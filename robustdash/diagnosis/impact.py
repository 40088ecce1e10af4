"""Does it matter? Ordinary results with every row, and without some."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.model.least_squares import LEVEL, least_squares, t_interval
from robustdash.diagnosis.phrases import number
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Mask, median
from robustdash.tables.wording import listing

MOST_CORRELATIONS = 15
FEWEST_ROWS = 4  # for a correlation to have an interval
ROUNDING = 1e-12  # of a sum of squares: what is left of it when its values are all the same
PARTS = ("estimate", "low", "high")


@dataclass(frozen=True)
class Impact:
    """Each table has a line for a quantity: before and after, each with its interval."""

    means: pd.DataFrame
    correlations: pd.DataFrame  # the pairs that change most
    coefficients: pd.DataFrame
    notes: list[str]

    def tables(self) -> list[tuple[str, pd.DataFrame]]:
        named = ("Coefficient", self.coefficients), ("Correlation", self.correlations), ("Mean", self.means)
        return [(title, table) for title, table in named if len(table)]

    def summary(self) -> str:
        for column, verdict in (
            ("conclusion_changes", "the conclusion changes for {}."),
            ("outside", "no sign or significance changes, but there is a clear move in {}."),
        ):
            names = [
                f"the {title.lower()} of {name}"
                for title, table in self.tables()
                for name in table["quantity"][table[column]]
                if not name.endswith("Intercept")
            ]
            if names:
                return verdict.format(listing(names, most=3))
        kinds = ["mean"] + ["correlation"] * bool(len(self.correlations))
        kinds += ["slope"] * bool(len(self.coefficients))
        return f"little changes: every {listing(kinds)} stays within its interval."


def readable(table: pd.DataFrame, title: str) -> pd.DataFrame:
    """One of Impact's tables, in words."""

    def interval(estimate: float, low: float, high: float) -> str:
        if np.isnan(estimate):
            return "not defined"
        if np.isnan(high):
            return number(estimate)
        step = (high - low) / 30 if high > low else None
        return f"{number(estimate, step)}  [{number(low, step)}, {number(high, step)}]"

    before, after = (
        [interval(*row) for row in table[[f"{when}_{part}" for part in PARTS]].to_numpy().tolist()]
        for when in ("before", "after")
    )
    change = np.select(
        [table["conclusion_changes"], table["outside"]], ["Conclusion changes", "Moves clearly"], ""
    )
    return pd.DataFrame(
        {title: table["quantity"], "With all rows": before, "Without them": after, "Change": change}
    )


def _correlations(offsets: Floats, present: Mask) -> Floats:
    """Each from the rows that have both columns, with Fisher's interval. `offsets` is 0 in the gaps."""
    weights = present.astype(float)
    # Entry (i, j) sums column i over the rows that have column j too.
    n, sums, squares = weights @ weights.T, offsets @ weights.T, offsets**2 @ weights.T
    variation = squares - sums**2 / n
    spread = np.sqrt(np.where((variation > ROUNDING * squares) & (n >= FEWEST_ROWS), variation, np.nan))
    r = (offsets @ offsets.T - sums * sums.T / n) / (spread * spread.T)
    pairs = np.triu_indices(len(r), 1)
    z = np.arctanh(np.clip(r[pairs], -1, 1))
    width = special.ndtri((1 + LEVEL) / 2) / np.sqrt(n[pairs] - 3)
    return np.tanh([z, z - width, z + width])


def _moments(values: Floats) -> tuple[Floats, Floats]:
    """Means with t intervals, and correlations. A gap is NaN."""
    present = ~np.isnan(values)
    n = present.sum(axis=1)
    centre = np.array(
        [median(line[has]) if has.any() else 0 for line, has in zip(values, present, strict=True)]
    )
    offsets = np.where(present, values - centre[:, None], 0)
    unit = np.maximum(np.abs(offsets).max(axis=1), 1e-300)
    offsets /= unit[:, None]
    shift = offsets.sum(axis=1) / n
    variance = ((offsets**2).sum(axis=1) - n * shift**2) / (n - 1)
    errors = unit * np.sqrt(variance / n)
    means = [t_interval(*each) for each in zip(centre + unit * shift, errors, n - 1, strict=True)]
    return np.array(means).T, _correlations(offsets, present)


def _compare(names: list[str], before: Floats, after: Floats) -> pd.DataFrame:
    table = pd.DataFrame({"quantity": pd.Series(names, dtype=object)})
    for when, values in (("before", before), ("after", after)):
        table[[f"{when}_{part}" for part in PARTS]] = values.T
    table["outside"] = (after[0] < before[1]) | (after[0] > before[2])
    table["outside"] |= (before[0] < after[1]) | (before[0] > after[2])
    table["conclusion_changes"] = (before[1] > 0) != (after[1] > 0)
    table["conclusion_changes"] |= (before[2] < 0) != (after[2] < 0)
    table["conclusion_changes"] &= np.isfinite(after[0])
    return table


@np.errstate(all="ignore")  # a column that becomes constant has no correlation
def impact(analysis: Analysis, left_out: Mask) -> Impact:
    """`left_out` is over the analysed rows."""
    plan, kept = analysis.plan, ~left_out
    if kept.sum() < FEWEST_ROWS:
        raise DataError("Fewer than four rows would be left. Exclude fewer rows.")
    columns = [*plan.measured, *plan.responses]
    names = [column.transform.name for column in columns]
    values = np.array([column.values for column in columns])
    (means, pairs), (means_after, pairs_after) = _moments(values), _moments(values[:, kept])
    pair_names = [f"{names[i]} with {names[j]}" for i, j in zip(*np.triu_indices(len(names), 1), strict=True)]
    correlations = _compare(pair_names, pairs, pairs_after)
    most_changed = np.argsort(-np.abs(pairs[0] - pairs_after[0]))[:MOST_CORRELATIONS]

    tables, notes = [], []
    if np.isnan(values).any():
        notes.append(
            "Where there are gaps, each mean and each correlation uses the rows that have its columns."
        )
    for response in plan.responses:
        prefix = f"{response.transform.name}: " if len(plan.responses) > 1 else ""
        try:
            fits = [least_squares(plan.design[rows], response.values[rows]) for rows in (slice(None), kept)]
        except DataError as error:
            notes.append(f"The regression of {response.name} can't be refitted without these rows. {error}")
            continue
        tables.append(_compare([prefix + term for term in ["Intercept", *plan.terms]], *fits))
    coefficients = pd.concat(tables, ignore_index=True) if tables else correlations.iloc[:0]
    mean_table = _compare(names, means, means_after).assign(conclusion_changes=False)
    return Impact(mean_table, correlations.iloc[most_changed].reset_index(drop=True), coefficients, notes)
