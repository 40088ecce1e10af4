"""From a candidate and some rows to the standardised arrays that are fitted."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from robustdash.diagnosis.formula.expressions import Expression
from robustdash.diagnosis.formula.terms import Effect, Part
from robustdash.diagnosis.plan.coding import Cases, Codebook, crossed_columns, reductions
from robustdash.diagnosis.plan.column import OFF_THE_SCALE, Variable
from robustdash.diagnosis.suggestion.candidate import Candidate
from robustdash.estimators.arrays import Floats, Mask, robust_spread
from robustdash.estimators.models.layout import Layout, SubjectTerms
from robustdash.estimators.models.noise import Observed

# Rounding leaves a response a standard deviation of at least this share of its step.
SD_PER_STEP = 0.5
# A scale's slope is measured over half a step, or over this share of the response's size if that is more.
SLOPE_REACH = 1e-6
# Standardised terms are held within this size, so that their products stay finite.
FARTHEST = 1e30


class Response(NamedTuple):
    """The response in each row, as a candidate reads it."""

    values: Floats  # on the candidate's scale, and standardised if its errors are normal
    centre: float
    spread: float
    slopes: Floats  # how fast `values` grow with the table's own numbers
    has_place: Mask  # whether the scale and the family have a place for it
    at_point_mass: Mask


@dataclass(frozen=True, eq=False)
class Observer:
    """Some rows, with the units that the book's typical rows give every term."""

    book: Codebook
    response_column: Variable
    cases: Cases
    # All observers of one search share these centres and spreads.
    _units: dict[object, tuple] = field(default_factory=dict)
    _arrays: dict[object, np.ndarray] = field(default_factory=dict, init=False)
    _responses: dict[object, Response] = field(default_factory=dict, init=False)

    def of(self, cases: Cases) -> "Observer":
        return replace(self, cases=cases)

    @property
    def _typical(self) -> Cases:
        return self.book.typical or self.book.known

    def block(self, part: Part, is_reduced: bool = True) -> Floats:
        """A part's columns. If it `is_reduced`, the rest of its effect is in the model by itself too."""
        if (part, is_reduced) not in self._arrays:
            coding = self.book.coding(part)
            if part not in self._units:
                known = coding.columns(self._typical)
                if part.size > 1 or coding.reference is not None:
                    self._units[part] = known.mean(axis=0), known.std(axis=0) if part.size > 1 else 1.0
                else:
                    self._units[part] = robust_spread(known[:, 0])[:2]
            centre, spread = self._units[part]
            columns = (coding.columns(self.cases) - is_reduced * centre) / np.where(spread > 0, spread, 1)
            self._arrays[part, is_reduced] = columns[
                :, -coding.width(is_reduced) or len(coding.names) :
            ].clip(-FARTHEST, FARTHEST)
        return self._arrays[part, is_reduced]

    def columns(self, effect: Effect, reduced: tuple[bool, ...] = ()) -> Floats:
        """An effect's columns. By default every part is reduced."""
        reduced = reduced or (True,) * len(effect)
        if len(effect) == 1:
            return self.block(effect[0], reduced[0])
        if (effect, reduced) not in self._arrays:
            self._arrays[effect, reduced] = crossed_columns(list(map(self.block, effect, reduced)))
        return self._arrays[effect, reduced]

    def _on_scale(self, expression: Expression, cases: Cases, raw: Floats) -> Floats:
        """The response's expression, if the response's own column held `raw`."""
        name = self.response_column.name
        if expression.is_column:
            return self.book.transforms[name].forward(raw) if name in self.book.transforms else raw
        return expression.evaluate(lambda other: raw if other == name else cases.numbers(other))

    def _slopes(self, expression: Expression, raw: Floats) -> Floats:
        reach = np.maximum(
            self.response_column.step / 2, SLOPE_REACH * (np.abs(raw) + self.response_column.spread)
        )
        below, at, above = (self._on_scale(expression, self.cases, raw + side * reach) for side in (-1, 0, 1))
        # At the edge of a scale, only one side has a slope.
        below, above = (
            np.where(np.isfinite(side), side, 2 * at - other)
            for side, other in ((below, above), (above, below))
        )
        return (above - below) / (2 * reach)

    def _extended(self, expression: Expression) -> tuple[Floats, Floats, Mask]:
        """The expression's values, their slopes, and where it has any. Elsewhere it goes on straight from its end."""
        raw = self.cases.numbers(self.response_column.name)
        values = self._on_scale(expression, self.cases, raw)
        if (has_value := np.isfinite(values)).all():
            return values, self._slopes(expression, raw), has_value
        known = self._typical.numbers(self.response_column.name)
        known = known[np.isfinite(self._on_scale(expression, self._typical, known))]
        inside = np.where(has_value, raw, np.clip(raw, known.min(), known.max()))
        slopes = self._slopes(expression, inside)
        values = self._on_scale(expression, self.cases, inside) + slopes * (raw - inside)
        return np.where(np.isfinite(values), values, OFF_THE_SCALE), slopes, has_value

    def is_rising(self, expression: Expression) -> bool:
        """Whether the expression grows with the response, as 1 / y does not."""
        return bool(np.median(self._extended(expression)[1]) > 0)

    def _response_units(self, expression: Expression, point_mass: float | None) -> tuple[float, float]:
        if (expression, point_mass) not in self._units:
            raw = self._typical.numbers(self.response_column.name)
            values = self._on_scale(expression, self._typical, raw)
            centre, spread, _ = robust_spread(values[np.isfinite(values) & (raw != point_mass)])
            self._units[expression, point_mass] = centre, spread or 1.0
        return self._units[expression, point_mass]

    def trials(self, candidate: Candidate) -> Floats:
        return self.cases.numbers(candidate.weights) if candidate.weights else np.ones(len(self.cases.rows))

    def response(self, candidate: Candidate) -> Response:
        expression, family = candidate.formula.response, candidate.family
        key = expression, family, candidate.weights, candidate.point_mass
        if key not in self._responses:
            values, slopes, has_place = self._extended(expression)
            centre, spread = (
                self._response_units(expression, candidate.point_mass) if family == "gaussian" else (0, 1)
            )
            if family == "count":
                has_place = has_place & (values >= 0)
            elif family == "binomial":
                is_share = (values >= 0) & (values <= 1) & (self.trials(candidate) > 0)
                has_place = has_place & (is_share if candidate.weights else (values == 0) | (values == 1))
            at_point_mass = self.cases.numbers(self.response_column.name) == candidate.point_mass
            standard = np.clip((values - centre) / spread, -FARTHEST, FARTHEST)
            self._responses[key] = Response(
                standard, centre, spread, np.abs(slopes) / spread, has_place, at_point_mass
            )
        return self._responses[key]

    def _codes(self, names: tuple[str, ...]) -> tuple[np.ndarray, int]:
        """Each row's level, and the number of levels. One more than the known ones stands for any that is new."""
        known = self.book.known.levels(*names)
        if names not in self._arrays:
            is_given = all(name in self.cases.frame for name in names)
            codes = self.cases.codes_among(known, *names) if is_given else np.full(len(self.cases.rows), -1)
            self._arrays[names] = codes % (len(known.levels) + 1)
        return self._arrays[names], len(known.levels) + 1

    def subject_terms(self, names: tuple[str, ...], slopes: tuple[Part, ...] = ()) -> SubjectTerms:
        return SubjectTerms(
            *self._codes(names), np.hstack([np.ones((len(self.cases.rows), 1)), *map(self.block, slopes)])
        )

    def _rounding(self, candidate: Candidate) -> Callable[[Floats], Floats]:
        """The function that gives the standard deviation which rounding leaves near any standardised response."""
        if (key := ("rounding", candidate.formula.response, candidate.point_mass)) not in self._units:
            known = self.of(self._typical).response(candidate)
            order = np.argsort(known.values)
            self._units[key] = (
                known.values[order],
                np.nan_to_num(SD_PER_STEP * self.response_column.step * known.slopes[order]),
            )
        return lambda predictor: np.interp(predictor, *self._units[key])

    def observed(self, candidate: Candidate) -> Observed:
        formula, response = candidate.specification.formula, self.response(candidate)
        blocks = [self.columns(effect, tuple(reductions(formula, effect))) for effect in formula.effects]
        subjects = self.subject_terms(candidate.subject, candidate.slopes) if candidate.subject else None
        offset = self.book.offset(formula, self.cases) / response.spread
        layout = Layout(np.hstack([np.ones((len(offset), 1)), *blocks]), offset, subjects)
        weights = self.trials(candidate)
        weights = np.where(weights > 0, weights, 1)
        if candidate.family != "gaussian":
            return Observed(
                layout, np.where(response.has_place, response.values, 0), candidate.family, weights
            )
        unit = np.median(self._typical.numbers(candidate.weights)) if candidate.weights else 1
        groups, count = self._codes(candidate.spread_by) if candidate.spread_by else (None, 1)
        trend = self.book.finite_values(candidate.trend, self.cases) if candidate.trend else None
        return Observed(
            layout,
            response.values,
            "gaussian",
            weights / unit,
            self._rounding(candidate),
            groups,
            count,
            candidate.degree,
            trend,
        )
