"""The columns that only name rows or subjects. They offer no claim, but may say which rows aren't independent."""

from collections.abc import Iterator

import numpy as np

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.plan.coding import Cases
from robustdash.diagnosis.plan.roles import names_an_id
from robustdash.diagnosis.plan.subjects import names_a_subject
from robustdash.diagnosis.suggested import judge_of
from robustdash.diagnosis.suggestion.subjects import FEWEST_NAMED, possible_subjects
from robustdash.estimators.arrays import Indices

# Unless its name is an ID's, a column with fewer values than this is more likely the groups that a study compares.
FEWEST_GUESSED = 10


def _guesses(analysis: Analysis) -> Iterator[tuple[tuple[str, ...], Indices]]:
    """Columns that plainly have several rows for each of their values, with their codes, the likeliest first."""
    settings, choice = analysis.settings, analysis.plan.choice
    names = [*choice.identifiers, *choice.groupings, *filter(names_a_subject, analysis.frame.columns)]
    offered = [name for name in dict.fromkeys(names) if name not in (*settings.response, *settings.by)]
    # Excluded and incomplete rows count here, so that to lose one row of a pair doesn't undo the pairing.
    cases = Cases(analysis.frame, np.arange(len(analysis.frame)))
    with np.errstate(all="ignore"):
        found = possible_subjects(cases, offered, (), np.zeros(len(cases.rows)))
    yield from ((names, cases.levels(*names).codes) for names, is_plain in found.items() if is_plain)
    for name in filter(names_an_id, offered):
        # A few subjects may have just one row.
        if np.median(np.bincount(codes := cases.levels(name).codes)) > 1:
            yield (name,), codes
    if (panel := analysis.checked.subjects) and panel.time and panel.names:
        yield panel.names, panel.codes


@once_per_analysis
def repeated_subject(analysis: Analysis) -> tuple[str, ...]:
    """The columns of the subjects that the user named, or else that the suggested model has, or else a guess."""
    if analysis.settings.subject is not None:
        return analysis.settings.subject
    if (judge := judge_of(analysis)) and judge.candidate.subject:
        return judge.candidate.subject
    for names, codes in _guesses(analysis):
        if codes.max(initial=0) + 1 >= (FEWEST_NAMED if names_an_id(names[0]) else FEWEST_GUESSED):
            return names
    return ()


@once_per_analysis
def identifiers(analysis: Analysis) -> set[str]:
    subject, choice, frame = repeated_subject(analysis), analysis.plan.choice, analysis.frame
    found = {*choice.identifiers, *filter(names_an_id, frame.columns)}
    # Of a pair of columns that names the subjects, one is a group, such as the sex of rat 3.
    if len(subject) == 1:
        cases = Cases(frame, analysis.rows)
        # A column may name the same subjects another way, as a country's code does.
        own = cases.levels(*subject).codes
        found |= {
            *subject,
            *(name for name in choice.groupings if np.array_equal(cases.levels(name).codes, own)),
        }
    return found
