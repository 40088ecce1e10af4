"""Replicates that agree are one observation, and not several that confirm each other's strangeness."""

from dataclasses import replace

import numpy as np

from robustdash.diagnosis.evidence.evidence import JUST_ABOVE, Evidence, Verdict
from robustdash.diagnosis.model.cell_errors import CLEARLY
from robustdash.estimators.arrays import Indices


def allow_for_replicates(evidence: Evidence, rows: Indices, subjects: Indices, cutoff: float) -> Evidence:
    """The evidence, with a subject lowered to borderline if all its rows only just pass the outlier `cutoff`.

    The fit counts every replicate, and so trusts its scales more than it should. `subjects` has a code for
    each of these analysed `rows`.
    """
    only_just = evidence.outliers & (evidence.scores < CLEARLY * cutoff) & ~evidence.broken
    # A score that is even closer to the cutoff was lifted over it for some other reason, which still holds.
    only_just &= evidence.scores > cutoff * (1 + np.sqrt(JUST_ABOVE))
    sizes, passing = np.bincount(subjects), np.bincount(subjects, only_just[rows])
    lowered = rows[((passing == sizes) & (sizes > 1))[subjects]]
    if not len(lowered):
        return evidence
    verdicts, scores = evidence.verdicts.copy(), evidence.scores.copy()
    verdicts[lowered], scores[lowered] = Verdict.BORDERLINE, cutoff * (1 - JUST_ABOVE)
    return replace(evidence, verdicts=verdicts, scores=scores)
