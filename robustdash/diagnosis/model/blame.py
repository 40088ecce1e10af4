"""Which cell is wrong in a row that breaks a relation: the total, or one of its parts?"""

from dataclasses import replace

import numpy as np

from robustdash.diagnosis.evidence.cells import JudgedCells, in_chunks
from robustdash.diagnosis.evidence.evidence import Evidence
from robustdash.diagnosis.plan.plan import Plan
from robustdash.diagnosis.plan.relations import Breach

# A part is blamed only if mending it lowers its squared error, in standard deviations, by more than this.
GAIN = 2.0
# A row that breaks a relation has this added to its score, in squares.
BROKEN = 3.0


@np.errstate(all="ignore")  # a mended value may have no logarithm
def _culprits(evidence: Evidence, breach: Breach, plan: Plan, cutoff: float) -> np.ndarray:
    """The name of the column to blame in each row of a breach.

    It is the part that would gain most from being mended to fit the relation, or else the column that was set
    aside.
    """
    relation = breach.relation
    names = np.full(len(breach.rows), plan.transforms[relation.set_aside][0], dtype=object)
    # A relation holds among the columns on the user's scales, and names them so, as in "log(mass)".
    in_rules = {column: (name, scale) for name, (column, scale) in plan.transforms.items()}
    for part in in_chunks(np.arange(len(breach.rows))):
        cells, best = evidence.cells(breach.rows[part]), np.full(len(part), GAIN)
        assert isinstance(cells, JudgedCells)
        for j, column in enumerate(cells.columns):
            name, scale = in_rules[column.name]
            if name not in relation.names:
                continue
            given = scale.forward(column.raw[cells.rows])
            mended = scale.inverse(relation.mended(name, given, breach.found[part], breach.expected[part]))
            error = column.values[cells.rows] - cells.expected[j]
            mended_error = column.transform.forward(mended) - cells.expected[j]
            gain = cells.given_others[j] ** 2 * (1 - (mended_error / error) ** 2)
            # With two wrong cells, mending one can't restore the relation. It is still no fault of the total.
            # So a part that is an outlier by its own score is blamed, whatever mending it would gain.
            gain = np.where(cells.scores[j] > cutoff, np.fmax(gain, GAIN + cells.scores[j]), gain)
            names[part[gain > best]] = column.name
            best = np.fmax(best, gain)
    return names


def with_relations(evidence: Evidence, plan: Plan, cutoff: float) -> Evidence:
    """The evidence, with rows that break a relation as outliers.

    They rank by how strange they are otherwise.
    """
    if not plan.breaches:
        return evidence
    culprits = tuple(_culprits(evidence, breach, plan, cutoff) for breach in plan.breaches)
    result = evidence.with_breaches(plan.breaches, culprits, cutoff)
    return replace(result, scores=np.where(result.broken, np.hypot(result.scores, BROKEN), result.scores))
