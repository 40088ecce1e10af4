"""The findings: a few plain sentences on the whole table.

A finder is a function that takes an analysis and yields any number of `Finding`s. The modules beside this one
hold the finders, and the lists below say which run for each kind of analysis, and in what order.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.words.findings import adaptive, batch, data, fits, model, problems, shape
from robustdash.diagnosis.words.findings.base import Finding
from robustdash.diagnosis.words.findings.headline import headline
from robustdash.errors import DataError
from robustdash.progress import checkpoint
from robustdash.shortening import telling_apart
from robustdash.wording import verb

# This many findings are shown besides the headline. Pages and the report fold the rest away.
MOST_SHOWN = 5

Finder = Callable[[Analysis], Iterable[Finding]]

# Under the adaptive model, these may give findings that stand beside the headline. They must be quick,
# because `leading_findings` runs them without the others.
LEADING_FINDERS = (model.suggested_model, adaptive.populations, data.far_among_skipped)
# In each list the most useful come first: what may make the verdicts wrong, then what the outliers have in
# common, and then what was done to the table.
ADAPTIVE_FINDERS = (
    adaptive.too_many,
    adaptive.curved_residuals,
    shape.design_columns,
    fits.held_out,
    fits.steering,
    model.steering,
    fits.masking,
    *data.WARNINGS,
    problems.overruled,
    adaptive.tails_and_spread,
    adaptive.scales,
    model.intervals,
    *data.NOTES,
    problems.guesses,
)
NORMAL_FINDERS = (
    shape.overload,
    shape.design_columns,
    shape.misleading_shape,
    shape.groups,
    fits.steering,
    model.steering,
    fits.masking,
    *data.WARNINGS,
    data.planes,
    problems.overruled,
    fits.disagreement,
    model.intervals,
    *data.NOTES,
    data.many_zeros,
    problems.guesses,
)
FINDERS_WITHOUT_NUMBERS = (problems.overruled, data.excluded, problems.guesses)
BATCH_FINDERS = (
    batch.judged_summaries,
    batch.new_levels,
    data.skipped,
    data.outside_the_regression,
    data.summaries,
    data.judged_though_incomplete,
    batch.new_columns,
    problems.guesses,
    batch.chance,
)


def _collect(analysis: Analysis, finders: Iterable[Finder]) -> Iterator[Finding]:
    for finder in finders:
        checkpoint()
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                found = list(finder(analysis))
        except DataError:  # A finder whose own fit can't be made has nothing to report.
            continue
        yield from found


def _continuation(earlier: Finding, later: Finding) -> str:
    """The later finding reworded to follow the earlier one, as in "Of these, 12 are masked".

    It is "" unless all the later finding's rows are among those that the earlier one names.
    """
    if not (earlier.claim and later.claim):
        return ""
    assert earlier.rows is not None and later.rows is not None
    if not np.isin(later.rows, earlier.rows).all():
        return ""
    count = len(later.rows)
    subject = verb(count, "It", "They") if count == len(earlier.rows) else f"Of these, {count:,}"
    return f"{subject} {later.claim}"


def _once_for_the_same_rows(found: Iterable[Finding]) -> list[Finding]:
    """The findings, with each joined to an earlier one that names its rows, if there is one."""
    joined: list[Finding] = []
    for finding in found:
        for k, earlier in enumerate(joined):
            if more := _continuation(earlier, finding):
                joined[k] = replace(earlier, text=f"{earlier.text} {more}")
                break
        else:
            joined.append(finding)
    return joined


@once_per_analysis
def _first_findings(analysis: Analysis) -> list[Finding]:
    """The findings of the finders that can give a leading one."""
    finders: list[Finder] = [problems.listed]
    if not analysis.fitted_in:
        finders += [model.subjects_apart, model.separation]
    if analysis.settings.adaptive and not (analysis.fitted_in or analysis.plan.choice.is_empty):
        finders += LEADING_FINDERS
    if not analysis.fitted_in:
        finders.append(model.steering_answers)
    return list(_collect(analysis, finders))


def leading_findings(analysis: Analysis) -> list[Finding]:
    """The findings that stand beside the headline. They are quicker to get than all of `findings`."""
    return [finding for finding in _first_findings(analysis) if finding.leading]


@once_per_analysis
def findings(analysis: Analysis) -> list[Finding]:
    """The headline, the leading findings, and then the others, the most useful first."""
    with telling_apart(analysis.frame.columns):
        return _in_order(analysis)


def _in_order(analysis: Analysis) -> list[Finding]:
    if analysis.plan.choice.is_empty:
        return [headline(analysis), *_first_findings(analysis), *_collect(analysis, FINDERS_WITHOUT_NUMBERS)]
    if analysis.fitted_in:
        return [headline(analysis), *_first_findings(analysis), *_collect(analysis, BATCH_FINDERS)]
    later = _collect(analysis, ADAPTIVE_FINDERS if analysis.settings.adaptive else NORMAL_FINDERS)
    others = _once_for_the_same_rows([*_first_findings(analysis), *later])
    return [headline(analysis), *sorted(others, key=lambda finding: not finding.leading)]
