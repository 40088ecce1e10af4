"""One column of numbers, as given and on its working scale, and the transforms that make a skewed one symmetric."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from robustdash.diagnosis.guards import LARGEST_LOG, LARGEST_ROOT, TINY
from robustdash.diagnosis.plan.discrete import commonest, step_between
from robustdash.diagnosis.settings import TRANSFORMS, Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask, in_spreads, robust_spread
from robustdash.estimators.cells.scales import ShiftedLog
from robustdash.tables.column import numbers
from robustdash.tables.display import Display, Labels, display_of, shown
from robustdash.wording import many_numbers, number, quote

# The Yeo–Johnson powers that are tried.
POWERS = np.linspace(-2, 4, 121)
# This many standard deviations on either side hold 99% of normal data.
CENTRAL = 2.576
# Values are capped at this many standard deviations while a power is sought.
REACH = 1e3
# Ties go to the power nearest 1, which leaves the values as they are.
TIE_BREAK = 1e-9
# The likelihood of a power is computed from about this many values.
LIKELIHOOD_VALUES = 2000

# A fineness is the number of steps that a column's spread is cut into, for rounding a value. A cell is quoted
# EXACTLY, with no whole digit rounded away, and what was expected of it is given ROUGHLY.
EXACTLY = 1000
ROUGHLY = 10
# A value that no model judges is far if it lies beyond the known values by this many times their range.
FAR_RANGES = 2
# The range of the known values means something only if there are this many.
FEWEST_KNOWN = 15
# A long column's spread is estimated from about this many values.
SPREAD_SAMPLE = 5000
# This stands for the logarithm or root of a value that has none.
OFF_THE_SCALE = -1e6

# For each column, the positions in the table of the cells that plain checks are sure are wrong.
WrongCells = Mapping[str, Indices]


@dataclass(frozen=True)
class Transform:
    name: str  # of the transformed column
    forward: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]


def yeo_johnson(z: Floats, power: Floats | float) -> Floats:
    return np.sign(z) * special.boxcox1p(np.abs(z), np.where(z >= 0, power, 2 - power))


def _log_slope(z: Floats, power: Floats | float) -> Floats:
    """The logarithm of the derivative of `yeo_johnson` at z."""
    return (power - 1) * np.sign(z) * np.log1p(np.abs(z))


def robust_power(z: Floats) -> tuple[float, float, float]:
    """The power that makes the bulk of `z` normal, and that bulk's range.

    It starts from the straightest central QQ plot, and then maximises the likelihood of the rows that
    look normal, after the idea of Raymaekers and Rousseeuw (2021).
    """
    chances = np.linspace(0.1, 0.9, 33)
    curves = yeo_johnson(np.clip(np.quantile(z, chances), -REACH, REACH), POWERS[:, None])
    straightness = curves @ special.ndtri(chances) / np.maximum(curves.std(axis=1), TINY)
    power = float(POWERS[np.argmax(straightness - TIE_BREAK * np.abs(POWERS - 1))])
    sample = np.clip(np.sort(z)[:: max(len(z) // LIKELIHOOD_VALUES, 1)], -REACH, REACH)
    for _ in range(2):
        transformed = yeo_johnson(sample, power)
        centre, spread, _ = robust_spread(transformed)
        bulk = sample[np.abs(transformed - centre) <= CENTRAL * spread]
        bulk = bulk if len(bulk) else sample
        if np.ptp(bulk) == 0:
            break
        variances = yeo_johnson(bulk, POWERS[:, None]).var(axis=1)
        likelihood = _log_slope(bulk, POWERS[:, None]).mean(axis=1) - np.log(variances + TINY) / 2
        power = float(POWERS[np.argmax(likelihood)])
    return power, float(bulk[0]), float(bulk[-1])


def _robust_yeo_johnson(name: str, values: Floats) -> Transform:
    centre, spread, _ = robust_spread(values)
    spread = spread or 1.0
    power, low, high = robust_power(in_spreads(values, centre, spread))
    ends = yeo_johnson(np.array([low, high]), power)

    # The transform goes on as a straight line beyond the bulk. A bounded one would pull true outliers in
    # among the rest.
    def forward(x: Floats) -> Floats:
        z = in_spreads(x, centre, spread)
        inside = np.clip(z, low, high)
        return yeo_johnson(inside, power) + (z - inside) * np.exp(_log_slope(inside, power))

    def inverse(y: Floats) -> Floats:
        held = np.clip(y, *ends)
        inside = np.sign(held) * special.inv_boxcox1p(np.abs(held), np.where(held >= 0, power, 2 - power))
        return centre + spread * (inside + (y - held) * np.exp(-_log_slope(inside, power)))

    return Transform(f"Yeo–Johnson({name})", forward, inverse)


def make_transform(name: str, kind: str | None, values: Floats) -> Transform:
    if kind is None or kind == "none":
        return Transform(name, np.asarray, np.asarray)
    if kind == "yeo_johnson":
        return _robust_yeo_johnson(name, values)
    if values.min() < 0 or (kind == "log" and values.min() == 0):
        raise DataError(
            f"Column {quote(name)} has the value {values.min():g}, which has no {TRANSFORMS[kind]}. "
            "Mend or exclude its row, or use the Yeo–Johnson transform, or none."
        )
    if kind == "log":
        return Transform(f"log({name})", np.log, lambda y: np.exp(np.minimum(y, LARGEST_LOG)))
    return Transform(f"√{name}", np.sqrt, lambda y: np.clip(y, 0, LARGEST_ROOT) ** 2)


def shifted_log(name: str, scale: ShiftedLog) -> Transform:
    """The transform for a scale that the model chose, with a name such as "log(mass + 3)".

    The name gives the origin only to a tenth of the scale's offset, since a smaller change hardly matters.
    """
    size = abs(scale.origin)
    origin = number(size, abs(scale.offset) / 10)
    if scale.offset < 0:
        sign = "−" if scale.origin < 0 else ""
        label = f"−log({sign}{origin} − {name})"
    elif size < abs(scale.offset) / 10:
        label = f"log({name})"
    else:
        label = f"log({name} {'−' if scale.origin > 0 else '+'} {origin})"
    return Transform(label, scale.forward, scale.inverse)


@dataclass(frozen=True, eq=False)
class Variable:
    """A column of numbers as a fit sees it: only its analysed rows, and on a chosen scale."""

    name: str
    raw: Floats  # in the analysed rows, with NaN for a missing value
    values: Floats  # after the transform
    transform: Transform
    # The robust spread of the raw values.
    spread: float
    display: Display | None = None
    wrong: Mask | None = None  # the cells that a plain check is sure of. The adaptive fits do without them.

    @property
    def transformed(self) -> bool:
        return self.transform.name != self.name

    @property
    def present(self) -> Floats:
        """The raw values that are not missing."""
        finite = np.isfinite(self.raw)
        return self.raw if finite.all() else self.raw[finite]

    def sound(self, rows: Indices | slice = slice(None)) -> Floats:
        """The values in these rows, with NaN for each wrong cell."""
        values = self.values[rows]
        return values if self.wrong is None else np.where(self.wrong[rows], np.nan, values)

    def on_log_scale(self, scale: ShiftedLog) -> "Variable":
        """The column on a scale that the model chose."""
        return replace(self, values=scale.forward(self.raw), transform=shifted_log(self.name, scale))

    @cached_property
    def step(self) -> float:
        """The step that the raw values move in, or 0 if they have none."""
        return step_between(self.present)

    @cached_property
    def commonest(self) -> tuple[float, float]:
        """The commonest raw value, and its share."""
        return commonest(self.present)

    def show(self, value: float, fineness: float = EXACTLY, beside: float | None = None) -> str:
        """A raw value as text, with the digits that the column's spread makes meaningful.

        It gets more digits if they are needed to tell it from `beside`.
        """
        return self.show_all(np.array([value]), fineness, None if beside is None else np.array([beside]))[0]

    @np.errstate(over="ignore", invalid="ignore")
    def show_all(self, values: Floats, fineness: float = EXACTLY, beside: Floats | None = None) -> list[str]:
        """Like `show`, for many values at once."""
        scales = np.full(len(values), self.spread)
        if self.transformed:  # a skewed column's small values need digits of their own
            scales = np.fmin(scales, np.abs(values))
        if beside is not None:
            scales = np.where(beside == values, scales, np.fmin(scales, np.abs(values - beside)))
        steps = scales / fineness
        texts = many_numbers(values, steps if fineness < EXACTLY else np.minimum(steps, 1))
        if self.display is None:
            return texts
        # These are the decimals of a second, for a column that is shown as times.
        decimals = np.where(steps < 1, 2, 0) if fineness < EXACTLY else np.full(len(values), 3)
        cells = zip(values.tolist(), texts, decimals.tolist(), strict=True)
        return [shown(self.display, *cell) for cell in cells]


def make_column(frame: pd.DataFrame, name: str, rows: Indices, settings: Settings) -> Variable:
    raw = numbers(frame[name])
    raw = raw if len(rows) == len(raw) else raw[rows]
    finite = np.isfinite(raw)
    present = raw if finite.all() else raw[finite]
    if len(present) < len(raw) and np.isinf(raw).any():
        raw = np.where(finite, raw, np.nan)
    stride = max(len(present) // SPREAD_SAMPLE, 1)
    spread = robust_spread(present[::stride])[1] or robust_spread(present)[1]
    if not np.isfinite(spread):
        raise DataError(f"The values of {quote(name)} are too large to work with. Use larger units.")
    transform = make_transform(name, dict(settings.transforms).get(name), present)
    return Variable(name, raw, transform.forward(raw), transform, spread, display_of(frame[name]))


def named_transforms(columns: list[Variable]) -> dict[str, tuple[str, Transform]]:
    return {each.transform.name: (each.name, each.transform) for each in columns}


def on_scale(transform: Transform, raw: Floats) -> Floats:
    """The transformed values, with OFF_THE_SCALE for any that the transform can't take."""
    values = transform.forward(raw)
    return np.where(np.isfinite(raw) & ~np.isfinite(values), OFF_THE_SCALE, values)


def in_other_rows(columns: list[Variable], frame: pd.DataFrame, rows: Indices) -> list[Variable]:
    """The same columns on the same scales, with the values that these rows of `frame` have."""
    given = [numbers(frame[each.name])[rows] for each in columns]
    raws = [np.where(np.isfinite(values), values, np.nan) for values in given]
    return [
        replace(each, raw=raw, values=on_scale(each.transform, raw), wrong=None)
        for each, raw in zip(columns, raws, strict=True)
    ]


def with_wrong_cells(columns: list[Variable], rows: Indices, wrong: WrongCells) -> list[Variable]:
    """The columns with their wrong cells marked. `rows` are the positions in the table of the columns' rows."""
    return [
        replace(each, wrong=np.isin(rows, wrong[each.name])) if each.name in wrong else each
        for each in columns
    ]


@np.errstate(over="ignore", invalid="ignore")
def far_beyond(values: Floats, known: Floats) -> Mask:
    """Which values lie several whole ranges beyond the `known` ones. This serves values that no model judges."""
    if len(known) < FEWEST_KNOWN:
        return np.zeros(len(values), dtype=bool)
    low, high = known.min(), known.max()
    beyond = np.maximum(low - values, values - high)
    return np.isfinite(values) & (beyond > FAR_RANGES * (high - low)) & (low < high)


def answer_text(response: Variable, value: float) -> str:
    """One of a response's two answers, in its own word if it has one."""
    labels = response.display.by_code if isinstance(response.display, Labels) else {}
    return labels.get(value) or response.show(value)
