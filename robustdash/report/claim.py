"""The user's claim in their table, and a paragraph on it for a methods section."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.claims.fewest import Fewest
from robustdash.diagnosis.claims.menu import suited
from robustdash.diagnosis.claims.model_menu import with_subjects
from robustdash.diagnosis.claims.question import DIFFERENCE
from robustdash.diagnosis.claims.table import observed_rows
from robustdash.diagnosis.claims.treatments import (
    AS_MENDED,
    BY_YOUR_RULE,
    NO_BORDERLINE,
    NO_EXCLUDED,
    NO_OUTLIERS,
    ROBUST,
    Line,
    Sensitivity,
    excluded_by_rules,
    sensitivity,
)
from robustdash.diagnosis.suggested import as_shown
from robustdash.diagnosis.words import claim as words
from robustdash.diagnosis.words.tints import cell_text
from robustdash.estimators.arrays import Indices
from robustdash.estimators.sensitivity.inference import LEVEL, Estimate
from robustdash.report.methods import methods_paragraph
from robustdash.report.work import Work
from robustdash.tables.display import display_of
from robustdash.wording import SMALLEST_P, counted, listing, name_rows, number, percent, sentence, verb

# A ratio is quoted only if the logarithms of its interval's ends are within this.
LARGEST_LOG_RATIO = 12
# If its interval spans more than this factor, each of its figures gets digits of its own.
WIDE_RATIO = 10


def before_rules(work: Work, analysis: Analysis) -> Analysis:
    """The analysis that claims are made in: as the plots show it, with its subjects, and before any rule was applied.

    A refit could suggest another model, and to apply a rule would then change what it was applied to.
    """
    by_rules = set((excluded_by_rules(work.decisions, len(analysis.frame)) + 1).tolist())
    if not by_rules.isdisjoint(excluded := analysis.settings.exclude):
        analysis = work.analysis(replace(analysis.settings, exclude=tuple(set(excluded) - by_rules)))
    return with_subjects(as_shown(analysis))


def sensitivity_of(work: Work, analysis: Analysis) -> Sensitivity:
    """The work's claim under every treatment, or else the likeliest claim."""
    shown = before_rules(work, analysis)
    question, claim = suited(shown, work.question)
    return sensitivity(shown, claim, question, work.decisions, work.table.frame)


def _statistic(estimate: Estimate) -> str:
    freedom, is_known = number(estimate.freedom, 0.1), math.isinf(estimate.freedom)
    if estimate.tested == 1:
        return f"{'z' if is_known else f't({freedom})'} = {number(estimate.t, 0.01)}"
    if is_known:
        return f"χ²({estimate.tested}) = {number(estimate.t**2 * estimate.tested, 0.01)}"
    return f"F({estimate.tested}, {freedom}) = {number(estimate.t**2, 0.01)}"


def _ratio(result: Sensitivity, estimate: Estimate) -> str:
    name = result.claim.wording.ratio
    if not (name and max(abs(estimate.low), abs(estimate.high)) < LARGEST_LOG_RATIO):
        return ""
    ratio = Estimate(math.exp(estimate.value), math.exp(estimate.low), math.exp(estimate.high))
    value, low, high = map(number, ratio[:3]) if ratio.high > WIDE_RATIO * ratio.low else words.figures(ratio)
    return ", " + name.format(f"{value} ({low} to {high})")


def _was(line: Line, result: Sensitivity, in_full: bool = False) -> str:
    """Such as "was 0.60 (95% CI 0.36 to 0.84; p < 0.001)". The user's own line has any ratio too."""
    estimate = line.estimate
    if math.isnan(estimate.value):
        return "was not defined"
    value, low, high = words.figures(estimate, result.present.estimate)
    if not estimate.has_test:
        return f"was {value}, and could not be tested"
    test = f"{_statistic(estimate)}, " if in_full else ""
    ratio = _ratio(result, estimate) if line is result.present else ""
    return f"was {value} ({percent(1 - LEVEL)} CI {low} to {high}; {test}{words.p_text(estimate.p)}){ratio}"


def _corrected_values(work: Work, result: Sensitivity) -> str:
    """An aside that gives the old and new values of the claim's corrected cells, if those are few."""
    changes = [each for each in work.mended.changes if each.correction.column in result.claim.columns]
    if not 0 < sum(len(each.correction.positions) for each in changes) <= words.MOST_NAMED:
        return ""
    steps = []
    for change in changes:
        name, positions = change.correction.column, change.correction.positions
        for position, *values in zip(positions, change.before.shown(), change.correction.values, strict=True):
            old, new = (cell_text(value, display_of(work.frame[name])) for value in values)
            steps.append(f"{name} from {old} to {new} in row {position + 1}")
    return f" ({listing(steps)})"


def _as_analysed(work: Work, analysis: Analysis, result: Sensitivity) -> Iterator[str]:
    """The result in the table as it came, and after each kind of the user's decisions."""
    (first, *others), wording, total = result.lines, result.claim.wording, len(observed_rows(analysis))
    if wording.quantity:
        yield f"As its size we report {wording.quantity}, with Scheffé's interval; p-values are for the whole effect."
    rows = f"all {total:,} rows"
    if first.used < total:
        are_groups = result.claim.key[0] == DIFFERENCE and not result.claim.is_of_model
        in_groups = "were in those groups and " if are_groups else ""
        rows = f"the {first.used:,} of {total:,} rows that {in_groups}had the values needed"
    steps = {
        AS_MENDED: f"the corrections{_corrected_values(work, result)}",
        NO_EXCLUDED: "the other exclusions" if result.present.name == BY_YOUR_RULE else "the exclusions",
        BY_YOUR_RULE: "the exclusion by rule",
    }
    decided = [each for each in others if each.name in steps]
    where = f"In the data as they came, with {rows}" if decided else f"With {rows}"
    yield f"{where}, {wording.short_name} {_was(first, result, in_full=True)}."
    for line in decided:
        yield f"After {steps[line.name]}, with {counted(line.used, 'row')}, it {_was(line, result, in_full=True)}."
    if result.present.name == BY_YOUR_RULE:
        yield "The next analyses are alternatives to that rule."


def _named(rows: Indices) -> str:
    return f" ({name_rows(rows)})" if len(rows) <= words.MOST_NAMED else ""


def _without_flagged(result: Sensitivity) -> Iterator[str]:
    outliers, flagged = result.line(NO_OUTLIERS), result.line(NO_BORDERLINE)
    noun = "further outlier" if len(outliers.left_out) > len(outliers.own) else "outlier"
    parts = []
    if len(rows := np.setdiff1d(outliers.chosen, result.coded)):
        parts.append(f"{counted(len(rows), noun)}{_named(rows)}")
    if coded := len(result.coded):
        parts.append(f"{counted(coded, 'row')} that seemed to hold a missing-value code")
    if len(flagged.own) > len(flagged.chosen):
        yield "A subject who lost the rows of one group left the analysis altogether."
    if parts:
        yield f"Without {listing(parts)}, it {_was(outliers, result)}."
    if len(rows := np.setdiff1d(flagged.chosen, outliers.chosen)):
        borderline = f"{counted(len(rows), 'borderline row')}{_named(rows)}{' as well' if parts else ''}"
        yield f"Without {borderline}, it {_was(flagged, result)}."


def _extreme_p(lines: list[Line]) -> str:
    """Their p-value that is nearest the level. All are on one side of that."""
    p_values = [each.estimate.p for each in lines]
    if len(lines) == 1:
        return words.p_text(p_values[0])
    if not lines[0].estimate.is_significant:
        return f"smallest {words.p_text(min(p_values))}"
    return f"{'all' if max(p_values) < SMALLEST_P else 'largest'} {words.p_text(max(p_values))}"


def _by_rules(result: Sensitivity, rules: list[Line]) -> Iterator[str]:
    if not rules:
        return
    criteria = [f"{each.criterion} ({counted(len(each.own), 'row')})" for each in rules]
    if result.claim.is_of_model:  # The paragraph has spelt the model out already.
        criteria = [each.replace(result.claim.regression, "the model") for each in criteria]
    # The later criteria needn't name the outcome again.
    outcome = f"{' or '.join(result.claim.screened)} "
    *by_values, last = [criteria[0], *(each.removeprefix(outcome) for each in criteria[1:])]
    joint = "and" if rules[-1].criterion.startswith(outcome) else "and those with"
    listed = f"{', '.join(by_values)}, {joint} {last}" if by_values else last
    yield f"As a sensitivity analysis, we left out {'in turn ' * (len(rules) > 1)}the rows with {listed}."
    if lost := [each.name for each in rules if not each.estimate.has_test]:
        yield f"Under the {verb(len(lost), 'rule', 'rules')} of {listing(lost)}, no test was possible."
    tested = [each for each in rules if each.estimate.has_test]
    if not any(len(each.own) for each in tested):
        return
    if len(tested) == 1:
        yield f"Under the rule of {tested[0].name}, the estimate {_was(tested[0], result)}."
        return
    ends = words.value_range(tested, result)
    size = (
        f"Under {'the other' if lost else 'these'} rules, the estimate {'ranged from' if ends[1:] else 'was'}"
    )
    significant, others = (
        [each for each in tested if each.estimate.is_significant == side] for side in (True, False)
    )
    test = f"{'always' if significant else 'never'} significant ({_extreme_p(tested)})"
    if significant and others:
        with_these = f"with {listing([each.name for each in significant])} ({_extreme_p(significant)})"
        names = listing([each.name for each in others], most=len(others), joint="or")
        test = f"significant {with_these}, but not with {names} ({_extreme_p(others)})"
    yield f"{size} {' to '.join(ends)}, and the test was {test}."
    yield from words.emptied_cells(result)


def _searched(result: Sensitivity, searches: Sequence[Fewest]) -> Iterator[str]:
    if found := [each for each in searches if each.count]:
        clauses = [
            f"{words.removed(each, result, named=False)} {words.effect(each, result)}" for each in found
        ]
        where = "in the rows that the applied rule left, " if result.present.name == BY_YOUR_RULE else ""
        yield f"{where}a greedy search, confirmed by refitting, showed that removing {'; removing '.join(clauses)}."
        yield "Such rows are chosen to work against the result, which is no evidence that they are errors."
    elif searches:
        yield f"A greedy search found no set of up to half the {searches[0].units} whose removal overturns it."


def claim_paragraph(
    work: Work, analysis: Analysis, result: Sensitivity, searches: Sequence[Fewest] = ()
) -> str:
    """The screening and what was done on it, the model, and then the result under each treatment."""
    wording, robust = result.claim.wording, result.line(ROBUST)
    sentences = [methods_paragraph(work, analysis, in_brief=True), wording.method, wording.caveat]
    sentences += [*words.merged_labels(result), *words.few_subjects(result)]
    sentences += _as_analysed(work, analysis, result)
    if any(each.estimate.has_test for each in result.lines):
        by_robust = " ".join(filter(None, [wording.robust, wording.source]))
        fewer = f", without {counted(len(robust.own), 'row')} with a suspect value" if len(robust.own) else ""
        sentences += [*_without_flagged(result), f"By {by_robust}{fewer}, it {_was(robust, result)}."]
        sentences += _by_rules(result, [each for each in result.lines if each.criterion])
        sentences += [*_searched(result, searches), *words.wald_notes(result, searches)]
    return " ".join(map(sentence, filter(None, sentences)))
