"""Whether a regression's residuals bend or fan out, and which transforms would straighten them.

No transform is offered before it has been tried.
"""

from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.comparisons import chosen_fit
from robustdash.diagnosis.flags import Mark
from robustdash.diagnosis.pipeline import Transforms, tried_with
from robustdash.diagnosis.plan.column import Variable
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.diagnosis.regression.result import SingleResult
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.regression import RegressionFit, fit_regression
from robustdash.estimators.regression.smooth import Smooth, robust_smooth
from robustdash.wording import listing

# The smooth is fitted to at most this many rows.
SAMPLE = 2000
# A smooth of fewer rows than this means nothing.
FEWEST_ROWS = 30
# This many points at each end of a smooth are too uncertain to judge by.
END_POINTS = 2
# A bend is reported if the smooth rises and falls by more than this many spreads of the residuals.
LEAST_BEND = 0.6
# A fan is reported if the widest spread is more than this many times the narrowest.
LEAST_FAN = 2.0
# In a short table, chance alone passes those two bounds. So the bend, and the log of the fan, must also
# exceed these figures divided by the square root of the number of rows in a window of the smooth.
BEND_BY_CHANCE, LOG_FAN_BY_CHANCE = 7.0, 6.0
# A smooth that has more than this correlation with the fitted values is said to tilt, and not to bend.
STRAIGHT_CORRELATION = 0.97

# A transform is offered only if it leaves at most this share of the residuals' `Shape.fault`.
MOST_FAULT_LEFT = 0.6
# With more terms than this, a second analysis would take too long, so least squares alone tries a transform.
MOST_TERMS_REANALYSED = 50
MOST_TRANSFORMS_NAMED = 3
SCALES = {"log": np.log, "sqrt": np.sqrt}


@dataclass(frozen=True)
class Shape:
    """A smooth of the residuals against the fitted values, and how much it bends and fans out.

    `bend` and `fan` are each a multiple of the least that is worth reporting, so above 1 they are reported.
    """

    smooth: Smooth
    bend: float
    fan: float

    @property
    def bends(self) -> bool:
        return self.bend > 1

    @property
    def fans(self) -> bool:
        return self.fan > 1

    @property
    def fault(self) -> float:
        """The bend and the fan in one figure, by which transforms are compared."""
        return float(np.hypot(self.bend, self.fan))

    @property
    @np.errstate(all="ignore")
    def tilts(self) -> bool:
        """Whether the bend is a straight slope."""
        return self.bends and abs(np.corrcoef(self.smooth.x, self.smooth.height)[0, 1]) > STRAIGHT_CORRELATION

    @property
    def words(self) -> str:
        """What the residuals do, such as "bend and fan out", or "" if they do nothing worth reporting."""
        faults = {"tilt" if self.tilts else "bend": self.bends, "fan out": self.fans}
        return " and ".join(word for word, does in faults.items() if does)


@np.errstate(all="ignore")
def measure_shape(fitted: Floats, residuals: Floats) -> Shape | None:
    smooth = robust_smooth(fitted, residuals)
    inner = slice(END_POINTS, -END_POINTS) if len(smooth.x) > 4 * END_POINTS else slice(None)
    heights, spreads = smooth.height[inner], smooth.spread[inner]
    if not (len(smooth.x) > 1 and np.isfinite(smooth.height).all() and spreads.min() > 0):
        return None
    # Where the residuals fan out, the smooth is less certain at the wide end. So each height is measured in
    # the spread at its own point.
    bend = np.ptp((heights - np.median(heights)) / spreads)
    log_fan = np.log(spreads.max() / spreads.min())
    least_bend = max(LEAST_BEND, BEND_BY_CHANCE / np.sqrt(smooth.window))
    least_log_fan = max(np.log(LEAST_FAN), LOG_FAN_BY_CHANCE / np.sqrt(smooth.window))
    return Shape(smooth, float(bend / least_bend), float(log_fan / least_log_fan))


def sound_sample(analysis: Analysis, fit: RegressionFit) -> Indices:
    """A sample of the rows that are neither outliers nor far out in their predictors.

    It is spread evenly over the fitted values, and given as indices into the complete rows.
    """
    sound = np.flatnonzero(analysis.flags.marks[analysis.plan.is_complete] < Mark.OUTLIER)
    return evenly(sound[np.argsort(fit.fitted[sound], kind="stable")], SAMPLE)


def shape_of(analysis: Analysis, fit: RegressionFit) -> Shape | None:
    """The shape of a fit's residuals, or None if there are too few rows or the residuals are too tied."""
    rows = sound_sample(analysis, fit)
    return measure_shape(fit.fitted[rows], fit.residuals[rows]) if len(rows) >= FEWEST_ROWS else None


@once_per_analysis
def chosen_shape(analysis: Analysis) -> Shape | None:
    """The shape of the residuals that judge the rows.

    It is None unless there is one response, and the shape says something about the model.
    """
    result = analysis.regression
    if (
        not isinstance(result, SingleResult)
        or result.too_tied
        or result.design.specification.family != "gaussian"
    ):
        return None
    fit = chosen_fit(analysis)
    # Outliers pull least squares, so its residuals may tilt though the model is sound.
    if fit.method == "ols" and analysis.flags.outliers.any():
        return None
    return shape_of(analysis, fit)


@dataclass(frozen=True)
class Remedy:
    transforms: Transforms
    left: str  # what the residuals still do after them, as in `Shape.words`


def _may_be_transformed(analysis: Analysis, column: Variable, kind: str) -> bool:
    """Whether this transform may be offered for the column.

    A transform applies to every row of the table, so all must be in its range. Nothing is offered for a
    column whose scale the user has chosen.
    """
    values = analysis.plan.frame[column.name]
    in_range = values.min() > 0 or (kind == "sqrt" and values.min() == 0)
    return bool(in_range) and column.name not in dict(analysis.settings.transforms)


def _candidates(analysis: Analysis) -> list[Transforms]:
    """The sets of transforms to try, the simplest first.

    They transform the response alone, then the predictors that the cell model found skewed, and then both.
    """
    response, adaptation = analysis.design.responses[0], analysis.plan.adaptation
    skewed = adaptation.rescaled if adaptation else []
    of_predictors = tuple((each.name, "log") for each in skewed if _may_be_transformed(analysis, each, "log"))
    kinds = [kind for kind in SCALES if _may_be_transformed(analysis, response, kind)]
    of_response: list[Transforms] = [((response.name, kind),) for kind in kinds]
    if not of_predictors:
        return of_response
    return [*of_response, of_predictors, *(each + of_predictors for each in of_response)]


def _shape_after(analysis: Analysis, rows: Indices, transforms: Transforms) -> Shape | None:
    """The shape of these rows' residuals after the transforms.

    The fit is by least squares, which is quick, and safe here since the rows are sound.
    """
    design = analysis.design
    columns = np.column_stack([design.response[rows], design.matrix[rows]])
    names = [design.responses[0].name, *(term.column for term in design.terms)]
    for name, kind in transforms:
        columns[:, names.index(name)] = SCALES[kind](columns[:, names.index(name)])
    y, X = columns[:, 0], columns[:, 1:]
    try:
        fit = fit_regression(X[:, np.ptp(X, axis=0) > 0], y, "ols")
    except DataError:  # The sample has too few rows for the terms.
        return None
    return measure_shape(fit.fitted, fit.residuals)


def _most_promising(analysis: Analysis, shape: Shape) -> Transforms:
    """The simplest of the candidates that do about as well as the best, or () if none helps enough."""
    rows = sound_sample(analysis, chosen_fit(analysis))
    shapes = {each: _shape_after(analysis, rows, each) for each in [(), *_candidates(analysis)]}
    faults = {each: after.fault for each, after in shapes.items() if after}
    # The candidates are fitted by least squares, so they must also beat that fit without any transform.
    before = min(faults.pop((), np.inf), shape.fault)
    best = min(faults.values(), default=np.inf)
    near_the_best = max(best / MOST_FAULT_LEFT, 1)  # A fault of up to 1 is not worth reporting.
    good_enough = min(MOST_FAULT_LEFT * before, near_the_best)
    return next((each for each, fault in faults.items() if fault <= good_enough), ())


def _shape_on_trial(analysis: Analysis, transforms: Transforms) -> Shape | None:
    """The shape that the user would see after applying these transforms."""
    if analysis.plan.width > MOST_TERMS_REANALYSED:
        return _shape_after(analysis, sound_sample(analysis, chosen_fit(analysis)), transforms)
    trial = tried_with(analysis, transforms)
    return chosen_shape(trial) if trial else None


def _improves(before: Shape, after: Shape) -> bool:
    """Whether the fault is much smaller, with neither the bend nor the fan made worse."""
    is_no_worse = after.bend <= max(before.bend, 1) and after.fan <= max(before.fan, 1)
    return is_no_worse and after.fault <= MOST_FAULT_LEFT * before.fault


@once_per_analysis
def remedy(analysis: Analysis) -> Remedy | None:
    """The transforms to offer for residuals that bend or fan out, or None if none helps enough."""
    # The search for a model has tried every scale already, and a stated model has its own.
    if analysis.settings.suggests_a_model or analysis.settings.states_a_model:
        return None
    shape = chosen_shape(analysis)
    if shape is None or not shape.words or not (transforms := _most_promising(analysis, shape)):
        return None
    after = _shape_on_trial(analysis, transforms)
    return Remedy(transforms, after.words) if after and _improves(shape, after) else None


def advice(analysis: Analysis) -> str:
    """The sentence that offers the remedy, after one on the residuals, or "" if there is none."""
    if (found := remedy(analysis)) is None:
        return ""
    names = [f"{kind}({name})" if kind == "log" else f"√{name}" for name, kind in found.transforms]
    named = listing(names, most=MOST_TRANSFORMS_NAMED)
    if found.left:
        return f"They improve with {named}, but still {found.left}."
    return f"They even out with {named}."
