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
    if problem.merges_labels(analysis.settings) and problem.columns[0] in analysis.plan.choice.categories:
        return verb(problem.count, " It was judged as that label.", " They were judged as those labels.")
    if not problem.makes_gaps(analysis.settings):
        return ""
    return verb(problem.count, " That cell was treated as a gap.", " Those cells were treated as gaps.")


def listed(analysis: Analysis) -> Iterator[Finding]:
    for each in problems(analysis):
        text, is_plain = each.text + _consequence(analysis, each), bool(each.gist)
        yield Finding(text, each.rows, leading=is_plain, claim="" if is_plain else text, problem=each)


def overruled(analysis: Analysis) -> Iterator[Finding]:
    skipped = [each.partition(":") for each in analysis.settings.skip]
    if checks := [f"{check} in {quote(column)}" if column else check for check, _, column in skipped]:
        yield Finding(f"Not checked, at your request: {listing(checks)}.", undoes_skips=True)


def guesses(analysis: Analysis) -> Iterator[Finding]:
    """What the checks took the table to be."""
    yield from map(Finding, analysis.checked.notes)
    if subjects := analysis.checked.subjects:
        names, time = (
            listing([quote(name) for name in each]) if each else ""
            for each in (subjects.names, subjects.time)
        )
        if not names:
            text = f"The rows were also checked as one series, in order of {time}."
        else:
            text = f"Each row was also compared with the others of the same {names}"
            text += f", in order of {time}." if time else "."
        yield Finding(text, about_columns=True)


def _by_cause(analysis: Analysis) -> list[list[Problem]]:
    """A question about a few cells leads only beside a sure problem with the same cause."""
    alike: dict[str, list[Problem]] = {}
    for each in problems(analysis):
        if each.gist:
            alike.setdefault(each.gist, []).append(each)
    return [
        found
        for found in alike.values()
        if any(each.sure or (each.widespread and each.rule) for each in found)
    ]


def _clause(alike: list[Problem]) -> str:
    first, count = alike[0], sum(each.count for each in alike)
    if first.of_rows:
        return f"{counted(count, 'row')} {verb(count, 'seems', 'seem')} to {first.gist}"
    names = list(dict.fromkeys(name for each in alike for name in each.columns))
    subject = (
        listing([quote(name) for name in names]) if len(names) <= MOST_COLUMNS else f"{len(names):,} columns"
    )
    seem = verb(len(names), "seems to", "seem to") if first.sure else "may"
    return f"{subject} {seem} {first.gist} ({counted(count, 'cell')})"


def lead(analysis: Analysis) -> tuple[list[str], list[Problem]]:
    """Any clauses such as "5 columns seem to use 0 for missing (652 cells)", and the problems that they cover."""
    causes = _by_cause(analysis)
    covered = [each for alike in causes for each in alike]
    if len(causes) <= MOST_CAUSES:
        return list(map(_clause, causes)), covered
    return [_clause(causes[0]), f"there are {len(covered) - len(causes[0]):,} more problems"], covered
