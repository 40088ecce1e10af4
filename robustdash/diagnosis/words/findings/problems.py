"""The problems as findings, and as the words that lead the headline."""

from collections.abc import Iterator

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.checks.problem import Problem
from robustdash.diagnosis.phrases import verb
from robustdash.diagnosis.problems import problems
from robustdash.diagnosis.words.findings.base import Finding
from robustdash.tables.wording import counted, listing, quote

MOST_CAUSES, MOST_COLUMNS = 2, 2  # that the headline names


def _consequence(analysis: Analysis, problem: Problem) -> str:
    if not problem.makes_gaps(analysis.settings):
        return ""
    return verb(problem.count, " That cell was treated as a gap.", " Those cells were treated as gaps.")


def listed(analysis: Analysis) -> Iterator[Finding]:
    for each in problems(analysis):
        text, is_plain = each.text + _consequence(analysis, each), each.suspicion is not None
        yield Finding(text, each.rows, leading=is_plain, claim="" if is_plain else text, problem=each)


def overruled(analysis: Analysis) -> Iterator[Finding]:
    skipped = [each.partition(":") for each in analysis.settings.skip]
    if checks := [f"{check} in {quote(column)}" if column else check for check, _, column in skipped]:
        yield Finding(f"Not checked, at your request: {listing(checks)}.", undoes_skips=True)


def _by_cause(analysis: Analysis) -> list[list[Problem]]:
    """A question about a few cells leads only beside a sure problem with the same cause."""
    alike: dict[str, list[Problem]] = {}
    for each in problems(analysis):
        if each.suspicion:
            alike.setdefault(each.suspicion.gist, []).append(each)
    return [found for found in alike.values() if any(each.sure or each.widespread for each in found)]


def _clause(alike: list[Problem]) -> str:
    assert alike[0].suspicion
    names = list(dict.fromkeys(name for each in alike for name in each.columns))
    subject = (
        listing([quote(name) for name in names]) if len(names) <= MOST_COLUMNS else f"{len(names):,} columns"
    )
    seem = verb(len(names), "seems to", "seem to") if alike[0].sure else "may"
    return (
        f"{subject} {seem} {alike[0].suspicion.gist} ({counted(sum(each.count for each in alike), 'cell')})"
    )


def lead(analysis: Analysis) -> tuple[list[str], list[Problem]]:
    """Any clauses such as "5 columns seem to use 0 for missing (652 cells)", and the problems that they cover."""
    causes = _by_cause(analysis)
    covered = [each for alike in causes for each in alike]
    if len(causes) <= MOST_CAUSES:
        return list(map(_clause, causes)), covered
    return [_clause(causes[0]), f"there are {len(covered) - len(causes[0]):,} more problems"], covered
