""" "Does it matter?": how means, correlations and least squares change when cells are mended or rows left out.

An array of intervals here has three lines, in the order of `INTERVAL_PARTS`, and a column for each quantity.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.model.least_squares import CONFIDENCE, least_squares, t_interval
from robustdash.diagnosis.phrases import name_rows, number, verb
from robustdash.diagnosis.plan.guards import TINY
from robustdash.diagnosis.plan.plan import judges_gaps
from robustdash.diagnosis.plan.roles import numbers
from robustdash.diagnosis.plan.transforms import Transform
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask, median
from robustdash.tables.wording import listing

MOST_CORRELATIONS = 15
# A correlation needs this many rows to have an interval.
FEWEST_ROWS = 4
# A column counts as constant if its variation is below this share of its sum of squares, since that much is
# floating-point error.
ROUNDING = 1e-12
# An interval's figures are rounded to about one part in this many of its width.
INTERVAL_FINENESS = 30
INTERVAL_PARTS = ("estimate", "low", "high")
# What the two sides are called, where rows were only left out, and where cells were mended.
ROWS_LEFT_OUT = ("With all rows", "Without them")
CELLS_MENDED = ("As it came", "As mended")


@dataclass(frozen=True)
class Impact:
    """The results before and after. Each table is made by `_compare`, and has a line for each quantity."""

    means: pd.DataFrame
    correlations: pd.DataFrame  # the pairs that change most
    coefficients: pd.DataFrame
    notes: list[str]
    sides: tuple[str, str]  # what to call before and after

    def tables(self) -> list[tuple[str, pd.DataFrame]]:
        """The tables that have any lines, each with its title."""
        named = ("Coefficient", self.coefficients), ("Correlation", self.correlations), ("Mean", self.means)
        return [(title, table) for title, table in named if len(table)]

    def summary(self) -> str:
        """The most serious kind of change that occurs, as the second half of a sentence."""
        for column, verdict in (
            ("conclusion_changes", "the conclusion changes for {}."),
            ("outside", "no sign or significance changes, but there is a clear move in {}."),
        ):
            names = [
                f"the {title.lower()} of {name}"
                for title, table in self.tables()
                for name in table["quantity"][table[column] & ~table["is_intercept"]]
            ]
            if names:
                return verdict.format(listing(names, most=3))
        compared = {"mean": self.means, "correlation": self.correlations, "slope": self.coefficients}
        kinds = [kind for kind, table in compared.items() if len(table)]
        return f"little changes: every {listing(kinds)} stays within its interval."


def readable(table: pd.DataFrame, title: str, sides: tuple[str, str] = ROWS_LEFT_OUT) -> pd.DataFrame:
    """One of an `Impact`'s tables as text, ready to show."""

    def interval(estimate: float, low: float, high: float) -> str:
        if np.isnan(estimate):
            return "not defined"
        if np.isnan(high):
            return number(estimate)
        step = (high - low) / INTERVAL_FINENESS if high > low else None
        return f"{number(estimate, step)}  [{number(low, step)}, {number(high, step)}]"

    before, after = (
        [interval(*row) for row in table[[f"{when}_{part}" for part in INTERVAL_PARTS]].to_numpy().tolist()]
        for when in ("before", "after")
    )
    change = np.select(
        [table["conclusion_changes"], table["outside"]], ["Conclusion changes", "Moves clearly"], ""
    )
    return pd.DataFrame({title: table["quantity"], sides[0]: before, sides[1]: after, "Change": change})


def _correlations(offsets: Floats, present: Mask) -> Floats:
    """The correlation of each pair of columns, with Fisher's interval, from the rows that have both.

    `offsets` has a line for each column, and is 0 in the gaps.
    """
    weights = present.astype(float)
    # Entry (i, j) sums column i over the rows that have column j too.
    n, sums, squares = weights @ weights.T, offsets @ weights.T, offsets**2 @ weights.T
    variation = squares - sums**2 / n
    spread = np.sqrt(np.where((variation > ROUNDING * squares) & (n >= FEWEST_ROWS), variation, np.nan))
    r = (offsets @ offsets.T - sums * sums.T / n) / (spread * spread.T)
    pairs = np.triu_indices(len(r), 1)
    z = np.arctanh(np.clip(r[pairs], -1, 1))
    width = special.ndtri((1 + CONFIDENCE) / 2) / np.sqrt(n[pairs] - 3)
    return np.tanh([z, z - width, z + width])


def _moments(values: Floats) -> tuple[Floats, Floats]:
    """The means with their t intervals, and the correlations with theirs.

    `values` has a line for each column, and is NaN in the gaps.
    """
    present = ~np.isnan(values)
    n = present.sum(axis=1)
    centre = np.array(
        [median(line[has]) if has.any() else 0 for line, has in zip(values, present, strict=True)]
    )
    # Each column is centred and scaled first, so that its squares neither overflow nor lose their digits.
    offsets = np.where(present, values - centre[:, None], 0)
    unit = np.maximum(np.abs(offsets).max(axis=1), TINY)
    offsets /= unit[:, None]
    shift = offsets.sum(axis=1) / n
    variance = ((offsets**2).sum(axis=1) - n * shift**2) / (n - 1)
    errors = unit * np.sqrt(variance / n)
    means = [t_interval(*each) for each in zip(centre + unit * shift, errors, n - 1, strict=True)]
    return np.array(means).T, _correlations(offsets, present)


def _lies_outside(estimates: Floats, intervals: Floats) -> Mask:
    _, low, high = intervals
    return (estimates < low) | (estimates > high)


def _conclusion_changes(before: Floats, after: Floats) -> Mask:
    """Whether each quantity is significantly positive, or significantly negative, on one side only."""
    _, low_before, high_before = before
    estimate_after, low_after, high_after = after
    positive_changes = (low_before > 0) != (low_after > 0)
    negative_changes = (high_before < 0) != (high_after < 0)
    return (positive_changes | negative_changes) & np.isfinite(estimate_after)


def _compare(names: list[str], before: Floats, after: Floats) -> pd.DataFrame:
    """A table of both sides' intervals, with a line for each quantity.

    Its column "outside" says whether either side's estimate lies outside the other side's interval.
    """
    table = pd.DataFrame({"quantity": pd.Series(names, dtype=object), "is_intercept": False})
    for when, values in (("before", before), ("after", after)):
        table[[f"{when}_{part}" for part in INTERVAL_PARTS]] = values.T
    table["outside"] = _lies_outside(after[0], before) | _lies_outside(before[0], after)
    table["conclusion_changes"] = _conclusion_changes(before, after)
    return table


@dataclass(frozen=True)
class _Side:
    """One of the two tables, with a line of `values` for each compared column, on the user's scale."""

    frame: pd.DataFrame
    rows: Indices
    values: Floats


def _side(frame: pd.DataFrame, kept: Mask, scales: dict[str, Transform], analysis: Analysis) -> _Side:
    """The `kept` rows of a table. If the analysis needs complete rows, those with gaps are dropped too."""
    values = np.array([scale.forward(numbers(frame[name])) for name, scale in scales.items()])
    values[~np.isfinite(values)] = np.nan
    if not judges_gaps(analysis.settings):
        choice = analysis.plan.choice
        needed = np.isin(list(scales), [*choice.measured, *analysis.settings.response])
        has_numbers = ~np.isnan(values[needed]).any(axis=0)
        has_levels = frame[choice.categories].notna().all(axis=1).to_numpy()
        kept = kept & has_numbers & has_levels
    return _Side(frame, np.flatnonzero(kept), values[:, kept])


def _scales(analysis: Analysis, original: pd.DataFrame) -> dict[str, Transform]:
    """The columns to compare, each with the user's transform.

    They are the analysed columns, and any corrected column that an exact relation set aside.
    """
    plan = analysis.plan
    scales = {column.name: column.transform for column in [*plan.measured, *plan.responses]}
    others = [(name, scale) for name, scale in plan.transforms.values() if name not in scales]
    return scales | {name: scale for name, scale in others if not original[name].equals(analysis.frame[name])}


def _levels(side: _Side, name: str) -> np.ndarray:
    """Each row's level of a category, as text. The code 3.0 is the same level as 3."""
    return side.frame[name].iloc[side.rows].astype(str).str.removesuffix(".0").to_numpy(object)


def _predictors(side: _Side, after: _Side, analysis: Analysis) -> dict[str, Floats]:
    """One side's predictors by name: the measured columns, and indicators for the levels of the categories.

    Both sides take the commonest level of `after` as their baseline, though one may have levels that the
    other lacks.
    """
    plan = analysis.plan
    terms = {column.transform.name: side.values[j] for j, column in enumerate(plan.measured)}
    for name in plan.choice.categories:
        levels = _levels(side, name)
        baseline = pd.Series(_levels(after, name)).mode()[0]
        found = {f"{name} = {level}": level for level in sorted(set(levels)) if level != baseline}
        terms |= {
            term: (levels == level).astype(float)
            for term, level in found.items()
            if term not in plan.choice.set_aside
        }
    return terms


def _coefficients(analysis: Analysis, sides: list[_Side]) -> tuple[list[pd.DataFrame], list[str]]:
    """A table of least-squares coefficients for each response, and a note for each that can't be fitted."""
    plan, tables, notes = analysis.plan, [], []
    designs = [_predictors(side, sides[1], analysis) for side in sides] if plan.responses else []
    for j, response in enumerate(plan.responses, len(plan.measured)):
        try:
            fits = [
                pd.DataFrame(
                    least_squares(np.array(list(terms.values())).T, side.values[j]),
                    columns=["Intercept", *terms],
                )
                for side, terms in zip(sides, designs, strict=True)
            ]
        except DataError as error:
            notes.append(f"The regression of {response.name} can't be fitted both ways. {error}")
            continue
        prefix = f"{response.transform.name}: " if len(plan.responses) > 1 else ""
        before, after = (fit.reindex(columns=fits[0].columns).to_numpy() for fit in fits)
        table = _compare([prefix + term for term in fits[0].columns], before, after)
        tables.append(table.assign(is_intercept=table.index == 0))
    return tables, notes


def _off_scale(original: pd.DataFrame, scales: dict[str, Transform]) -> dict[str, Indices]:
    """For each column, the rows whose original values its transform can't take, as a log can't take −999."""
    given = {name: numbers(original[name]) for name in scales}
    lost = {
        name: np.isfinite(values) & ~np.isfinite(scales[name].forward(values))
        for name, values in given.items()
    }
    return {name: np.flatnonzero(rows) for name, rows in lost.items() if rows.any()}


def _own_scale_means(
    analysis: Analysis, original: pd.DataFrame, left_out: Mask, names: list[str]
) -> pd.DataFrame:
    """The means of these columns before and after, without their transforms."""
    before = np.array([numbers(original[name]) for name in names])
    after = np.array([numbers(analysis.frame[name])[~left_out] for name in names])
    return _compare(names, _moments(before)[0], _moments(after)[0])


@np.errstate(all="ignore")  # A column that becomes constant has no correlation.
def impact(analysis: Analysis, left_out: Mask, original: pd.DataFrame | None = None) -> Impact:
    """Compare the whole `original` table with the analysed table, less the rows that are `left_out`.

    Give `original` if cells were mended. Summary lines count on neither side, and no robust fit is made.
    """
    original = analysis.frame if original is None else original
    scales = _scales(analysis, original)
    observed = np.ones(len(original), dtype=bool)
    observed[list(analysis.plan.choice.summaries)] = False
    left_out = left_out | ~observed
    sides = [
        _side(original, observed, scales, analysis),
        _side(analysis.frame, ~left_out, scales, analysis),
    ]
    if min(len(side.rows) for side in sides) < FEWEST_ROWS:
        raise DataError("Fewer than four rows would be left. Exclude fewer rows.")
    names = [scale.name for scale in scales.values()]
    means, pairs = _moments(sides[0].values)
    means_after, pairs_after = _moments(sides[1].values)
    pair_names = [f"{names[i]} with {names[j]}" for i, j in zip(*np.triu_indices(len(names), 1), strict=True)]
    correlations = _compare(pair_names, pairs, pairs_after)
    most_changed = np.argsort(-np.abs(pairs[0] - pairs_after[0]))[:MOST_CORRELATIONS]
    mean_table = _compare(names, means, means_after)

    tables, notes = _coefficients(analysis, sides)
    if off_scale := _off_scale(original, scales):
        own_scale = _own_scale_means(analysis, original[observed], left_out, list(off_scale))
        mean_table = pd.concat([own_scale, mean_table], ignore_index=True)
        notes += [
            f"As the table came, {scales[name].name} has no value in {name_rows(rows)}, so the figures for it leave "
            f"{verb(len(rows), 'that row', 'those rows')} out. The mean of {name} itself shows the difference."
            for name, rows in off_scale.items()
        ]
    if any(np.isnan(side.values).any() for side in sides):
        notes.append(
            "Where there are gaps, each mean and each correlation uses the rows that have its columns."
        )
    return Impact(
        mean_table.assign(conclusion_changes=False),  # Whether a mean differs from 0 is no conclusion.
        correlations.iloc[most_changed].reset_index(drop=True),
        pd.concat(tables, ignore_index=True) if tables else correlations.iloc[:0],
        notes,
        ROWS_LEFT_OUT if original is analysis.frame else CELLS_MENDED,
    )
