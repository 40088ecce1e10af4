"""The model that judges a regression's rows, and what it makes of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from robustdash.diagnosis.cutoffs import Cutoffs, per_row
from robustdash.diagnosis.evidence.cells import Cells, response_cells
from robustdash.diagnosis.guards import capped
from robustdash.diagnosis.plan.coding import Cases
from robustdash.diagnosis.plan.design import Design
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.diagnosis.settings import Settings
from robustdash.diagnosis.suggestion.candidate import Candidate
from robustdash.diagnosis.suggestion.menu import Menu
from robustdash.diagnosis.suggestion.observer import Observer
from robustdash.diagnosis.suggestion.predictors import predictors_of
from robustdash.diagnosis.suggestion.readings import readings
from robustdash.diagnosis.suggestion.search import Search
from robustdash.diagnosis.suggestion.subjects import possible_subjects
from robustdash.diagnosis.suggestion.voting import PLAUSIBLE_SHARE, Fitted, fit_candidate
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask, ranks
from robustdash.estimators.models.bulk import NEAR, BulkFit, fit_bulk
from robustdash.estimators.models.gaussian import subjects_apart
from robustdash.estimators.models.noise import Assessment, Observed, normal_to_t
from robustdash.estimators.threads import threads_suited_to

# The search uses at most so many rows, and of those at most so many from one subject unless the subjects are few.
SEARCH_ROWS, ROWS_OF_A_SUBJECT = 1500, 15
# A value that its family has no place for, such as a negative count, is said to be so many standard deviations out.
IMPOSSIBLE = 10.0
# A yes or a no is an outlier only if its chance is below this, however few rows had so small a chance.
LIKELIEST_OUTLIER = 0.002


@dataclass(frozen=True, eq=False)
class Judge:
    """A fitted model, which can judge any rows."""

    observer: Observer  # of the rows that it was fitted to
    fitted: Fitted
    stated: Candidate
    at_point_mass: BulkFit | None  # how the chance of the point mass follows the same terms
    # Standardised residuals are on the scale of a t distribution with these degrees of freedom.
    freedom: float

    @property
    def candidate(self) -> Candidate:
        return self.fitted.candidate

    @property
    def is_plainest(self) -> bool:
        """Whether the model is the stated one, and that only adds up the table's own columns of numbers."""
        formula, book = self.candidate.formula, self.observer.book
        are_numbers = all(
            part.expression.is_column and not (part.basis or book.is_category(part)) for part in formula.parts
        )
        is_additive = all(len(effect) == 1 for effect in formula.effects)
        return self.candidate == self.stated and are_numbers and is_additive and formula.response.is_column

    @cached_property
    def subjects_apart(self) -> dict[int, float]:
        """The subjects that stand apart, by their codes, each with its level as a normal deviate among the others."""
        subjects = self.fitted.rows.layout.subjects
        deviates = subjects_apart(self.fitted.fit, subjects) if subjects else np.empty(0)
        if np.count_nonzero(deviates) > max(PLAUSIBLE_SHARE * len(deviates), 1):  # So many are no exceptions.
            return {}
        return {int(code): float(deviates[code]) for code in np.flatnonzero(deviates)}

    def cutoffs(self, settings: Settings) -> Cutoffs:
        row_rate, table_rate = settings.borderline_level, settings.outlier_level
        tails = np.array(
            [
                row_rate,
                row_rate if settings.cutoffs == "chi2" else per_row(table_rate, len(self.fitted.rows.y)),
            ]
        )
        if self.fitted.rows.is_yes_or_no and settings.cutoffs != "chi2":
            # Only the unlikelier answer can be an outlier, and few rows have one that is unlikely enough. So the
            # cutoff is the chance at which those rows' chances add up to the rate.
            chances = np.sort(special.expit(-np.abs(self.fitted.fit.predictor)))
            within = chances[np.cumsum(chances) <= table_rate / 2]
            tails[1] = max(tails[1], min(chances[min(len(within), len(chances) - 1)], LIKELIEST_OUTLIER))
        borderline, outlier = -special.stdtrit(self.freedom, tails / 2)
        return Cutoffs(float(min(borderline, outlier)), float(outlier))

    @np.errstate(all="ignore")
    def _judged(self, observer: Observer, rows: Observed, assessed: Assessment) -> "Judged":
        response, deviates = observer.response(self.candidate), assessed.deviates
        if self.at_point_mass and response.at_point_mass.any():
            chances = self.at_point_mass.assess(_at_point_mass(rows, response.at_point_mass))
            sides = np.where(response.values < assessed.expected, -1, 1)
            # A row at the point mass is only as odd as the less surprising of the two accounts makes it.
            deviates = np.where(
                response.at_point_mass, sides * np.minimum(np.abs(deviates), chances.deviates), deviates
            )
        values = normal_to_t(deviates, self.freedom) if np.isfinite(self.freedom) else deviates
        if self.candidate.family != "gaussian":
            values = np.where(
                response.has_place, values, np.copysign(IMPOSSIBLE, response.values - assessed.expected)
            )
        expected, responses = (
            response.centre + response.spread * each for each in (assessed.expected, response.values)
        )
        return Judged(
            self,
            observer.cases,
            capped(np.nan_to_num(values)),
            expected,
            response.spread * assessed.sd,
            responses,
        )

    def of_own_rows(self) -> "Judged":
        return self._judged(self.observer, self.fitted.rows, self.fitted.fit.assessed)

    @np.errstate(all="ignore")
    def of_new_rows(self, cases: Cases) -> "Judged":
        observer, fit = self.observer.of(cases), self.fitted.fit
        rows = observer.observed(self.candidate)
        return self._judged(observer, rows, fit.assess(rows))


@dataclass(frozen=True, eq=False)
class Judged:
    """Some rows, each against what the judge expects of it without its own help."""

    judge: Judge
    cases: Cases
    values: Floats  # standardised residuals
    # The others are on the scale of the candidate's response.
    expected: Floats
    sd: Floats
    responses: Floats

    def cells(self, rows: Indices, widening: float) -> Cells:
        """These rows' responses, beside what is expected of them. Each spread is multiplied by `widening`."""
        observer, candidate = self.judge.observer, self.judge.candidate
        expression, chosen = candidate.formula.response, Cases(self.cases.frame, self.cases.rows[rows])
        ends = {"binomial": (0, 1), "count": (0, np.inf)}.get(candidate.family, (-np.inf, np.inf))

        def undo(values: Floats) -> Floats:
            return observer.book.undo(expression, chosen, np.clip(values, *ends))

        transform = replace(
            observer.response_column.transform, name=observer.book.label(expression), inverse=undo
        )
        raw = self.cases.numbers(observer.response_column.name)
        response = replace(observer.response_column, raw=raw, values=self.responses, transform=transform)
        return response_cells(
            response, rows, self.expected[rows], self.sd[rows] * widening, self.values[rows] / widening
        )


def _at_point_mass(rows: Observed, is_at_it: Mask) -> Observed:
    ones = np.ones(len(is_at_it))
    return Observed(replace(rows.layout, offset=0 * ones), is_at_it.astype(float), "binomial", ones)


def _judge(observer: Observer, fitted: Fitted, stated: Candidate, allowed: Mask) -> Judge:
    at_point_mass = None
    if fitted.candidate.point_mass is not None:
        is_at_it = observer.response(fitted.candidate).at_point_mass
        at_point_mass = fit_bulk(_at_point_mass(fitted.rows, is_at_it), allowed, allowed)
    is_normal = fitted.candidate.family == "gaussian"
    return Judge(
        observer, fitted, stated, at_point_mass, fitted.fit.assessed.freedom.max() if is_normal else np.inf
    )


def _sample(design: Design, fitted: Floats, subject: tuple[str, ...]) -> Indices:
    """The rows to search, whatever the table's order. Each subject among them comes with several rows."""
    n = len(design.rows)
    if n <= SEARCH_ROWS:
        return np.arange(n)
    order = np.argsort(fitted + np.pi * design.response)
    if subject:
        codes = design.cases.levels(*subject).codes
        sizes = np.bincount(codes)
        count = int(SEARCH_ROWS / min(sizes.mean(), ROWS_OF_A_SUBJECT))
        chosen = evenly(np.argsort(np.bincount(codes, design.response) / sizes), count)
        order = order[np.isin(codes[order], chosen)]
        order = order[
            np.argsort(
                np.argsort(np.argsort(np.bincount(codes, design.response)))[codes[order]], kind="stable"
            )
        ]
    return np.sort(evenly(order, SEARCH_ROWS))


@dataclass(frozen=True)
class Clues:
    """What the earlier steps of an analysis have found. Arrays follow the design's rows."""

    fitted: Floats  # by the stated model
    near: Mask  # the rows that its robust fit keeps
    allowed: Mask  # the rows that have no wrong predictor
    leverage: Mask
    unused: list[str]  # the table's columns that are neither in the model nor left out by the user
    guessed_subject: tuple[str, ...]


@np.errstate(all="ignore")
def stated_judge(design: Design, settings: Settings, near: Mask, allowed: Mask) -> Judge:
    """The stated model as it is. Its fit starts from the rows `near`, and keeps only some of those `allowed`."""
    stated = Candidate.of(design.specification, settings.by)
    observer = Observer(design.book, design.responses[0], design.cases)
    return _judge(observer, fit_candidate(observer, stated, near, allowed), stated, allowed)


def _subjects(design: Design, settings: Settings, clues: Clues) -> dict[tuple[str, ...], bool]:
    formula = design.specification.formula
    if settings.subject is not None:
        return {}
    # A column that the user's own formula names stays as they have it.
    offered = [*([] if settings.formula else formula.predictors), *clues.unused]
    guessed = clues.guessed_subject if set(clues.guessed_subject) <= set(offered) else ()
    offered = [name for name in offered if name not in settings.by]
    return possible_subjects(design.cases, offered, guessed, ranks(design.response[None])[0])


@np.errstate(all="ignore")
def suggested_judge(design: Design, settings: Settings, clues: Clues) -> Judge:
    """The simplest model that suits the bulk of the rows. It raises DataError if none can be fitted."""
    stated, subjects = Candidate.of(design.specification, settings.by), _subjects(design, settings, clues)
    finest = max(subjects, key=lambda names: len(design.cases.levels(*names).levels), default=stated.subject)
    sample = _sample(design, clues.fitted, finest)
    allowed, ordinary = clues.allowed[sample], (clues.allowed & ~clues.leverage)[sample]
    ordinary = ordinary if 2 * ordinary.sum() > allowed.sum() else allowed
    cases = design.cases if len(sample) == len(design.rows) else design.cases.take(sample)
    observer = Observer(design.book.with_typical(cases.take(ordinary)), design.responses[0], cases)
    # A column that plainly names subjects is in the additive model already, so its levels need no earning.
    plain = [
        names for names, is_plain in subjects.items() if is_plain and names[0] in stated.formula.predictors
    ]
    base = replace(stated, subject=plain[0]) if plain else stated
    fixed_scales = set(dict(settings.transforms))
    offered = [*([] if settings.formula else stated.formula.predictors), *clues.unused]
    first, further = readings(
        base, design.responses[0], cases.take(allowed), offered, design.responses[0].name in fixed_scales
    )
    predictors = predictors_of(observer, base.formula, [names[0] for names in subjects], fixed_scales)
    search = Search(Menu(observer, base, predictors, list(subjects)), allowed, ordinary)
    with threads_suited_to(design.matrix):
        if (best := search.best(first, further, clues.near[sample] & allowed)) is None:
            raise DataError("Too few rows are left to check the fit by. Add rows, or use fewer terms.")
        if cases is not design.cases:
            observer = observer.of(design.cases)
            is_near = np.abs(best.fit.assess(observer.observed(best.candidate)).deviates) <= NEAR
            start = clues.allowed & (is_near | best.rows.is_yes_or_no) & ~clues.leverage
            best = fit_candidate(observer, best.candidate, start, clues.allowed)
        return _judge(observer, best, stated, clues.allowed)
