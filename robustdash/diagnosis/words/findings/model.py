"""Findings on a regression's model: what the bulk demanded of it, and subjects that stand apart."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.coefficients import intervals_note, separation_note, units_note
from robustdash.diagnosis.regression.fits import classical_fit
from robustdash.diagnosis.regression.result import Estimates, StudyResult
from robustdash.diagnosis.suggested import as_suggested, judge_of, suggestion
from robustdash.diagnosis.suggestion.judge import Judge
from robustdash.diagnosis.suggestion.wording import demands, kind_of_fit
from robustdash.diagnosis.words.findings.base import MOST_SAMPLED, Finding, about
from robustdash.estimators.arrays import Mask
from robustdash.wording import listing, number, quote, sentence, verb

MOST_SUBJECTS_NAMED = 3
# A finding gives a formula only if it has at most this many characters.
LONGEST_FORMULA = 110


def suggested_model(analysis: Analysis) -> Iterator[Finding]:
    """Say what the rows were judged by, if that is more than the stated model."""
    if (judge := judge_of(analysis)) is None or not (clauses := demands(judge)):
        return
    found, stated = judge.candidate, judge.stated
    formula = found.specification.formula
    fit = kind_of_fit(found.specification) if found.family != stated.family else "a model"
    text = f"{sentence(clauses)}, so rows were judged by {fit}{'' if fit != 'a model' else ' that allows for that'}"
    if formula != stated.formula and len(formula.text) <= LONGEST_FORMULA:
        text += f": {formula.text}"
    yield Finding(f"{text}.", leading=True, offers_model=suggestion(analysis) is not None)


def named_subjects(judge: Judge) -> str:
    """The subjects that stand apart, the farthest first, as in "school 7 and school 12"."""
    subjects, apart = judge.observer.book.known.levels(*judge.candidate.subject), judge.subjects_apart
    labels = [subjects.levels[code] for code in sorted(apart, key=lambda code: (-abs(apart[code]), code))]
    # A label such as "school_07" needs no noun before it.
    names = [
        each if subjects.name.casefold() in each.casefold() else f"{subjects.name} {each}" for each in labels
    ]
    return listing(names, most=MOST_SUBJECTS_NAMED)


def _how_far(judge: Judge, code: int) -> str:
    """How one subject's level compares with the others', as in "about 12 higher"."""
    effects, response = judge.fitted.fit.solution.effects, judge.candidate.formula.response
    assert effects is not None
    known = judge.observer.book.known
    codes = known.levels(*judge.candidate.subject).codes
    own = known.numbers(response.mentions[0])[codes == code]
    if judge.candidate.family == "count" and not own.any():
        return "always 0"
    on_its_scale = judge.observer.response(judge.candidate)
    shift = (effects[code, 0] - np.median(effects[np.unique(codes), 0])) * on_its_scale.spread
    if judge.candidate.family == "count" or (response.operation == "log" and response.operands[0].is_column):
        return (
            f"about {number(np.exp(shift), np.exp(shift) / 10)} times what the predictors lead us to expect"
        )
    is_as_given = (
        judge.candidate.family == "gaussian" and judge.observer.book.label(response) == response.name
    )
    size = f"about {number(abs(shift), abs(shift) / 10)}" if is_as_given else "far"
    is_higher = (shift > 0) == judge.observer.is_rising(response)
    return f"{size} {'higher' if is_higher else 'lower'} than the predictors lead us to expect"


def subjects_apart(analysis: Analysis) -> Iterator[Finding]:
    """Report whole subjects whose level is far from the others'. Their rows are judged within the subject."""
    if (judge := judge_of(analysis)) is None or not (apart := judge.subjects_apart):
        return
    subjects = judge.observer.book.known.levels(*judge.candidate.subject)
    name = quote(analysis.settings.response[0])
    text = f"Among the {len(subjects.levels):,} values of {quote(subjects.name)}, {named_subjects(judge)}"
    if len(apart) == 1:
        text += f" stands apart as a whole: its {name} is {_how_far(judge, next(iter(apart)))}."
    else:
        text += f" stand apart as wholes in {name}, given the predictors."
    its = verb(
        len(apart),
        "Its rows were judged against its own level",
        "Their rows were judged against their own levels",
    )
    rows = judge.observer.cases.rows[np.isin(subjects.codes, list(apart))]
    yield Finding(f"{text} {its}, so look for a common cause.", rows, leading=True)


def separation(analysis: Analysis) -> Iterator[Finding]:
    if text := separation_note(analysis):
        yield Finding(text, leading=True)


def intervals(analysis: Analysis) -> Iterator[Finding]:
    """Say what a stated model's intervals allow for, and which of two answers it predicts."""
    if not isinstance(analysis.regression, StudyResult):
        return
    if analysis.design.study.is_yes_or_no:
        yield Finding(units_note(analysis.design))
    if text := intervals_note(analysis):
        yield Finding(text)


def _steering(analysis: Analysis, flagged: Mask) -> Iterator[Finding]:
    """Report the `flagged` rows if a coefficient of the classical fit would leave its interval without them."""
    result, design = analysis.regression, analysis.design
    left_out = np.isin(design.rows, analysis.rows[flagged])
    if not (isinstance(result, StudyResult) and (count := int(left_out.sum()))):
        return
    with_them = Estimates.of(design, result.fits.regression("ols"))
    without = Estimates.of(design, classical_fit(design.study.take(~left_out)))
    coef, _, high = with_them.intervals
    with np.errstate(divide="ignore", invalid="ignore"):  # An exact fit has intervals with no width.
        moves = np.nan_to_num(np.abs(without.coef - coef) / (high - coef))[1:]
    if moves.max() > 1:
        j, they = int(moves.argmax()), verb(count, "it", "them")
        before, after = number(coef[j + 1]), number(without.coef[j + 1])
        change = f"the coefficient of {design.names[j]} goes from {before} to {after}"
        text = f"{{rows}} {verb(count, 'steers', 'steer')} {with_them.fit}: without {they}, {change}."
        yield about(analysis, np.isin(analysis.rows, design.rows[left_out]), text)


def _is_yes_or_no(analysis: Analysis) -> bool:
    return (judge := judge_of(analysis)) is not None and judge.fitted.rows.is_yes_or_no


def steering(analysis: Analysis) -> Iterator[Finding]:
    if (
        isinstance(analysis.regression, StudyResult)
        and len(analysis.rows) <= MOST_SAMPLED
        and not _is_yes_or_no(analysis)
    ):
        yield from _steering(analysis, analysis.flags.outliers)


def steering_answers(analysis: Analysis) -> Iterator[Finding]:
    """A yes or a no is seldom more than borderline in a short table, and yet may decide the fit. So this leads."""
    if _is_yes_or_no(analysis) and len(analysis.rows) <= MOST_SAMPLED and analysis.flags.flagged.any():
        for finding in _steering(as_suggested(analysis) or analysis, analysis.flags.flagged):
            yield replace(finding, leading=True)
