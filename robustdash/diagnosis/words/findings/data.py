"""Sentences on the state of the data: what was left out, and what limits the analysis."""

from collections.abc import Iterator

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.flags import Mark
from robustdash.diagnosis.guards import capped
from robustdash.diagnosis.plan.choice import NOT_IN_THE_FORMULA, REASONS, SURVEY_TOOLS_OWN
from robustdash.diagnosis.plan.column import far_beyond
from robustdash.diagnosis.plan.discrete import MOSTLY_TIED, POINT_MASS
from robustdash.diagnosis.plan.relations import Breach
from robustdash.diagnosis.regression.result import LinearResult
from robustdash.diagnosis.suggested import judge_of
from robustdash.diagnosis.words.findings.base import Finding, about, sampled_rows
from robustdash.diagnosis.words.findings.headline import by_chance
from robustdash.estimators.arrays import Indices, median
from robustdash.estimators.scatter.planes import plane_offsets
from robustdash.estimators.scatter.ties import MOST_POINTS, copies_of_each_row, mostly_repeats
from robustdash.tables.column import numbers
from robustdash.wording import counted, listing, name_rows, quote, quoted_list, sentence, verb, whole_percent

# A sentence names up to this many columns, and counts the rest. The list of those set aside may be longer.
MOST_LISTED, MOST_SET_ASIDE = 3, 8
# A level with no more rows than this can't be checked.
SMALL_LEVEL = 2
# A column is called costly if its missing values alone keep out at least this share of the rows, and this many.
COSTLY_SHARE, COSTLY_ROWS = 0.1, 5
# Distances and regressions prove little with fewer rows than this for each column, or than this in all.
ROWS_PER_COLUMN, FEW_FOR_A_FIT = 5, 10
# The cell model proves little with fewer rows than this, however many columns there are.
FEW_FOR_CELLS = 25


def set_aside(analysis: Analysis) -> Iterator[Finding]:
    """List the columns that were not analysed, each with the reason."""
    choice, subjects = analysis.plan.choice, analysis.checked.subjects
    causes, judge = [], judge_of(analysis)
    suggested = (*judge.candidate.subject, judge.candidate.weights) if judge else ()
    unused = {name: reason for name, reason in choice.set_aside.items() if name not in suggested}
    for name, reason in unused.items():
        # The label goes without saying, unless it is a number that the user may have meant as a measurement.
        if reason in (SURVEY_TOOLS_OWN, NOT_IN_THE_FORMULA) or (
            name == choice.label and reason != REASONS["code"]
        ):
            continue
        if subjects and name in (*subjects.names, *subjects.time):  # `problems.guesses` names these.
            continue
        use = "; rows that share one are compared" if name in analysis.plan.predicting_categories else ""
        causes.append(f"{quote(name)} ({reason}{use})")
    survey_columns = [name for name, reason in choice.set_aside.items() if reason == SURVEY_TOOLS_OWN]
    if survey_columns:
        causes.insert(0, f"the survey tool's own columns ({quoted_list(survey_columns, MOST_LISTED)})")
    if unnamed := [
        name for name, reason in unused.items() if reason == NOT_IN_THE_FORMULA and name != choice.label
    ]:
        causes.append(f"{quoted_list(unnamed, MOST_LISTED)} (not in the formula)")
    if causes:
        yield Finding(f"Set aside: {listing(causes, most=MOST_SET_ASIDE)}.", about_columns=True)


def excluded(analysis: Analysis) -> Iterator[Finding]:
    rows = np.array(analysis.settings.exclude, dtype=np.intp) - 1
    if len(rows):
        yield Finding(f"{counted(len(rows), 'row')} left out at your request: {name_rows(rows)}.", rows)


def summaries(analysis: Analysis) -> Iterator[Finding]:
    """Report the rows, such as totals, that summarise other rows and were not judged."""
    if found := analysis.plan.choice.summaries:
        rows = np.array(list(found))
        labels = quoted_list(dict.fromkeys(filter(None, found.values())))
        named = f" ({labels})" if labels else ""
        what = verb(len(rows), "is a summary of other rows, and was", "are summaries of other rows, and were")
        yield Finding(f"{sentence(name_rows(rows))}{named} {what} not judged.", rows)


def _left_out_on_purpose(analysis: Analysis) -> list[int]:
    """The positions of the excluded rows and the summaries, which are left out whatever their cells hold."""
    return [*(row - 1 for row in analysis.settings.exclude), *analysis.plan.choice.summaries]


def _costly_column(analysis: Analysis, rows: Indices, gain: str) -> str:
    """Advice to leave out the column whose missing values alone keep many of these rows out, or "".

    `rows` are positions in the table, and `gain` completes "to have them …".
    """
    missing = analysis.plan.missing
    missing_in_row = np.sum([mask[rows] for mask in missing.values()], axis=0)
    costs = {
        name: int((mask[rows] & (missing_in_row == 1)).sum())
        for name, mask in missing.items()
        if name not in analysis.settings.response  # A response can't be left out.
    }
    if not costs or analysis.plan.width <= 1:
        return ""
    name, total = max(costs, key=costs.__getitem__), len(analysis.frame)
    if costs[name] < max(COSTLY_SHARE * total, COSTLY_ROWS):
        return ""
    cost = f"{counted(costs[name], 'row')} ({whole_percent(costs[name] / total)})"
    return f" Column {quote(name)} alone costs {cost}. Leave it out of the fit to have them {gain}."


def _incomplete_columns(analysis: Analysis, rows: Indices) -> str:
    """The columns that are missing in any of these rows, listed in words, or "" if there are none."""
    missing = analysis.plan.missing
    return quoted_list([name for name in missing if missing[name][rows].any()], MOST_LISTED)


def skipped(analysis: Analysis) -> Iterator[Finding]:
    """Report the rows that got no verdict because of their missing values."""
    if not (missing := analysis.plan.missing):
        return
    is_skipped = np.any(list(missing.values()), axis=0)
    is_skipped[_left_out_on_purpose(analysis)] = False
    is_skipped[analysis.rows] = False
    rows = np.flatnonzero(is_skipped)
    if not len(rows):
        return
    were, columns = verb(len(rows), "was", "were"), _incomplete_columns(analysis, rows)
    cause = f"for want of a usable value in {columns}"
    text = f"{counted(len(rows), 'row')} {were} skipped {cause}: {name_rows(rows)}."
    remedy = _costly_column(analysis, rows, "judged")
    yield Finding(text + remedy, rows, about_columns=bool(remedy))


def outside_the_regression(analysis: Analysis) -> Iterator[Finding]:
    """Report the rows that the regression could not use, and that were judged on their cells alone."""
    rows = analysis.rows[~analysis.plan.is_complete]
    if not len(rows):
        return
    columns = _incomplete_columns(analysis, rows)
    cause = f"with a missing value in {columns}" if columns else "with a level that no complete row has"
    are, judged = verb(len(rows), "is", "are"), verb(len(rows), "was judged on its", "were judged on their")
    text = f"{counted(len(rows), 'row')} {cause} {are} not in the regression, and {judged} other cells."
    remedy = _costly_column(analysis, rows, "fitted") if columns else ""
    yield Finding(text + remedy, rows, about_columns=bool(remedy))


def far_among_skipped(analysis: Analysis) -> Iterator[Finding]:
    """Point out wild values in skipped rows, which get no verdict and would otherwise pass unseen."""
    plan = analysis.plan
    unjudged = np.setdiff1d(np.flatnonzero(plan.places < 0), _left_out_on_purpose(analysis))
    if not len(unjudged):
        return
    regular = analysis.flags.marks < Mark.OUTLIER
    for column in [*plan.responses, *plan.measured]:
        values = numbers(analysis.plan.frame[column.name])[unjudged]
        usual = column.raw[regular]
        far = far_beyond(values, usual[np.isfinite(usual)])
        if far.any():
            rows = unjudged[far]
            have, such_as = verb(len(rows), "has a value", "have values"), verb(len(rows), "", "such as ")
            what = f"of {quote(column.name)} far beyond the others: {such_as}{column.show(values[far][0])}"
            text = f"{sentence(name_rows(rows))} could not be judged, but {have} {what}."
            yield Finding(text, rows, leading=True)


def judged_though_incomplete(analysis: Analysis) -> Iterator[Finding]:
    """Report the rows that have missing values, and were judged on their other cells."""
    plan = analysis.plan
    # A problem whose cells count as missing says so in its own finding, so only the table's own count here.
    measured = [name for name in plan.missing if name in plan.choice.measured]
    missing = {name: ~np.isfinite(numbers(analysis.frame[name]))[plan.rows] for name in measured}
    names = quoted_list([name for name in missing if missing[name].any()], MOST_LISTED)
    if names and not plan.design:
        rows = plan.rows[np.any(list(missing.values()), axis=0)]
        judged = verb(len(rows), "was judged on its", "were judged on their")
        text = f"{counted(len(rows), 'row')} with a missing value in {names} {judged} other cells."
        yield Finding(text, rows)


def _relation(breach: Breach, broken: Indices) -> str:
    """The sentence on an exact relation. `broken` has the positions of the rows that break it."""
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
    """Report the relations that every row keeps. Only the first is spelt out; the methods paragraph has all."""
    if kept := [breach for breach in analysis.plan.breaches if not len(breach.rows)]:
        text = _relation(kept[0], kept[0].rows)
        if others := [quote(breach.relation.set_aside) for breach in kept[1:]]:
            text += f" Likewise {listing(others, most=MOST_LISTED)}, which other columns determine."
        yield Finding(text, about_columns=True)


def planes(analysis: Analysis) -> Iterator[Finding]:
    """Report columns that the distances' estimator found to be exactly related, or almost so."""
    if (standard := analysis.plan.fits.standard) is None:
        return
    for plane in analysis.plan.fits.distances("auto").planes:
        weights = zip(analysis.plan.measured, plane, strict=False)
        names = quoted_list(column.name for column, weight in weights if weight)
        off = plane_offsets(standard.data, plane) != 0
        if off.mean() < 0.5:
            yield about(analysis, off, f"{names} satisfy an exact linear relation, except in {{rows}}.")
        else:
            text = f"{names} are almost exactly related, so small departures from that count as large."
            yield Finding(text, about_columns=True)


def small_levels(analysis: Analysis) -> Iterator[Finding]:
    """Warn of levels in a regression that have too few rows to be checked."""
    if (design := analysis.plan.design) is None:
        return
    levels = np.flatnonzero(design.is_level)
    if names := [quote(design.terms[j].name) for j in levels if design.matrix[:, j].sum() <= SMALL_LEVEL]:
        yield Finding(
            f"{listing(names)} {verb(len(names), 'has', 'have')} only a row or two. A lone row can't be checked, "
            "and when two disagree, either may be the wrong one.",
            about_columns=True,
        )


def tied_columns(analysis: Analysis) -> Iterator[Finding]:
    """Report the columns that have one value in most rows, and so need another scale than the MAD."""
    tied = [column for column in analysis.plan.measured if column.commonest[1] > MOSTLY_TIED]
    if not tied:
        return
    if len(tied) > 1:
        names = quoted_list(each.name for each in tied)
        fact = f"Columns {names} are tied: each has one value in most rows"
    else:
        value, share = tied[0].commonest
        where = f"in {whole_percent(share)} of the rows"
        fact = f"Column {quote(tied[0].name)} is tied: it is {tied[0].show(value)} {where}"
    text = f"{fact}, so its MAD is 0. A fallback scale, from the rows that differ, is used."
    yield Finding(text, about_columns=True)


def many_zeros(analysis: Analysis) -> Iterator[Finding]:
    """Report the columns that are 0 in many rows, but too few to count as tied."""
    shares = []
    for column in analysis.plan.measured:
        value, share = column.commonest
        if value == 0 and POINT_MASS <= share <= MOSTLY_TIED:
            shares.append(f"{quote(column.name)} is 0 in {whole_percent(share)}")
    if shares:
        yield Finding(f"Column {listing(shares, most=MOST_LISTED)} of the rows.", about_columns=True)


def _is_flat(analysis: Analysis) -> bool:
    """Whether another model judged the rows, since the stated one's robust fit only found their commonest value."""
    result = analysis.regression
    return isinstance(result, LinearResult) and bool(
        result.judged and result.fit.exact and not result.fit.coef[1:].any()
    )


def tied_response(analysis: Analysis) -> Iterator[Finding]:
    """Warn if the response is so tied that least squares had to stand in for the robust fit."""
    if (result := analysis.regression) is None or not (result.too_tied or _is_flat(analysis)):
        return
    response = analysis.design.responses[0]
    value, share = response.commonest
    fact = (
        f"The response {quote(response.name)} is {response.show(value)} in {whole_percent(share)} of the rows"
    )
    sound = "" if result.left_out is None else " on the rows without a wrong cell"
    if result.judged:
        outcome = (
            f"the linear model's coefficients are those of least squares{sound}"
            if result.too_tied
            else "the linear model's robust coefficients are 0"
        )
        yield Finding(f"{fact}: too tied for a high-breakdown linear fit, so {outcome}.")
    else:
        yield Finding(
            f"{fact}: too tied for a high-breakdown fit, which would call every other row an outlier. "
            f"Least squares{sound} judges the rows instead, and outliers can hide from it.",
            about_columns=True,
        )


def repeats(analysis: Analysis) -> Iterator[Finding]:
    """Warn if most rows are copies of a few points, which makes the cutoffs unreliable."""
    plan = analysis.plan
    if len(plan.measured) < 2:
        return
    # A common point would be a common value in every column, so one column can spare us the search.
    if not plan.missing and plan.measured[0].commonest[1] < 1 / (2 * MOST_POINTS):
        return
    sample = sampled_rows(analysis)
    with np.errstate(all="ignore"):
        values = np.array([each.raw[sample] / each.spread for each in [*plan.measured, *plan.responses]])
    values = capped(values[:, ~np.isnan(values).any(axis=0)])
    if not values.size:
        return
    copies = copies_of_each_row(values - median(values)[:, None])
    common = mostly_repeats(copies)
    if common.any():
        # Each of a point's k copies adds 1/k, so this counts the distinct points.
        points = round(float((1 / copies[common]).sum()))
        yield Finding(
            f"Most rows ({whole_percent(common.mean())}) repeat just {counted(points, 'point')}. They are "
            "taken as the bulk of the data, but the cutoffs are only a rough guide here."
        )


def few_rows(analysis: Analysis) -> Iterator[Finding]:
    n, p = int(analysis.plan.is_complete.sum()), analysis.plan.width
    if analysis.plan.choice.by_cells:
        enough, remedy = FEW_FOR_CELLS, "More rows"
    else:
        enough, remedy = max(ROWS_PER_COLUMN * p, FEW_FOR_A_FIT), "More rows or fewer columns"
    if n < enough:
        yield Finding(
            f"With only {n} rows for {counted(p, 'column')}, a row must be very far out to be caught, so "
            f"“regular” proves little. {remedy} would sharpen the verdicts."
        )


def method_notes(analysis: Analysis) -> Iterator[Finding]:
    """Pass on whatever the estimators noted about their own fits."""
    yield from map(Finding, analysis.distances.notes if analysis.distances else ())
    yield from map(
        Finding, analysis.regression.fit.notes if analysis.regression and not _is_flat(analysis) else ()
    )


def textbook_cutoff(analysis: Analysis) -> Iterator[Finding]:
    """Warn of how many clean rows the textbook cutoff flags, if it is in use."""
    if analysis.settings.cutoffs == "chi2":
        yield Finding(by_chance(analysis))


# The finders of rows that were not judged in full.
LEFT_OUT = (summaries, skipped, outside_the_regression)
# The finders of what may make the verdicts wrong or incomplete.
WARNINGS = (tied_response, textbook_cutoff, broken_relations, *LEFT_OUT, few_rows, repeats, method_notes)
# The finders of lesser notes on how the table was treated.
NOTES = (set_aside, kept_relations, excluded, judged_though_incomplete, small_levels, tied_columns)
