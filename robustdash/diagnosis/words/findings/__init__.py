"""A few plain sentences on the whole table."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.phrases import verb
from robustdash.diagnosis.words.findings import adaptive, batch, data, fits, groups, problems, shape
from robustdash.diagnosis.words.findings.base import Finding
from robustdash.diagnosis.words.findings.headline import headline
from robustdash.errors import DataError
from robustdash.progress import checkpoint

MOST_SHOWN = 5  # beside the headline; pages and the report fold the rest

# The most useful first: what may make the verdicts wrong, what the outliers have in common, and what was done.
LEADING_CHECKS = (adaptive.populations, data.far_among_skipped)  # adaptive, and quick
ADAPTIVE_CHECKS = (
    adaptive.too_many,
    adaptive.curved_residuals,
    shape.design_columns,
    fits.held_out,
    fits.steering,
    fits.masking,
    *data.WARNINGS,
    problems.overruled,
    adaptive.residual_shape,
    adaptive.scales,
    *data.NOTES,
    problems.guesses,
)
NORMAL_CHECKS = (
    shape.overload,
    shape.design_columns,
    shape.shape,
    groups.groups,
    fits.steering,
    fits.masking,
    *data.WARNINGS,
    problems.overruled,
    fits.disagreement,
    *data.NOTES,
    problems.guesses,
)
CHECKS_WITHOUT_NUMBERS = (problems.overruled, data.excluded, problems.guesses)
BATCH_CHECKS = (
    batch.judged_summaries,
    batch.new_levels,
    data.skipped,
    data.outside_the_regression,
    data.summaries,
    data.judged_with_gaps,
    batch.new_columns,
    problems.guesses,
    batch.chance,
)


def _collect(
    analysis: Analysis, checks: Iterable[Callable[[Analysis], Iterable[Finding]]]
) -> Iterator[Finding]:
    for check in checks:
        checkpoint()
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                found = list(check(analysis))
        except DataError:  # a side calculation that can't be made has nothing to report
            continue
        yield from found


def _continuation(earlier: Finding, later: Finding) -> str:
    """The later finding as a further sentence of the earlier, if it is only about rows that were just named."""
    if not (earlier.claim and later.claim):
        return ""
    assert earlier.rows is not None and later.rows is not None
    if not np.isin(later.rows, earlier.rows).all():
        return ""
    count = len(later.rows)
    subject = verb(count, "It", "They") if count == len(earlier.rows) else f"Of these, {count:,}"
    return f"{subject} {later.claim}"


def _once_for_the_same_rows(found: Iterable[Finding]) -> list[Finding]:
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
    is_fitted = analysis.settings.adaptive and not (analysis.is_batch or analysis.plan.choice.is_empty)
    return list(_collect(analysis, (problems.listed, *(LEADING_CHECKS if is_fitted else ()))))


def leading_findings(analysis: Analysis) -> list[Finding]:
    return [finding for finding in _first_findings(analysis) if finding.leading]


@once_per_analysis
def findings(analysis: Analysis) -> list[Finding]:
    """The headline, the leading findings, and then the others, the most useful first."""
    if analysis.plan.choice.is_empty:
        return [headline(analysis), *_first_findings(analysis), *_collect(analysis, CHECKS_WITHOUT_NUMBERS)]
    if analysis.is_batch:
        return [headline(analysis), *_first_findings(analysis), *_collect(analysis, BATCH_CHECKS)]
    later = _collect(analysis, ADAPTIVE_CHECKS if analysis.settings.adaptive else NORMAL_CHECKS)
    others = _once_for_the_same_rows([*_first_findings(analysis), *later])
    return [headline(analysis), *sorted(others, key=lambda finding: not finding.leading)]
