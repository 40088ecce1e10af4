"""Causes for rows that break an exact relation. The relation says what each of its cells would have to be."""

from collections.abc import Iterator

import numpy as np

from robustdash.diagnosis.causes.explanation import SURE, Explanation, Trial
from robustdash.diagnosis.causes.slips import Cause, slips
from robustdash.diagnosis.causes.weighing import may_be_codes
from robustdash.diagnosis.causes.what_if import SOUND_PER_WRONG, WhatIf
from robustdash.diagnosis.plan.relations import Breach, ExactRule
from robustdash.estimators.arrays import Floats, Indices, Mask

# A total is wrong this many times as often as one of its parts, because it is added up by hand, or goes
# stale.
RESULT_ODDS = 8.0


def _named_trials(what_if: WhatIf, columns: list[int], cells: Floats) -> Iterator[Trial]:
    """Yield every slip in one of the relation's `columns`, and every swap of one with another column."""
    for j in columns:
        habits = what_if.habits[j]
        for slip in slips(habits.name, cells[j], habits.digits):
            if slip.unit is None or slip.unit.suits(habits.name):
                yield Trial(slip.cause, {j: slip.true}, slip)
        for k in range(len(cells)):
            if k not in columns or k > j:
                yield Trial(Cause.SWAP, {j: cells[k], k: cells[j]})


def _works(what_if: WhatIf, trial: Trial, rows: Indices, cells: Floats) -> Mask:
    """Which of the rows the trial makes ordinary, with every relation kept."""
    complete = np.isfinite(list(trial.values.values())).all(axis=0)
    return complete & what_if.are_ordinary(rows, trial.applied(cells))


def _solutions(what_if: WhatIf, breach: Breach, columns: list[int], cells: Floats) -> list[Trial]:
    """A trial for each column, which sets it to whatever keeps the relation."""
    solved = (
        breach.relation.mended(what_if.names[j], cells[j], breach.found, breach.expected) for j in columns
    )
    return [
        Trial(Cause.RELATION, {j: what_if.habits[j].digits.rounded(values)})
        for j, values in zip(columns, solved, strict=True)
    ]


def _weights(what_if: WhatIf, relation: ExactRule, trial: Trial, rows: Indices, cells: Floats) -> Floats:
    """A solution's weight in each row: how much more likely the row becomes, times the chance of such a wrong
    value.
    """
    ((j, values),) = trial.values.items()
    habits = what_if.habits[j]
    # In a relation of just two columns, either may be the copy, so neither counts as the total.
    is_result = habits.name == relation.column and len(set(relation.names)) > 2
    weights = habits.unexplained(cells[j]) * (RESULT_ODDS if is_result else 1)
    if j < len(what_if.modelled):
        judged = what_if.judge(rows, cells)
        mended, as_it_is = what_if.density(j, values, judged), what_if.without_cause(j, cells[j], judged)
        weights *= SOUND_PER_WRONG * mended / as_it_is
    return np.nan_to_num(weights) * _works(what_if, trial, rows, cells)


def explain_breach(what_if: WhatIf, breach: Breach) -> Iterator[tuple[int, Explanation]]:
    """Yield each row of the breach that can be explained, as an index into the analysed rows, with its
    explanation.

    A slip that restores the relation exactly is no coincidence, so it comes first if it is the only one. Next
    comes a solution that outweighs the others. Failing both, any cells that look like codes are blanked.
    """
    relation, rows, cells = breach.relation, breach.rows, what_if.cells(breach.rows)
    columns = sorted({what_if.names.index(name) for name in relation.names})
    named = list(_named_trials(what_if, columns, cells))
    solutions = _solutions(what_if, breach, columns, cells)
    works = np.array([_works(what_if, trial, rows, cells) for trial in named])
    weights = np.array([_weights(what_if, relation, trial, rows, cells) for trial in solutions])
    codes = np.array([may_be_codes(what_if.habits[j], cells[j]) for j in columns])
    formula = f"{relation.column} = {relation.formula}"
    for i, row in enumerate(rows.tolist()):
        if works[:, i].sum() == 1:
            trial = named[works[:, i].argmax()]
        elif weights[:, i].max() > SURE * weights[:, i].sum():
            trial = solutions[weights[:, i].argmax()]
        else:
            blanks = {
                what_if.names[j]: np.nan for j, is_code in zip(columns, codes[:, i], strict=True) if is_code
            }
            if blanks:
                yield row, Explanation(Cause.CODE, blanks)
            continue
        yield row, trial.explanation(i, what_if.names, formula)
