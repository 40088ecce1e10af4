"""Whether the outliers matter: how means, correlations and least squares change with mending or exclusion.

An array of intervals here has three rows, in the order of `INTERVAL_PARTS`, and a column for each quantity.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.claims.model import Model
from robustdash.diagnosis.claims.repeats import repeated_subject
from robustdash.diagnosis.coefficients import (
    INTERVAL_FINENESS,
    intervals_note,
    notes_on_references,
    reference_notes,
)
from robustdash.diagnosis.guards import TINY
from robustdash.diagnosis.plan.column import Transform
from robustdash.diagnosis.plan.plan import Plan
from robustdash.diagnosis.plan.specification import with_answers_as_numbers
from robustdash.diagnosis.regression.fits import CONFIDENCE, classical_fit, least_squares, t_interval
from robustdash.diagnosis.regression.result import Estimates, classical_name
from robustdash.diagnosis.suggestion.wording import describe
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask, median
from robustdash.estimators.regression.inputs import independent_columns
from robustdash.tables.column import numbers
from robustdash.wording import listing, name_rows, number, verb

MOST_CORRELATIONS = 15
# A correlation needs this many rows to have an interval.
FEWEST_ROWS = 4
# A figure that is below this share of those that it was calculated from is floating-point error.
ROUNDING = 1e-12
INTERVAL_PARTS = ("estimate", "low", "high")
# What the two sides are called, where rows were only left out, and where cells were mended.
ROWS_LEFT_OUT = ("With all rows", "Without them")
CELLS_MENDED = ("As it came", "As mended")
# What can happen to a quantity, the most serious first.
CHANGES = ("Conclusion changes", "Defined on one side only", "Moves clearly", "")
CONCLUSION_CHANGES, ONE_SIDE_ONLY, MOVES_CLEARLY, NO_CHANGE = CHANGES


@dataclass(frozen=True)
class Impact:
    """The results before and after. Each table is made by `_compare`, and has a row for each quantity."""

    means: pd.DataFrame
    correlations: pd.DataFrame  # the pairs that change most
    coefficients: pd.DataFrame
    notes: list[str]
    sides: tuple[str, str]  # what to call before and after
    unlisted: dict[str, int]  # for each of `CHANGES`, how many of the other pairs' correlations show it
    tests_correlations: bool = True  # It doesn't if the rows aren't independent.

    def tables(self) -> list[tuple[str, pd.DataFrame]]:
        """The tables that have any rows, each with its title."""
        named = ("Coefficient", self.coefficients), ("Correlation", self.correlations), ("Mean", self.means)
        return [(title, table) for title, table in named if len(table)]

    def _showing(self, change: str) -> str:
        """The quantities that show one of `CHANGES`, in words, or "" if none does."""
        names = [
            f"the {title.lower()} of {name}"
            for title, table in self.tables()
            for name in table["quantity"][(table["change"] == change) & ~table["is_intercept"]]
        ]
        return listing(names, len(names) + self.unlisted[change], most=3) if names else ""

    def summary(self) -> str:
        """The most serious kind of change that occurs, as the second half of a sentence."""
        if names := self._showing(CONCLUSION_CHANGES):
            return f"the conclusion changes for {names}."
        if names := self._showing(ONE_SIDE_ONLY):
            return f"{names} can't be estimated both ways."
        compared = {"mean": self.means, "correlation": self.correlations, "slope": self.coefficients}
        kinds = [kind for kind, table in compared.items() if len(table)]
        if names := self._showing(MOVES_CLEARLY):
            untested = ["mean", *([] if self.tests_correlations else ["correlation"])]
            tested = " or ".join(kind for kind in kinds if kind not in untested)
            unchanged = f"no {tested} gains or loses significance, but " if tested else ""
            return f"{unchanged}there is a clear move in {names}."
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

    shown = table[["quantity"]].set_axis([title], axis=1)
    for side, when in zip(sides, ("before", "after"), strict=True):
        intervals = table[[f"{when}_{part}" for part in INTERVAL_PARTS]].to_numpy().tolist()
        shown[side] = [interval(*row) for row in intervals]
    return shown.assign(Change=table["change"])


def _correlations(offsets: Floats, present: Mask) -> Floats:
    """The correlation of each pair of columns, with Fisher's interval, from the rows that have both.

    `offsets` has a row for each column, and is 0 where a value is missing.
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

    `values` has a row for each column, and is NaN where a value is missing.
    """
    present = ~np.isnan(values)
    n = present.sum(axis=1)
    centre = np.array([median(row[present[j]]) if n[j] else 0 for j, row in enumerate(values)])
    # Each column is centred and scaled first, so that its squares neither overflow nor lose their digits.
    offsets = np.where(present, values - centre[:, None], 0)
    unit = np.maximum(np.abs(offsets).max(axis=1), TINY)
    offsets /= unit[:, None]
    shift = offsets.sum(axis=1) / n
    variance = ((offsets**2).sum(axis=1) - n * shift**2) / (n - 1)
    means = t_interval(centre + unit * shift, unit * np.sqrt(variance / n), n - 1)
    return means, _correlations(offsets, present)


def _lies_outside(estimates: Floats, intervals: Floats) -> Mask:
    """Whether each estimate lies outside its interval by more than rounding error."""
    _, low, high = intervals
    slack = ROUNDING * np.abs(estimates)
    return (estimates < low - slack) | (estimates > high + slack)


def _changes(before: Floats, after: Floats, is_tested: bool = True) -> Indices:
    """Each quantity's most serious change, as an index into `CHANGES`.

    Unless it `is_tested`, whether it differs from 0 is no conclusion.
    """
    (estimate, low, high), (estimate_after, low_after, high_after) = before, after
    one_side_only = np.isnan(estimate) != np.isnan(estimate_after)
    # A conclusion changes if the quantity is significantly positive, or significantly negative, on one side only.
    concludes_otherwise = ((low > 0) != (low_after > 0)) | ((high < 0) != (high_after < 0))
    moves = _lies_outside(estimate_after, before) | _lies_outside(estimate, after)
    # These are in the order of `CHANGES`, and the first that applies is taken.
    shows = [concludes_otherwise & ~one_side_only & is_tested, one_side_only, moves]
    return np.select(shows, list(range(len(shows))), CHANGES.index(NO_CHANGE))


def _compare(names: list[str], before: Floats, after: Floats, is_tested: bool = True) -> pd.DataFrame:
    """A table of both sides' intervals and their change, with a row for each quantity."""
    table = pd.DataFrame({"quantity": pd.Series(names, dtype=object), "is_intercept": False})
    for when, values in (("before", before), ("after", after)):
        table[[f"{when}_{part}" for part in INTERVAL_PARTS]] = values.T
    return table.assign(change=np.array(CHANGES)[_changes(before, after, is_tested)])


def _compare_correlations(
    names: list[str], before: Floats, after: Floats, is_tested: bool
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The table of the pairs of these columns that change most, and the count of each change among the rest."""
    changes = _changes(before, after, is_tested)
    listed, others = np.split(np.lexsort((-np.abs(before[0] - after[0]), changes)), [MOST_CORRELATIONS])
    firsts, seconds = (columns[listed] for columns in np.triu_indices(len(names), 1))
    pairs = [f"{names[i]} with {names[j]}" for i, j in zip(firsts, seconds, strict=True)]
    counts = np.bincount(changes[others], minlength=len(CHANGES)).tolist()
    return _compare(pairs, before[:, listed], after[:, listed], is_tested), dict(
        zip(CHANGES, counts, strict=True)
    )


@dataclass(frozen=True)
class _Side:
    """One of the two tables, with a row of `values` for each compared column, on the user's scale."""

    frame: pd.DataFrame
    rows: Indices
    values: Floats


def _side(frame: pd.DataFrame, kept: Mask, scales: dict[str, Transform]) -> _Side:
    """The `kept` rows of a table, whether or not they are complete."""
    values = np.array([scale.forward(numbers(frame[name])) for name, scale in scales.items()])
    values[~np.isfinite(values)] = np.nan
    return _Side(frame, np.flatnonzero(kept), values[:, kept])


def _complete(side: _Side, plan: Plan) -> _Side:
    """The side's rows that have every cell of the regression."""
    has_numbers = ~np.isnan(side.values[: len(plan.measured) + len(plan.responses)]).any(axis=0)
    kept = has_numbers & side.frame[plan.choice.categories].notna().all(axis=1).to_numpy()[side.rows]
    return side if kept.all() else _Side(side.frame, side.rows[kept], side.values[:, kept])


def _scales(analysis: Analysis, original: pd.DataFrame) -> dict[str, Transform]:
    """The columns to compare, each with the user's transform.

    They are the analysed columns, and any corrected column that an exact relation set aside.
    """
    plan = analysis.plan
    scales = {column.name: column.transform for column in [*plan.measured, *plan.responses]}
    others = [(name, scale) for name, scale in plan.transforms.values() if name not in scales]
    return scales | {name: scale for name, scale in others if not original[name].equals(analysis.frame[name])}


def _levels(side: _Side, name: str) -> np.ndarray:
    """Each row's level of a category, as text. The number 3.0 is the same level as 3."""
    return side.frame[name].iloc[side.rows].astype(str).str.removesuffix(".0").to_numpy(object)


def _predictors(side: _Side, references: dict[str, str], plan: Plan) -> dict[str, Floats]:
    """One side's predictors by name: the measured columns, and an indicator for each level but the references."""
    terms = {column.transform.name: side.values[j] for j, column in enumerate(plan.measured)}
    for name, reference in references.items():
        levels = _levels(side, name)
        for level in sorted(set(levels) - {reference}):
            if (term := f"{name} = {level}") not in plan.choice.set_aside:
                terms[term] = (levels == level).astype(float)
    return terms


def _fit(terms: dict[str, Floats], y: Floats) -> pd.DataFrame:
    """Least squares, with a column of intervals for each term. The intercept's column is called ""."""
    X = np.array(list(terms.values())).reshape(len(terms), len(y)).T
    intervals = least_squares(X, y)
    # An exact fit leaves rounding error in place of 0, and that would pass for significant.
    is_zero = np.abs(intervals[:, 1:]).max(axis=0) * np.ptp(X, axis=0) < ROUNDING * np.ptp(y)
    intervals[:, 1:][:, is_zero] = 0
    return pd.DataFrame(intervals, columns=["", *terms])


def _coefficients(plan: Plan, sides: list[_Side]) -> tuple[list[pd.DataFrame], list[str]]:
    """A table of least-squares coefficients for each response, and the notes that they need."""
    complete = [_complete(side, plan) for side in sides]
    counts = [len(side.rows) for side in complete]
    if min(counts) < FEWEST_ROWS:
        return [], ["The regression can't be fitted both ways, since too few rows are complete."]
    # Both sides measure from the commonest level of the second, though one may have levels that the other lacks.
    references = {name: pd.Series(_levels(complete[1], name)).mode()[0] for name in plan.choice.categories}
    designs = [_predictors(side, references, plan) for side in complete]
    terms = list(designs[0] | designs[1])
    tables, notes = [], []
    for j, response in enumerate(plan.responses, len(plan.measured)):
        try:
            fits = [_fit(design, side.values[j]) for side, design in zip(complete, designs, strict=True)]
        except DataError as error:
            notes.append(f"The regression of {response.name} can't be fitted both ways. {error}")
            continue
        prefix = f"{response.transform.name}: " if len(plan.responses) > 1 else ""
        before, after = (fit.reindex(columns=["", *terms]).to_numpy() for fit in fits)
        table = _compare([prefix + term for term in ["Intercept", *terms]], before, after)
        tables.append(table.assign(is_intercept=table.index == 0))
    if tables and counts != [len(side.rows) for side in sides]:
        sizes = f"{counts[0]:,} in the first fit, and {counts[1]:,} in the second"
        notes.append(f"The coefficients come from the complete rows: {sizes}.")
    return tables, [*notes, *notes_on_references(references if tables else {})]


def _of_model(model: Model, side: _Side) -> tuple[pd.DataFrame, int]:
    """The classical fit of the model to those of the side's rows that have a place in it, and their number.

    The fit has a column of intervals for each term, as `_fit` gives them.
    """
    rows, specification = model.rows_in(side.frame, side.rows), model.design.specification
    if len(rows.matrix) < FEWEST_ROWS:
        raise DataError("Too few rows are complete.")
    names = [name for each in model.formula.effects for name in rows.book.names(model.formula, each)]
    named, kept = (
        dict(zip(rows.book.columns(model.formula), names, strict=True)),
        independent_columns(rows.matrix),
    )
    fit = classical_fit(rows.study(specification, kept), specification.hc3)
    columns = ["", *(named[rows.columns[j]] for j in kept)]
    return pd.DataFrame(Estimates.of(model.design, fit).intervals, columns=columns), len(rows.matrix)


def _coefficients_of_model(analysis: Analysis, sides: list[_Side]) -> tuple[list[pd.DataFrame], list[str]]:
    """Like `_coefficients`, for a model that is more than additive least squares."""
    design, model = analysis.design, Model(analysis.design)
    try:
        fits, counts = zip(*(_of_model(model, side) for side in sides), strict=True)
    except DataError as error:
        return [], [f"The regression of {design.responses[0].name} can't be fitted both ways. {error}"]
    terms = list(dict.fromkeys([*fits[0].columns, *fits[1].columns]))
    before, after = (fit.reindex(columns=terms).to_numpy() for fit in fits)
    table = _compare(["Intercept", *terms[1:]], before, after)
    notes = [f"The coefficients are those of {describe(design.specification)}, by {classical_name(design)}."]
    if list(counts) != [len(side.rows) for side in sides]:
        notes.append(
            f"They come from the rows that it can use: {counts[0]:,} in the first fit, and {counts[1]:,} in the second."
        )
    notes += filter(
        None,
        [
            *reference_notes(analysis),
            intervals_note(analysis) if design.subjects or design.specification.hc3 else "",
        ],
    )
    return [table.assign(is_intercept=table.index == 0)], notes


def _regressions(analysis: Analysis, sides: list[_Side]) -> tuple[list[pd.DataFrame], list[str]]:
    if (design := analysis.plan.design) is None:
        return [], []
    is_additive = (
        design.formula_columns is None and design.specification.is_plain and not design.specification.hc3
    )
    return (
        _coefficients(analysis.plan, sides)
        if is_additive or len(design.responses) > 1
        else _coefficients_of_model(analysis, sides)
    )


def _off_scale(original: pd.DataFrame, scales: dict[str, Transform]) -> dict[str, Indices]:
    """For each column, the rows whose original values its transform can't take, as a log can't take −999."""
    lost = {}
    for name, scale in scales.items():
        values = numbers(original[name])
        if len(rows := np.flatnonzero(np.isfinite(values) & ~np.isfinite(scale.forward(values)))):
            lost[name] = rows
    return lost


@np.errstate(all="ignore")  # A column that becomes constant has no correlation.
def impact(analysis: Analysis, left_out: Mask, original: pd.DataFrame | None = None) -> Impact:
    """Compare the whole `original` table with the analysed table, less the rows that are `left_out`.

    Give `original` if cells were mended. Summary rows count on neither side, and no robust fit is made.
    """
    original = analysis.frame if original is None else original
    headings, frame = ROWS_LEFT_OUT if original is analysis.frame else CELLS_MENDED, analysis.frame
    for name in analysis.settings.response:
        original, frame = (
            with_answers_as_numbers(each, name, analysis.plan.frame) for each in (original, frame)
        )
    scales = _scales(analysis, original)
    observed = np.ones(len(original), dtype=bool)
    observed[list(analysis.plan.choice.summaries)] = False
    sides = [_side(original, observed, scales), _side(frame, observed & ~left_out, scales)]
    if min(len(side.rows) for side in sides) < FEWEST_ROWS:
        raise DataError("Fewer than four rows would be left. Exclude fewer rows.")
    names = [scale.name for scale in scales.values()]
    means, pairs = _moments(sides[0].values)
    means_after, pairs_after = _moments(sides[1].values)
    mean_table = _compare(names, means, means_after, is_tested=False)
    subject, notes = repeated_subject(analysis), []
    correlations, unlisted = _compare_correlations(names, pairs, pairs_after, is_tested=not subject)
    if subject:
        notes.append(
            f"Several rows belong to each {listing(subject)}. The intervals of the means and correlations ignore that, "
            "so they are too narrow, and no conclusion is drawn from them. To test one, make it your claim."
        )
    if off_scale := _off_scale(original, scales):
        # The means of those columns are compared without their transforms too.
        raw = [np.array([numbers(side.frame[name])[side.rows] for name in off_scale]) for side in sides]
        own_scale = _compare(list(off_scale), _moments(raw[0])[0], _moments(raw[1])[0], is_tested=False)
        mean_table = pd.concat([own_scale, mean_table], ignore_index=True)
        notes += [
            f"As the table came, {scales[name].name} has no value in {name_rows(rows)}, so the figures for it leave "
            f"{verb(len(rows), 'that row', 'those rows')} out. The mean of {name} itself shows the difference."
            for name, rows in off_scale.items()
        ]
    tables, regression_notes = _regressions(analysis, sides)
    notes += regression_notes
    if any(unlisted.values()):
        listed = f"The table lists {len(correlations)}, with the most serious changes first."
        notes.append(f"All {pairs.shape[1]:,} correlations were compared. {listed}")
    if any(np.isnan(side.values).any() for side in sides):
        notes.append(
            "Where values are missing, each mean and each correlation uses the rows that have its columns."
        )
    coefficients = pd.concat(tables, ignore_index=True) if tables else correlations.iloc[:0]
    return Impact(mean_table, correlations, coefficients, notes, headings, unlisted, not subject)
