"""Sentences on the state of the data: what was left out, and what limits the analysis."""

from collections.abc import Iterator

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.evidence.evidence import Mark
from robustdash.diagnosis.phrases import name_rows, sentence, verb, whole_percent
from robustdash.diagnosis.plan.choice import REASONS, SURVEY_TOOLS_OWN
from robustdash.diagnosis.plan.column import far_beyond
from robustdash.diagnosis.plan.discrete import MOSTLY_TIED, SPIKE
from robustdash.diagnosis.plan.guards import capped
from robustdash.diagnosis.plan.plan import judges_gaps
from robustdash.diagnosis.plan.relations import Breach
from robustdash.diagnosis.plan.roles import numbers
from robustdash.diagnosis.words.findings.base import Finding, about, sampled_rows
from robustdash.diagnosis.words.findings.headline import by_chance
from robustdash.estimators.arrays import Indices, median
from robustdash.estimators.scatter.planes import plane_offsets
from robustdash.estimators.scatter.ties import copies_of_each_row, mostly_repeats
from robustdash.tables.wording import counted, listing, quote

MOST_LISTED, MOST_SET_ASIDE = 3, 8  # columns that a sentence names
SMALL_LEVEL = 2  # rows
COSTLY_SHARE, COSTLY_ROWS = 0.1, 5  # that one column's gaps must cost for it to be named
ROWS_PER_COLUMN, FEW_FOR_A_FIT = 5, 10  # rows, under which distances and regressions prove little
FEW_ROWS = 25  # for judging cells, however many columns there are


def set_aside(analysis: Analysis) -> Iterator[Finding]:
    choice, subjects = analysis.plan.choice, analysis.checked.subjects
    causes = []
    for name, reason in choice.set_aside.items():
        # The label goes without saying, unless it is a number that the user may have meant as a measurement.
        if reason == SURVEY_TOOLS_OWN or (name == choice.label and reason != REASONS["code"]):
            continue
        if subjects and name in (*subjects.names, *subjects.time):  # another finding tells of these
            continue
        use = "; rows that share one are compared" if name in analysis.plan.predicting_categories else ""
        causes.append(f"{quote(name)} ({reason}{use})")
    if own := [quote(name) for name, reason in choice.set_aside.items() if reason == SURVEY_TOOLS_OWN]:
        causes.insert(0, f"the survey tool's own columns ({listing(own, most=MOST_LISTED)})")
    if causes:
        yield Finding(f"Set aside: {listing(causes, most=MOST_SET_ASIDE)}.", about_columns=True)


def excluded(analysis: Analysis) -> Iterator[Finding]:
    if len(rows := np.array(analysis.settings.exclude, dtype=np.intp) - 1):
        yield Finding(f"{counted(len(rows), 'row')} left out at your request: {name_rows(rows)}.", rows)


def summaries(analysis: Analysis) -> Iterator[Finding]:
    if found := analysis.plan.choice.summaries:
        rows, labels = np.array(list(found)), list(dict.fromkeys(filter(None, found.values())))
        named = f" ({listing([quote(label) for label in labels])})" if labels else ""
        what = verb(len(rows), "is a summary of other rows, and was", "are summaries of other rows, and were")
        yield Finding(f"{sentence(name_rows(rows))}{named} {what} not judged.", rows)


def _on_purpose(analysis: Analysis) -> list[int]:
    """The positions of the rows that are left out whatever their cells."""
    return [*(row - 1 for row in analysis.settings.exclude), *analysis.plan.choice.summaries]


def _costly_column(analysis: Analysis, rows: Indices, gain: str) -> str:
    """Advice on the column whose gaps alone keep many of these `rows` of the table out."""
    missing = analysis.plan.missing
    gaps = np.sum([mask[rows] for mask in missing.values()], axis=0)
    costs = {
        name: int((mask[rows] & (gaps == 1)).sum())
        for name, mask in missing.items()
        if name not in analysis.settings.response  # which can't be left out
    }
    if not costs or len(analysis.plan.terms) <= 1:
        return ""
    name, total = max(costs, key=costs.__getitem__), len(analysis.frame)
    if costs[name] < max(COSTLY_SHARE * total, COSTLY_ROWS):
        return ""
    cost = f"{counted(costs[name], 'row')} ({whole_percent(costs[name] / total)})"
    where = " of the trusted table" if analysis.is_batch else ""
    return f" Column {quote(name)} alone costs {cost}. Leave it out{where} to have them {gain}."


def _gappy_columns(analysis: Analysis, rows: Indices) -> str:
    names = [quote(name) for name, mask in analysis.plan.missing.items() if mask[rows].any()]
    return listing(names, most=MOST_LISTED) if names else ""


def skipped(analysis: Analysis) -> Iterator[Finding]:
    if not (missing := analysis.plan.missing):
        return
    has_gap = np.any(list(missing.values()), axis=0)
    has_gap[_on_purpose(analysis)] = has_gap[analysis.rows] = False
    if not len(rows := np.flatnonzero(has_gap)):
        return
    text = (
        f"{counted(len(rows), 'row')} {verb(len(rows), 'was', 'were')} skipped for want of a usable value in "
        f"{_gappy_columns(analysis, rows)}: {name_rows(rows)}."
    )
    remedy = _costly_column(analysis, rows, "judged")
    yield Finding(text + remedy, rows, about_columns=bool(remedy))


def outside_the_regression(analysis: Analysis) -> Iterator[Finding]:
    if not len(rows := analysis.rows[~analysis.plan.is_complete]):
        return
    columns = _gappy_columns(analysis, rows)
    cause = f"with a gap in {columns}" if columns else "with a level that no complete row has"
    are, judged = verb(len(rows), "is", "are"), verb(len(rows), "was judged on its", "were judged on their")
    text = f"{counted(len(rows), 'row')} {cause} {are} not in the regression, and {judged} other cells."
    remedy = _costly_column(analysis, rows, "fitted") if columns else ""
    yield Finding(text + remedy, rows, about_columns=bool(remedy))


def far_among_skipped(analysis: Analysis) -> Iterator[Finding]:
    """A skipped row gets no verdict, but a wild value in it must not pass unseen."""
    plan = analysis.plan
    unjudged = np.setdiff1d(np.flatnonzero(plan.places < 0), _on_purpose(analysis))
    if not len(unjudged):
        return
    regular = analysis.evidence.marks < Mark.OUTLIER
    for column in [*plan.responses, *plan.measured]:
        values, known = numbers(analysis.seen[column.name])[unjudged], column.raw[regular]
        if (far := far_beyond(values, known[np.isfinite(known)])).any():
            rows, such = unjudged[far], "" if far.sum() == 1 else "such as "
            text = (
                f"{sentence(name_rows(rows))} could not be judged, but {verb(len(rows), 'has a value', 'have values')} "
                f"of {quote(column.name)} far beyond the others: {such}{column.show(values[far][0])}."
            )
            yield Finding(text, rows, leading=True)


def judged_with_gaps(analysis: Analysis) -> Iterator[Finding]:
    plan = analysis.plan
    # The problems tell of the cells that they made gaps.
    gappy = {
        name: ~np.isfinite(numbers(analysis.frame[name]))[plan.rows]
        for name in plan.missing
        if name in plan.choice.measured
    }
    gappy = {name: mask for name, mask in gappy.items() if mask.any()}
    if gappy and not plan.responses:
        rows = plan.rows[np.any(list(gappy.values()), axis=0)]
        names = listing([quote(name) for name in gappy], most=MOST_LISTED)
        judged = verb(len(rows), "was judged on its", "were judged on their")
        yield Finding(f"{counted(len(rows), 'row')} with a gap in {names} {judged} other cells.", rows)


def _relation(breach: Breach, broken: Indices) -> str:
    relation = breach.relation
    where = f"in every row but {name_rows(broken)}" if len(broken) else "in every row"
    if relation.rounded:
        where += ", to within rounding"
    return f"{relation.column} = {relation.formula} {where}, so {quote(relation.set_aside)} was set aside."


def broken_relations(analysis: Analysis) -> Iterator[Finding]:
    for breach in analysis.plan.breaches:
        if len(broken := analysis.rows[breach.rows]):
            yield Finding(_relation(breach, broken), broken)


def kept_relations(analysis: Analysis) -> Iterator[Finding]:
    """The methods paragraph spells them all out."""
    if kept := [breach for breach in analysis.plan.breaches if not len(breach.rows)]:
        text = _relation(kept[0], kept[0].rows)
        if others := [quote(breach.relation.set_aside) for breach in kept[1:]]:
            text += f" Likewise {listing(others, most=MOST_LISTED)}, which other columns determine."
        yield Finding(text, about_columns=True)


def planes(analysis: Analysis) -> Iterator[Finding]:
    if analysis.settings.adaptive:  # its verdicts don't rest on the distances
        return
    if (standard := analysis.plan.standard) is None:
        return
    for plane in analysis.fits.distances("auto").planes:
        names = [quote(c.name) for c, weight in zip(analysis.plan.measured, plane, strict=False) if weight]
        off = plane_offsets(standard.data, plane) != 0
        if off.mean() < 0.5:
            yield about(
                analysis, off, f"{listing(names)} satisfy an exact linear relation, except in {{rows}}."
            )
        else:
            text = (
                f"{listing(names)} are almost exactly related, so small departures from that count as large."
            )
            yield Finding(text, about_columns=True)


def small_levels(analysis: Analysis) -> Iterator[Finding]:
    plan = analysis.plan.complete
    indicators = range(len(plan.measured), len(plan.terms))
    if names := [quote(plan.terms[j]) for j in indicators if plan.design[:, j].sum() <= SMALL_LEVEL]:
        yield Finding(
            f"{listing(names)} {verb(len(names), 'has', 'have')} only a row or two. A lone row can't be checked, "
            "and when two disagree, either may be the wrong one.",
            about_columns=True,
        )


def ties(analysis: Analysis) -> Iterator[Finding]:
    plan = analysis.plan
    tied = [column for column in plan.measured if column.commonest[1] > MOSTLY_TIED]
    zeros = [
        each for each in plan.measured if SPIKE <= each.commonest[1] <= MOSTLY_TIED and each.commonest[0] == 0
    ]
    if len(tied) > 1:
        yield Finding(
            f"Columns {listing([quote(each.name) for each in tied])} are tied: each has one value in most rows, so "
            "its MAD is 0. A fallback scale, from the rows that differ, is used.",
            about_columns=True,
        )
    elif tied:
        value, share = tied[0].commonest
        yield Finding(
            f"Column {quote(tied[0].name)} is tied: it is {tied[0].show(value)} in {whole_percent(share)} "
            "of the rows, so its MAD is 0. A fallback scale, from the rows that differ, is used.",
            about_columns=True,
        )
    if zeros and not analysis.settings.adaptive:
        shares = [f"{quote(each.name)} is 0 in {whole_percent(each.commonest[1])}" for each in zeros]
        yield Finding(f"Column {listing(shares, most=MOST_LISTED)} of the rows.", about_columns=True)


def tied_response(analysis: Analysis) -> Iterator[Finding]:
    if analysis.model.response_too_tied:
        response = analysis.plan.complete.responses[0]
        value, share = response.commonest
        sound = "" if analysis.left_out is None else " on the rows without a wrong cell"
        yield Finding(
            f"The response {quote(response.name)} is {response.show(value)} in {whole_percent(share)} of the "
            "rows: too tied for a high-breakdown fit, which would call every other row an outlier. "
            f"Least squares{sound} judges the rows instead, and outliers can hide from it.",
            about_columns=True,
        )


def repeats(analysis: Analysis) -> Iterator[Finding]:
    plan = analysis.plan
    if len(plan.measured) < 2:
        return
    sample = sampled_rows(analysis)
    with np.errstate(all="ignore"):
        values = np.array([each.raw[sample] / each.spread for each in [*plan.measured, *plan.responses]])
    values = capped(values[:, ~np.isnan(values).any(axis=0)])
    if not values.size:
        return
    copies = copies_of_each_row(values - median(values)[:, None])
    if (common := mostly_repeats(copies)).any():
        points = round(float((1 / copies[common]).sum()))
        yield Finding(
            f"Most rows ({whole_percent(common.mean())}) repeat just {counted(points, 'point')}. They are "
            "taken as the bulk of the data, but the cutoffs are only a rough guide here."
        )


def few_rows(analysis: Analysis) -> Iterator[Finding]:
    n, p = len(analysis.plan.complete.rows), len(analysis.plan.terms)
    if judges_gaps(analysis.settings):
        enough, remedy = FEW_ROWS, "More rows"
    else:
        enough, remedy = max(ROWS_PER_COLUMN * p, FEW_FOR_A_FIT), "More rows or fewer columns"
    if n < enough:
        yield Finding(
            f"With only {n} rows for {counted(p, 'column')}, a row must be very far out to be caught, so "
            f"“regular” proves little. {remedy} would sharpen the verdicts."
        )


def method_notes(analysis: Analysis) -> Iterator[Finding]:
    yield from map(Finding, analysis.model.distances.notes if analysis.model.distances else ())
    yield from map(Finding, analysis.model.residuals.fit.notes if analysis.model.residuals else ())


def textbook_cutoff(analysis: Analysis) -> Iterator[Finding]:
    if analysis.settings.cutoffs == "chi2":
        yield Finding(by_chance(analysis))


WARNINGS = (
    tied_response,
    textbook_cutoff,
    broken_relations,
    summaries,
    skipped,
    outside_the_regression,
    few_rows,
    repeats,
    method_notes,
    planes,
)
NOTES = (set_aside, kept_relations, excluded, judged_with_gaps, small_levels, ties)
