"""Does it matter? Ordinary results with every row, and without some."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.model.least_squares import LEVEL, least_squares, t_interval
from robustdash.diagnosis.phrases import number
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Mask
from robustdash.tables.wording import listing

MOST_CORRELATIONS = 15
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
        return "little changes: every mean, correlation and slope stays within its interval."


def readable(table: pd.DataFrame, title: str) -> pd.DataFrame:
    """One of Impact's tables, in words."""

    def interval(estimate: float, low: float, high: float) -> str:
        if np.isnan(estimate):
            return "not defined"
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


def _moments(values: Floats) -> tuple[Floats, Floats]:
    """Means with t intervals, and correlations with Fisher's."""
    n = values.shape[1]
    unit = np.maximum(np.abs(values).max(axis=1), 1e-300)
    cov = np.atleast_2d(np.cov(values / unit[:, None]))
    sd = np.sqrt(np.diag(cov))
    means = t_interval((values / unit[:, None]).mean(axis=1) * unit, sd * unit / np.sqrt(n), n - 1)
    z = np.arctanh(np.clip((cov / np.outer(sd, sd))[np.triu_indices(len(sd), 1)], -1, 1))
    width = special.ndtri((1 + LEVEL) / 2) / np.sqrt(n - 3)
    return means, np.tanh([z, z - width, z + width])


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
    if kept.sum() < 4:
        raise DataError("Fewer than four rows would be left. Exclude fewer rows.")
    columns = [*plan.measured, *plan.responses]
    names = [column.transform.name for column in columns]
    values = np.array([column.values for column in columns])
    (means, pairs), (means_after, pairs_after) = _moments(values), _moments(values[:, kept])
    pair_names = [f"{names[i]} with {names[j]}" for i, j in zip(*np.triu_indices(len(names), 1), strict=True)]
    correlations = _compare(pair_names, pairs, pairs_after)
    most_changed = np.argsort(-np.abs(pairs[0] - pairs_after[0]))[:MOST_CORRELATIONS]

    tables, notes = [], []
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
