"""The user's claim in their table, and a paragraph on it for a methods section."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.claims.fewest import Fewest
from robustdash.diagnosis.claims.menu import suited
from robustdash.diagnosis.claims.treatments import (
    AS_MENDED,
    NO_BORDERLINE,
    NO_OUTLIERS,
    ROBUST,
    Line,
    Sensitivity,
    sensitivity,
)
from robustdash.diagnosis.suggested import as_shown
from robustdash.diagnosis.words import claim as words
from robustdash.estimators.arrays import Indices
from robustdash.estimators.sensitivity.inference import LEVEL, Estimate
from robustdash.report.methods import methods_paragraph
from robustdash.report.work import Work
from robustdash.wording import SMALLEST_P, counted, listing, name_rows, number, percent, sentence, verb

# A ratio is quoted only if the logarithms of its interval's ends are within this.
LARGEST_LOG_RATIO = 12


def sensitivity_of(work: Work, analysis: Analysis) -> Sensitivity:
    """The work's claim under every treatment, or else the likeliest claim. The model is the one that the plots show."""
    shown = as_shown(analysis)
    question, claim = suited(shown, work.question)
    return sensitivity(shown, claim, question, work.decisions, work.table.frame)


def _statistic(estimate: Estimate) -> str:
    freedom, is_known = number(estimate.freedom, 0.1), math.isinf(estimate.freedom)
    if estimate.tested == 1:
        return f"{'z' if is_known else f't({freedom})'} = {number(estimate.t, 0.01)}"
    if is_known:
        return f"χ²({estimate.tested}) = {number(estimate.t**2 * estimate.tested, 0.01)}"
    return f"F({estimate.tested}, {freedom}) = {number(estimate.t**2, 0.01)}"


def _was(estimate: Estimate, in_full: bool = False) -> str:
    """Such as "was 0.60 (95% CI 0.36 to 0.84; p < 0.001)"."""
    if not estimate.has_test:
        is_lost = math.isnan(estimate.value)
        return "was not defined" if is_lost else f"was {words.value_text(estimate)}, and could not be tested"
    test = f"{_statistic(estimate)}, " if in_full else ""
    interval = f"{percent(1 - LEVEL)} CI {words.interval_text(estimate)}"
    return f"was {words.value_text(estimate)} ({interval}; {test}{words.p_text(estimate.p)})"


def _ratio(result: Sensitivity, estimate: Estimate) -> str:
    name = result.claim.wording.ratio
    if not (name and max(abs(estimate.low), abs(estimate.high)) < LARGEST_LOG_RATIO):
        return ""
    ratio = Estimate(math.exp(estimate.value), math.exp(estimate.low), math.exp(estimate.high))
    # A wide interval's lower end would be rounded to 0 by the digits that suit its width.
    is_wide = ratio.high > 10 * ratio.low
    value = number(ratio.value) if is_wide else words.value_text(ratio)
    interval = f"{number(ratio.low)} to {number(ratio.high)}" if is_wide else words.interval_text(ratio)
    return f", {name} of {value} ({interval})"


def _as_analysed(result: Sensitivity, total: int) -> Iterator[str]:
    """The result in the table as it came, and as the user has left it."""
    first, mended, quantity = result.lines[0], result.line(AS_MENDED), result.claim.wording.quantity
    if quantity:
        yield f"As its size we report {quantity}, with Scheffé's interval; the p-values are for the whole effect."
    rows = (
        f"all {first.used:,} rows"
        if first.used == total
        else f"the {counted(first.used, 'row')} that it could use"
    )
    where = f"In the data as they came, with {rows}" if mended else f"With {rows}"
    yield f"{where}, {result.claim.wording.short_name} {_was(first.estimate, True)}{'' if mended else _ratio(result, first.estimate)}."
    if mended:
        steps = listing(
            [*["corrections"] * bool(len(result.corrected)), *["exclusions"] * bool(len(mended.left_out))]
        )
        found = f"{_was(mended.estimate, True)}{_ratio(result, mended.estimate)}"
        yield f"After the {steps}, with {counted(mended.used, 'row')}, it {found}."


def _named(rows: Indices) -> str:
    return f" ({name_rows(rows)})" if len(rows) <= words.MOST_NAMED else ""


def _without_flagged(result: Sensitivity) -> Iterator[str]:
    outliers, flagged = result.line(NO_OUTLIERS), result.line(NO_BORDERLINE)
    assert outliers and flagged
    coded, is_further = len(result.coded), bool(len(result.present.left_out))
    parts = []
    if count := len(outliers.own) - coded:
        which = "" if coded else _named(outliers.own)
        parts.append(f"{counted(count, 'further outlier' if is_further else 'outlier')}{which}")
    if coded:
        parts.append(f"{counted(coded, 'row')} that seemed to hold a missing-value code")
    if parts:
        yield f"Without {listing(parts)}, it {_was(outliers.estimate)}."
    if len(borderline := np.setdiff1d(flagged.own, outliers.own)):
        rows = (
            f"{counted(len(borderline), 'borderline row')}{_named(borderline)}{' as well' if parts else ''}"
        )
        yield f"Without {rows}, it {_was(flagged.estimate)}."


def _by_rules(result: Sensitivity, rules: list[Line]) -> Iterator[str]:
    if not rules:
        return
    criteria = [f"{each.criterion} ({counted(len(each.own), 'row')})" for each in rules]
    # The later criteria needn't name the outcome again.
    outcome = f"{' or '.join(result.claim.screened)} "
    *by_values, last = [criteria[0], *(each.removeprefix(outcome) for each in criteria[1:])]
    is_of_influence = not rules[-1].criterion.startswith(outcome)
    listed = (
        f"{', '.join(by_values)}, {'and those with' if is_of_influence else 'and'} {last}"
        if by_values
        else last
    )
    yield f"As a sensitivity analysis, we left out {'in turn ' * (len(rules) > 1)}the rows with {listed}."
    tested = sorted((each for each in rules if each.estimate.has_test), key=lambda each: each.estimate.value)
    if len(tested) < len(rules):
        lost = [each.name for each in rules if each not in tested]
        yield f"Under the {verb(len(lost), 'rule', 'rules')} of {listing(lost)}, no test was possible."
    if not tested:
        return
    if not any(len(each.own) for each in rules):
        return
    low, high = (words.value_text(each.estimate) for each in (tested[0], tested[-1]))
    size = f"ranged from {low} to {high}" if low != high else f"was {low}"
    significant = [each.name for each in rules if each.estimate.is_significant]
    p_values = sorted(each.estimate.p for each in tested)
    largest = f"{'all' if p_values[-1] < SMALLEST_P else 'largest'} {words.p_text(p_values[-1])}"
    if len(tested) == 1:
        yield f"The estimate then {_was(tested[0].estimate)}."
    elif len(significant) == len(tested):
        yield f"The estimate then {size}, and the test was always significant ({largest})."
    elif not significant:
        yield f"The estimate then {size}, and the test was never significant (smallest {words.p_text(p_values[0])})."
    else:
        only = f"only under the {verb(len(significant), 'rule', 'rules')} of {listing(significant)}"
        yield f"The estimate then {size}, and the test was significant {only} ({largest})."


def _searched(result: Sensitivity, searches: Sequence[Fewest]) -> Iterator[str]:
    found = [each for each in searches if each.count]
    if not found:
        if searches:
            yield "A greedy search found no set of up to half the rows whose removal changes the conclusion."
        return
    clauses = [f"{words.removed(each, result, named=False)} {words.effect(each, result)}" for each in found]
    yield f"A greedy search, confirmed by refitting, showed that removing {'; removing '.join(clauses)}."
    yield "Those sets were chosen to work against the result, and are not evidence of errors."


def claim_paragraph(
    work: Work, analysis: Analysis, result: Sensitivity, searches: Sequence[Fewest] = ()
) -> str:
    """The screening and what was done on it, the model, and then the result under each treatment."""
    wording, robust = result.claim.wording, result.line(ROBUST)
    assert robust is not None
    total = len(analysis.frame) - len(analysis.plan.choice.summaries)
    by_robust = " ".join(filter(None, [wording.robust, wording.source]))
    fewer = f", without {counted(len(robust.own), 'row')} with a suspect value" if len(robust.own) else ""
    sentences = [
        methods_paragraph(work, analysis, in_brief=True),
        wording.method,
        wording.caveat,
        *_as_analysed(result, total),
    ]
    others = [
        *_without_flagged(result),
        f"By {by_robust}{fewer}, it {_was(robust.estimate)}.",
        *_by_rules(result, [each for each in result.lines if each.criterion]),
        *_searched(result, searches),
        *words.wald_notes(result, searches),
    ]
    has_a_test = any(each.estimate.has_test for each in result.lines)
    return " ".join(map(sentence, filter(None, sentences + others * has_a_test)))
