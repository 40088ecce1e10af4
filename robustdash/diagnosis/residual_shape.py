"""Whether a regression's residuals bend or fan out, and which transform would straighten them."""

from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.comparisons import chosen_fit
from robustdash.diagnosis.evidence.evidence import Mark
from robustdash.diagnosis.model.scores import Residuals
from robustdash.diagnosis.plan.column import Column
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.regression import RegressionFit, fit_regression
from robustdash.estimators.regression.smooth import Smooth, robust_smooth
from robustdash.tables.wording import listing

SAMPLE = 2000  # rows
FEWEST_ROWS = 30  # for a smooth to mean anything
INNER = 2  # points at each end of a smooth are too uncertain to judge by
# To be worth telling, a bend spans this many spreads, and the widest spread is this many times the narrowest.
BEND, FAN = 0.6, 2.0
# In a short table chance does as much. These two are divided by the root of the rows in a window.
BEND_BY_CHANCE, LOG_FAN_BY_CHANCE = 7.0, 6.0
STRAIGHT = 0.97  # the correlation of a smooth that only tilts
STRAIGHTER = 0.6  # of its faults, at most, are left by a transform that is offered
MOST_NAMED = 3  # transforms
SCALES = {"log": np.log, "sqrt": np.sqrt}
Transforms = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Shape:
    """The two figures are multiples of the least that is worth telling."""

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
        return float(np.hypot(self.bend, self.fan))

    @property
    @np.errstate(all="ignore")
    def words(self) -> str:
        """What the residuals do, or "" if nothing."""
        is_straight = self.bends and abs(np.corrcoef(self.smooth.x, self.smooth.level)[0, 1]) > STRAIGHT
        faults = {"tilt" if is_straight else "bend": self.bends, "fan out": self.fans}
        return " and ".join(word for word, does in faults.items() if does)


@np.errstate(all="ignore")
def _shape(fitted: Floats, residuals: Floats) -> Shape | None:
    smooth = robust_smooth(fitted, residuals)
    inner = slice(INNER, -INNER) if len(smooth.x) > 4 * INNER else slice(None)
    levels, spreads = smooth.level[inner], smooth.spread[inner]
    if not (len(smooth.x) > 1 and np.isfinite(smooth.level).all() and spreads.min() > 0):
        return None
    # Where the residuals fan out, the smooth is less certain at the wide end, so each part has its own yardstick.
    bend = np.ptp((levels - np.median(levels)) / spreads) / max(BEND, BEND_BY_CHANCE / np.sqrt(smooth.window))
    fan = np.log(spreads.max() / spreads.min()) / max(np.log(FAN), LOG_FAN_BY_CHANCE / np.sqrt(smooth.window))
    return Shape(smooth, float(bend), float(fan))


def _sound_sample(analysis: Analysis, fit: RegressionFit) -> Indices:
    """Indices into the complete rows, of some that are neither outliers nor far out in their predictors."""
    sound = np.flatnonzero(analysis.evidence.marks[analysis.plan.is_complete] < Mark.OUTLIER)
    return evenly(sound[np.argsort(fit.fitted[sound], kind="stable")], SAMPLE)


def shape_of(analysis: Analysis, fit: RegressionFit) -> Shape | None:
    """None if there are too few rows, or the residuals are too tied to have a shape."""
    rows = _sound_sample(analysis, fit)
    return _shape(fit.fitted[rows], fit.residuals[rows]) if len(rows) >= FEWEST_ROWS else None


def _may_be_transformed(analysis: Analysis, column: Column, kind: str) -> bool:
    """The setting holds for every row of the table, and the user's own choice stands."""
    values = analysis.seen[column.name]
    in_range = values.min() > 0 or (kind == "sqrt" and values.min() == 0)
    return bool(in_range) and column.name not in dict(analysis.settings.transforms)


def _candidates(analysis: Analysis) -> list[Transforms]:
    """The simplest first: the response alone, then the predictors that the cell model found skewed, then both."""
    response, adaptation = analysis.plan.responses[0], analysis.plan.adaptation
    skewed = adaptation.rescaled if adaptation else []
    logs = tuple((each.name, "log") for each in skewed if _may_be_transformed(analysis, each, "log"))
    alone = [((response.name, kind),) for kind in SCALES if _may_be_transformed(analysis, response, kind)]
    return [*alone, *([logs, *(each + logs for each in alone)] if logs else [])]


def _shape_after(analysis: Analysis, rows: Indices, transforms: Transforms) -> Shape | None:
    """By least squares, which is quick, and will do since the rows are sound."""
    plan = analysis.plan.complete
    columns = np.column_stack([plan.response[rows], plan.design[rows]])
    names = [each.name for each in [plan.responses[0], *plan.measured]]
    for name, kind in transforms:
        columns[:, names.index(name)] = SCALES[kind](columns[:, names.index(name)])
    y, X = columns[:, 0], columns[:, 1:]
    try:
        fit = fit_regression(X[:, np.ptp(X, axis=0) > 0], y, "ols")
    except DataError:  # the sample is too small for the terms
        return None
    return _shape(fit.fitted, fit.residuals)


@once_per_analysis
def chosen_shape(analysis: Analysis) -> Shape | None:
    """Of the fit that judges the rows, if there is one response and its shape says something of the model."""
    if not isinstance(analysis.model.residuals, Residuals) or analysis.model.response_too_tied:
        return None
    fit = chosen_fit(analysis)
    if (
        fit.method == "ols" and analysis.evidence.outliers.any()
    ):  # they, and not the model, may be what tilts it
        return None
    return shape_of(analysis, fit)


@once_per_analysis
def remedy(analysis: Analysis) -> Transforms:
    """For residuals that bend or fan out: the simplest transforms that do about as well as any, if they do well."""
    if (shape := chosen_shape(analysis)) is None or not shape.words:
        return ()
    rows = _sound_sample(analysis, chosen_fit(analysis))
    shapes = {each: _shape_after(analysis, rows, each) for each in [(), *_candidates(analysis)]}
    faults = {each: after.fault for each, after in shapes.items() if after}
    before, best = min(faults.pop((), np.inf), shape.fault), min(faults.values(), default=np.inf)
    good_enough = min(STRAIGHTER * before, max(best / STRAIGHTER, 1))
    return next((each for each, fault in faults.items() if fault <= good_enough), ())


def advice(transforms: Transforms) -> str:
    names = [f"{kind}({name})" if kind == "log" else f"√{name}" for name, kind in transforms]
    return f"They even out with {listing(names, most=MOST_NAMED)}."
