"""The claims that an analysis offers, the likeliest of them, and the claim that a key names."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.claims.claim import Claim
from robustdash.diagnosis.claims.model_menu import is_compared_by_model, model_claim, model_keys
from robustdash.diagnosis.claims.question import (
    CORRELATION,
    DIFFERENCE,
    MEAN,
    PAIRED,
    TERM,
    WHOLE,
    Key,
    Question,
)
from robustdash.diagnosis.claims.repeats import identifiers, repeated_subject
from robustdash.diagnosis.claims.simple import CorrelationClaim, MeanClaim
from robustdash.diagnosis.claims.table import claimed_frame, observed_rows
from robustdash.diagnosis.plan.categories import make_category
from robustdash.diagnosis.plan.coding import Cases, in_order
from robustdash.diagnosis.plan.guessed_response import guess_response
from robustdash.diagnosis.plan.roles import ROWS_PER_LEVEL, roles
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.diagnosis.regression.result import SingleResult
from robustdash.errors import DataError
from robustdash.tables.column import is_numeric
from robustdash.wording import quote, quoted_list

# A column of numbers can name groups if it has at most this many values.
MOST_NUMBERED_GROUPS = 8
# The first so many rows can show that it has more, and so many are enough to tell which columns go together.
FIRST_ROWS = 2000
# A claim isn't guessed between columns whose ranks agree better than this, since one only restates the other.
NEAR_COPY = 0.95


def measurements(analysis: Analysis) -> list[str]:
    """The columns whose mean makes sense, those that were analysed first."""
    frame, choice = analysis.frame, analysis.plan.choice
    names = dict.fromkeys([*analysis.settings.response, *choice.measured, *choice.groupings, *frame.columns])
    unfit = {*identifiers(analysis), *analysis.settings.categories, *analysis.checked.dates}
    usable = (name for name in names if name not in unfit and is_numeric(frame[name]))
    return [name for name in usable if _roles(analysis)[name] in ("number", "binary", "sparse")]


_roles = once_per_analysis(lambda analysis: roles(analysis.frame))


@once_per_analysis
def groupings(analysis: Analysis) -> dict[str, list[str]]:
    """The columns that sort the rows into groups, each with its levels in order. No ID is among them."""
    frame, rows, found = analysis.plan.frame, observed_rows(analysis), {}
    for name, role in _roles(analysis).items():
        is_few = role == "number" and frame[name].iloc[:FIRST_ROWS].nunique() <= MOST_NUMBERED_GROUPS
        is_category = role in ("category", "binary") or name in analysis.plan.choice.categories
        if (is_few or is_category) and name not in identifiers(analysis):
            levels = _levels(analysis, name, rows)
            if len(levels) > 1 and (
                is_category or len(levels) <= min(MOST_NUMBERED_GROUPS, len(rows) / ROWS_PER_LEVEL)
            ):
                found[name] = levels
    return found


def _levels(analysis: Analysis, name: str, rows: np.ndarray) -> list[str]:
    # The checks' merged labels and missing-value codes are no groups. A yes or no keeps its words, though.
    is_recoded = is_numeric(analysis.plan.frame[name]) != is_numeric(analysis.frame[name])
    frame = analysis.frame if is_recoded else analysis.plan.frame
    levels = make_category(frame, name, rows[frame[name].notna().to_numpy()[rows]]).levels
    return sorted(levels, key=float) if is_numeric(frame[name]) else in_order(frame[name], levels)


def _two_groups(analysis: Analysis, key: Key) -> Key:
    """A difference's key with its two levels. By default the first is subtracted from the second."""
    _, _, by, *chosen = key
    levels = _levels(analysis, by, observed_rows(analysis))
    if len(levels) < 2:
        raise DataError(f"Column {quote(by)} doesn't have two groups. Choose a column that does.")
    if not chosen and len(levels) == 2:
        return (*key, *levels[::-1])
    if len(set(chosen) & set(levels)) != 2:
        raise DataError(
            f"A difference needs two levels of {quote(by)}. Name two after it, from {quoted_list(levels, most=12)}."
        )
    return key


def claim_for(analysis: Analysis, question: Question) -> Claim:
    """The question's claim, in all the rows of the analysed table. A DataError says why there is no such claim."""
    key, frame = question.claim, claimed_frame(analysis)
    kind, names = key[0], key[1:3]
    if question.against and kind not in (MEAN, PAIRED):
        raise DataError(
            "Only a mean or a paired difference can be tested against a value other than 0. Leave out `against`."
        )
    if kind in (TERM, WHOLE):
        return model_claim(analysis, key)
    if absent := [name for name in names if name not in frame.columns]:
        raise DataError(
            f"There is no column {quote(absent[0])}. The columns are {quoted_list(frame.columns, most=12)}."
        )
    if len(set(names)) < len(names):
        raise DataError(
            f"A claim needs two different columns. Choose another in place of one {quote(names[0])}."
        )
    if kind == DIFFERENCE:
        key = _two_groups(analysis, key)
        if is_compared_by_model(analysis, *names):
            return model_claim(analysis, key)
    if texts := [name for name in names[: 1 if kind == DIFFERENCE else 2] if not is_numeric(frame[name])]:
        raise DataError(f"Column {quote(texts[0])} doesn't hold numbers. Choose a column that does.")
    subject, rows = repeated_subject(analysis), observed_rows(analysis)
    cases, subject = Cases(frame, rows), () if set(subject) & set(names) else subject
    if kind == CORRELATION:
        return CorrelationClaim(key=key, cases=cases, subject=subject, pair=names).among(frame, rows)
    claim = MeanClaim(key=key, cases=cases, subject=subject, column=names[0])
    if kind == DIFFERENCE:
        return replace(claim, by=names[1], levels=key[3:]).among(frame, rows).with_pairing()
    return replace(claim, minus=names[1] if kind == PAIRED else "", null=question.against).among(frame, rows)


def _outcome(analysis: Analysis) -> str:
    numeric = measurements(analysis)
    named = [name for name in analysis.settings.response if name in numeric]
    measured = [name for name in analysis.plan.choice.measured if name in numeric] or numeric
    return named[0] if named else guess_response(analysis.frame, measured, _roles(analysis))


def _partner(analysis: Analysis, outcome: str) -> str | None:
    """The measurement that goes best with the outcome, short of restating it."""
    others = [name for name in measurements(analysis) if name != outcome]
    measured = [name for name in others if name in analysis.plan.choice.measured] or others
    if not measured:
        return None
    ranks = (
        analysis.frame.iloc[evenly(observed_rows(analysis), FIRST_ROWS)][[outcome, *measured]]
        .astype(float)
        .rank()
    )
    with np.errstate(all="ignore"):
        scores = ((ranks - ranks.mean()) / ranks.std()).fillna(0)
    agreement = (scores[measured].T @ scores[outcome]).abs() / max(len(scores) - 1, 1)
    return str(agreement.where(agreement < NEAR_COPY, -agreement).idxmax())


@once_per_analysis
def usual_keys(analysis: Analysis) -> dict[str, Key]:
    """For each kind of claim that the table allows, the key of the likeliest. The likeliest kind comes first.

    A model's terms and whole effects are one kind here.
    """
    found: dict[str, Key] = {}
    if isinstance(analysis.regression, SingleResult) and (keys := model_keys(analysis)):
        found[TERM] = next(iter(keys))
    if not measurements(analysis):
        return found
    outcome = _outcome(analysis)
    groups = {name: levels for name, levels in groupings(analysis).items() if name != outcome}
    by = min(groups, key=lambda name: len(groups[name]), default=None)
    differences = {DIFFERENCE: (DIFFERENCE, outcome, by, *groups[by][1::-1])} if by else {}
    if by and len(groups[by]) == 2:
        found |= differences
    if partner := _partner(analysis, outcome):
        found |= {CORRELATION: (CORRELATION, outcome, partner)}
    pairs = {PAIRED: (PAIRED, outcome, partner)} if partner else {}
    return found | differences | {MEAN: (MEAN, outcome)} | pairs


def suited(analysis: Analysis, question: Question) -> tuple[Question, Claim]:
    """The question and its claim, or else the likeliest claim, if it names none that this analysis has."""
    question = replace(
        question, within=tuple(name for name in question.within if name in analysis.frame.columns)
    )
    if question.claim:
        with suppress(DataError):
            return question, claim_for(analysis, question)
        question = question.unclaimed()
    question = replace(question, against=0.0)
    for key in usual_keys(analysis).values():
        with suppress(DataError):
            return question, claim_for(analysis, replace(question, claim=key))
    raise DataError(
        "There is no claim to test, since the table has no measurements. If the outcome is a yes or a no, choose it as "
        "the response on the Data page."
    )
