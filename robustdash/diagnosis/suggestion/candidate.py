"""A model that the search may suggest."""

from dataclasses import dataclass, replace
from functools import cached_property

from robustdash.diagnosis.formula.expressions import Expression
from robustdash.diagnosis.formula.terms import Formula, Part
from robustdash.diagnosis.plan.specification import Specification, without_effects_of
from robustdash.estimators.models.laws import Family


@dataclass(frozen=True)
class Candidate:
    # It keeps any effects that the subjects' levels stand for, in case another subject is tried.
    formula: Formula
    family: Family
    weights: str | None
    subject: tuple[str, ...]
    # No option of `diagnose` states the other fields, so they are found afresh each time.
    slopes: tuple[Part, ...] = ()  # the parts whose effect is each subject's own
    spread_by: tuple[str, ...] = ()  # the columns whose levels have spreads of their own
    degree: int = 0  # of the polynomial by which the spread follows `trend`
    trend: Expression | None = None  # None stands for the fitted value.
    point_mass: float | None = None  # a response that many rows share, and which the formula doesn't describe

    @classmethod
    def of(cls, stated: Specification, by: tuple[str, ...]) -> "Candidate":
        spread_by = by if stated.family == "gaussian" else ()
        return cls(stated.formula, stated.family, stated.weights, stated.subject, spread_by=spread_by)

    @property
    def has_changing_spread(self) -> bool:
        return bool(self.spread_by or self.degree)

    @cached_property
    def specification(self) -> Specification:
        """As much of it as options can state. Intervals that allow for clustering allow for unequal spreads too."""
        formula, subject = without_effects_of(self.formula, self.subject), self.subject
        if not formula.effects:  # A stated model needs a term, so the subjects are an ordinary category.
            formula, subject = self.formula, ()
        return Specification(
            formula, self.family, self.weights, subject, self.has_changing_spread and not subject
        )

    def with_response(self, response: Expression) -> "Candidate":
        return replace(self, formula=replace(self.formula, response=response))
