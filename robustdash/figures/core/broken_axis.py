"""An axis for showing one value beside the ordinary ones, however far off it is."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustdash.diagnosis.phrases import exactly
from robustdash.estimators.arrays import Floats
from robustdash.figures.core.time_axes import time_ticks
from robustdash.tables.parsing.times import Times

LOG_SPAN = 30  # times: positive values that span more are drawn on a log scale
MOST_TICKS = 5
ABOUT_AS_FAR = 0.5  # of the one value's distance from the ordinary ones
# In spans of the ordinary values, from their end.
FAR_SPANS = 1.5  # a value farther off is drawn past a break
MARGIN, BREAK, PAST_BREAK = 0.15, 0.25, 0.45


@dataclass(frozen=True)
class BrokenAxis:
    """Spans the ordinary rows. A value far beyond them is drawn past a break, so that it doesn't squash them."""

    log: bool
    low: float  # like `own`, on the axis's scale
    high: float
    own: float
    value: float  # the one cell's

    @classmethod
    def around(cls, ordinary: Floats, value: float, may_be_log: bool) -> "BrokenAxis":
        ordinary = ordinary[np.isfinite(ordinary)]
        ordinary = ordinary if len(ordinary) else np.array([value])
        log = bool(may_be_log and ordinary.min() > 0 and ordinary.max() > LOG_SPAN * ordinary.min())
        ends_and_own = np.array([ordinary.min(), ordinary.max(), value])
        low, high, own = (np.log10(ends_and_own) if log else ends_and_own).tolist()
        return cls(log, low, high, -np.inf if np.isnan(own) else own, value)

    def _beyond(self, spans: Floats | float) -> Floats:
        """On the side of the one cell."""
        reach = np.asarray(spans) * (self.high - self.low)
        place = self.high + reach if self.own > self.high else self.low - reach
        return 10**place if self.log else place

    @property
    def is_broken(self) -> bool:
        return max(self.own - self.high, self.low - self.own) > FAR_SPANS * (self.high - self.low) > 0

    @property
    def own_place(self) -> float:
        return float(self._beyond(PAST_BREAK)) if self.is_broken else self.value

    def places(self, values: Floats) -> Floats:
        """NaN for those that would lie off the picture."""
        scaled = np.log10(values) if self.log else values
        low, high = self.low, self.high
        if not self.is_broken:
            low, high = min(low, self.own), max(high, self.own)
        margin = MARGIN * (high - low)
        places = np.where((scaled >= low - margin) & (scaled <= high + margin), values, np.nan)
        if self.is_broken:  # values about as far off stand beside it, on a far coarser scale
            edge = self.high if self.own > self.high else self.low
            farther = (scaled - self.own) / (self.own - edge)
            places = np.where(
                np.abs(farther) <= ABOUT_AS_FAR, self._beyond(PAST_BREAK + BREAK * farther), places
            )
        return np.where(values == self.value, self.own_place, places)

    def within_sight(self, values: Floats) -> Floats:
        """Cut off a little beyond the ordinary rows."""
        margin = MARGIN * (self.high - self.low)
        ends = np.array([self.low - margin, self.high + margin])
        return np.clip(values, *(10**ends if self.log else ends)) if margin else values

    def _ticks(self) -> list[float]:
        if self.log:
            powers = range(math.ceil(self.low), math.floor(self.high) + 1)
            return [10.0**power for power in powers[:MOST_TICKS]]
        rough = (self.high - self.low) / (MOST_TICKS - 1)
        decade = 10.0 ** math.floor(math.log10(rough))
        step = min(size * decade for size in (1, 2, 5, 10) if size * decade >= rough)
        return [k * step for k in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]

    def set_up(self, layout: dict[str, Any], rule: Callable[..., None], times: Times | None = None) -> None:
        layout["type"] = "log" if self.log else "linear"
        if self.is_broken:
            ticks = time_ticks(self.low, self.high, MOST_TICKS) if times and not self.log else self._ticks()
            texts = [times.text(float(each)) if times else exactly(each) for each in [*ticks, self.value]]
            layout.update(tickvals=[*ticks, self.own_place], ticktext=texts)
            rule(self._beyond(BREAK), "borderline", "Break")
