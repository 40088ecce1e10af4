"""A methods paragraph that a researcher can adapt. It tells what happened, in the order in which it did.

Each decision is followed by a refit, which would report the rows that are left, and none of the outliers that were
dealt with. So a decision records the `Screening` that it acts on, unless an earlier record covers it. A *round* is
one such screening, with the decisions up to the next.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.decisions import Decision, Screening, rows_with_action
from robustdash.diagnosis.pipeline import with_all_rows
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.figures.core.rows import NO_ROWS
from robustdash.report.screening import brief_method, in_words, options_of, screening_of
from robustdash.report.work import Work
from robustdash.wording import counted, listing, verb


def _joined(parts: list[Indices]) -> Indices:
    return np.unique(np.concatenate([NO_ROWS, *parts]))


def with_screening(decision: Decision, earlier: list[Decision], analysis: Analysis) -> Decision:
    """The decision, with a record of the `analysis` that it was made on if the paragraph will need one.

    It will if the decision judges rows, by excluding them or by acting on outliers, and the `earlier` decisions'
    records don't tell of these settings or these outliers. To settle a problem with cells or copies is only cleaning.
    """
    outliers = np.intersect1d(decision.positions, analysis.rows[analysis.flags.outliers])
    if decision.action == "exclude":
        judges_rows = not decision.drops_copies
    else:
        judges_rows = bool(len(outliers)) and (decision.action == "keep" or not decision.problem)
    records = [each.screening for each in earlier if each.screening]
    is_told = bool(records) and records[-1].options == options_of(analysis.settings)
    if not judges_rows or (is_told and np.isin(outliers, _joined([each.outliers for each in records])).all()):
        return decision
    return replace(decision, screening=screening_of(analysis))


def _with_a_record(work: Work, analysis: Analysis) -> list[Decision]:
    """The decisions, of which one has a screening if any row was excluded for more than being a copy.

    Rows that a program, a link or an earlier release excluded have no record. They are told against a screening of
    all the rows, which comes after any corrections.
    """
    decisions = work.decisions
    by_settings = np.array(analysis.settings.exclude, dtype=np.intp) - 1
    unrecorded = np.setdiff1d(by_settings, np.flatnonzero(work.excluded))
    if len(unrecorded):
        decisions = [Decision("exclude", unrecorded), *decisions]
    exclusions = [each for each in decisions if each.action == "exclude"]
    if any(each.screening for each in decisions) or all(each.drops_copies for each in exclusions):
        return decisions
    try:
        screening = screening_of(with_all_rows(analysis))
    except DataError:  # Those rows can't be fitted, so they were left out before any screening.
        return decisions
    first, *others = [each for each in decisions if each.action != "mend"]
    mends = [each for each in decisions if each.action == "mend"]
    return [*mends, replace(first, screening=screening), *others]


def _corrections(decisions: list[Decision]) -> Iterator[str]:
    """Phrases for what became of the corrected cells. To blank a value is to remove it, and must say so."""
    is_blank: dict[str, dict[int, bool]] = {}
    for correction in (each for decision in decisions for each in decision.corrections):
        cells = zip(correction.positions.tolist(), correction.values, strict=True)
        is_blank.setdefault(correction.column, {}).update((at, value is None) for at, value in cells)
    for blanked, wording in ((False, "corrected {} of {}"), (True, "set {} of {} to missing")):
        # This has a column's name once for each of its cells.
        if names := [name for name in is_blank for each in is_blank[name].values() if each == blanked]:
            yield wording.format(counted(len(names), "value"), in_words(names))


def _exclusions(rows: Indices, outliers: Indices | None) -> list[str]:
    """Phrases for what "we excluded". `outliers` are those found so far, or None before any screening."""
    if outliers is None:
        return [counted(len(rows), "row")] if len(rows) else []
    flagged = int(np.isin(rows, outliers).sum())
    phrases = [counted(flagged, "outlier")] if flagged else []
    if others := len(rows) - flagged:
        phrases.append(f"{counted(others, 'row')} not flagged as {verb(others, 'an outlier', 'outliers')}")
    return phrases


def _deeds(earlier: list[Decision], own: list[Decision], total: int, outliers: Indices | None) -> str:
    """What one round's `own` decisions came to, as in "corrected 1 value of age, and kept 2 outliers"."""
    was_out, is_out = (rows_with_action(each, total, "exclude") for each in (earlier, earlier + own))
    was_kept, is_kept = (rows_with_action(each, total, "keep") for each in (earlier, earlier + own))
    excluded = np.flatnonzero(is_out & ~was_out)
    is_a_copy = np.isin(excluded, _joined([each.positions for each in own if each.drops_copies]))
    deeds = list(_corrections(own))
    if count := int(is_a_copy.sum()):
        deeds.append(f"dropped {counted(count, 'row')} that {verb(count, 'was', 'were')} entered twice")
    others = excluded[~is_a_copy]
    for decision in (each for each in own if each.rule):
        if count := int(np.isin(others, decision.positions).sum()):
            when = (
                "set before we saw the data"
                if decision.is_planned
                else "chosen after we had seen the results"
            )
            deeds.append(
                f"excluded {counted(count, 'row')} with {decision.rule} (a rule {when}, and applied once)"
            )
            others = np.setdiff1d(others, decision.positions)
    if phrases := _exclusions(others, outliers):
        deeds.append(f"excluded {listing(phrases)}")
    if count := int((was_out & ~is_out).sum()):
        deeds.append(f"put back {counted(count, 'row')} that had been left out")
    kept = np.flatnonzero(is_kept & ~was_kept & ~was_out)
    if outliers is not None and (count := int(np.isin(kept, outliers).sum())):
        deeds.append(f"kept {counted(count, 'outlier')}")
    # A deed may have an "and" of its own, so a comma sets the last one off.
    return f"{', '.join(deeds[:-1])}, and {deeds[-1]}" if len(deeds) > 1 else "".join(deeds)


def _counts(screening: Screening) -> str:
    outliers = counted(len(screening.outliers), "outlier")
    return f"{outliers} and {counted(screening.borderline, 'borderline row')}"


def _opening(screening: Screening, cleaning: str) -> str:
    """The sentences on the first screening. `cleaning` is what was done before it."""
    scope = counted(screening.total, "row")
    if screening.rows < screening.total:
        scope = f"{screening.rows:,} of {scope} (the rest were incomplete, excluded or summaries)"
    before = f" Before that, we {cleaning}." if cleaning else ""
    screened = f"We screened {scope} for outliers with robustdash {screening.version}."
    return f"{screened}{before} {screening.method} This gave {_counts(screening)}."


def _again(screening: Screening, previous: Screening) -> str:
    """The sentences on a later screening. Its method is told only if the settings have changed."""
    rows, found = counted(screening.rows, "row"), _counts(screening)
    if screening.options != previous.options:
        return f"We then screened {rows} with other settings. {screening.method} This gave {found}."
    cutoff = f", with a cutoff of {screening.cutoff}," if screening.cutoff else ""
    return f"A new fit to {rows}{cutoff} then gave {found}."


def methods_paragraph(work: Work, analysis: Analysis, in_brief: bool = False) -> str:
    """`analysis` is the present one. If rows were excluded without a record, this fits the table again.

    `in_brief` gives the present method a single sentence.
    """
    latest = screening_of(analysis)
    decisions, total = _with_a_record(work, analysis), len(analysis.frame)
    # The decisions before the first of these bounds are cleaning. Each round lies between two bounds.
    bounds = [*(number for number, each in enumerate(decisions) if each.screening), len(decisions)]
    screenings = [*(each.screening for each in decisions if each.screening), latest]
    cleaning = _deeds([], decisions[: bounds[0]], total, None)
    if codes := work.read_options.missing_codes:
        cleaning = f"read {in_words(codes)} as missing" + (f", and {cleaning}" if cleaning else "")

    def told(screening: Screening) -> Screening:
        is_shortened = in_brief and screening.options == latest.options
        return (
            replace(screening, method=brief_method(analysis, screening.cutoff)) if is_shortened else screening
        )

    sentences, outliers = [_opening(told(screenings[0]), cleaning)], NO_ROWS
    for (start, end), (screening, following) in zip(pairwise(bounds), pairwise(screenings), strict=True):
        outliers = np.union1d(outliers, screening.outliers)
        if deeds := _deeds(decisions[:start], decisions[start:end], total, outliers):
            sentences.append(f"We {deeds}.")
        is_corrected = any(each.corrections for each in decisions[start:end])
        is_new = (following.rows, following.method) != (screening.rows, screening.method)
        if is_corrected or is_new or following is not latest:
            sentences.append(_again(told(following), screening))
    if not any(rows_with_action(decisions[:end], total, "exclude").any() for end in bounds):
        sentences.append("No row was excluded.")
    return " ".join(sentences)


def batch_paragraph(work: Work, batch: Analysis) -> str:
    """The paragraph on the trusted table, continued with the new rows that were judged by it."""
    latest = screening_of(batch)
    new = f"We then judged {counted(latest.rows, 'new row')} by that model, without fitting it again."
    return f"{methods_paragraph(work, batch.trusted)} {new} This gave {_counts(latest)}."
