"""What a finding is, and what several kinds share."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from robustdash.diagnosis.analysis import BORDERLINE, OUTLIER, Analysis
from robustdash.diagnosis.wording import name_rows, sentence
from robustdash.estimators.arrays import Indices, Mask

SAMPLE = 20_000  # rows that a side calculation looks at


@dataclass(frozen=True, eq=False)
class Finding:
    text: str
    rows: Indices | None = None  # positions in the table of the rows it is about
    transforms: tuple[tuple[str, str], ...] = ()  # a remedy that it offers


def about(analysis: Analysis, marked: Mask | Indices, text: str) -> Finding:
    rows = analysis.rows[marked]
    return Finding(sentence(text.replace("{rows}", name_rows(rows), 1)), rows)


def sampled_rows(analysis: Analysis) -> Indices:
    n = len(analysis.rows)
    return np.arange(n) if n <= SAMPLE else np.sort(np.random.default_rng(0).choice(n, SAMPLE, replace=False))


def excess_borderline(analysis: Analysis) -> bool:
    count, n = int((analysis.grades == BORDERLINE).sum()), int((analysis.grades < OUTLIER).sum())
    level = 1.4 * analysis.settings.borderline_level  # allows for the error of the cutoff itself
    return count > 0 and bool(special.bdtrc(count - 1, n, level) < 0.005)
