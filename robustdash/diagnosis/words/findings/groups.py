"""Outliers that belong together, and the category that they share."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.phrases import percent
from robustdash.diagnosis.words.findings.base import SAMPLE, Finding, about
from robustdash.diagnosis.words.findings.shape import shape
from robustdash.estimators.arrays import Floats, Indices, Mask


def _clusters(points: Floats) -> Iterator[Mask]:
    """Sets of whitened points that lie in one direction from the centre, at like distances."""
    lengths = np.linalg.norm(points, axis=0)
    free = np.ones(len(lengths), dtype=bool)
    leaders = np.arange(len(lengths))[:: max(len(lengths) // 100, 1)]
    cosine = {2: 0.96, 3: 0.92}.get(len(points), 0.85)  # chance alignments are common in few dimensions

    def near(centre: Floats) -> Mask:
        reach = np.linalg.norm(centre)
        return (
            free
            & (centre @ points >= cosine * reach * lengths)
            & (lengths < 2 * reach)
            & (reach < 2 * lengths)
        )

    for _ in range(3):
        members = max((near(points[:, i]) for i in leaders), key=np.count_nonzero)
        if members.sum() < max(3, len(lengths) / 5):
            return
        members = members | near(points[:, members].mean(axis=1))
        free = free & ~members
        yield members


def _shared_category(analysis: Analysis, members: Indices) -> str:
    for name in analysis.plan.choice.groupings:
        cells = analysis.frame[name].iloc[analysis.rows].astype(str).to_numpy()
        levels, counts = np.unique(cells[members].astype(str), return_counts=True)
        level, inside = str(levels[counts.argmax()]), int(counts.max())
        elsewhere = (np.count_nonzero(cells == level) - inside) / max(len(cells) - len(members), 1)
        by_chance = special.bdtrc(inside - 1, len(members), max(elsewhere, 1 / len(cells))) / max(
            elsewhere, 0.05
        )
        if inside >= 0.8 * len(members) and elsewhere < 0.5 and by_chance < 0.02 and level != "nan":
            who = "All" if inside == len(members) else f"{inside:,} of them"
            others = f"{percent(round(elsewhere, 2))} of the other rows"
            return f" {who} have {name} = {level.removesuffix('.0')}, against {others}."
    return ""


def groups(analysis: Analysis) -> Iterator[Finding]:
    outliers = np.flatnonzero(analysis.evidence.outliers)
    if len(outliers) < 3:
        return
    outliers = outliers[np.argsort(analysis.evidence.scores[outliers])]  # leaders are picked by position
    clusters: list[Mask] = []
    standard = analysis.plan.standard
    if analysis.model.distances and standard and len(outliers) <= 10 * SAMPLE:
        points = analysis.model.distances.shape.whiten(standard.data[:, outliers])
        if analysis.model.residuals:
            points = np.vstack([points, analysis.model.residuals.values[outliers]])
        # The tip of a long tail looks like a group, unless it is far beyond the cutoff.
        least = 3 * analysis.model.scores.cutoffs.outlier if shape(analysis) else 0
        sizes = np.abs(analysis.model.scores.values[outliers])
        if len(points) > 1:
            clusters = [members for members in _clusters(points) if sizes[members].min() > least]
    if shared := _shared_category(analysis, outliers):
        yield about(analysis, outliers, f"The outliers share a category.{shared}")
    for members in clusters:
        own = "" if shared else _shared_category(analysis, outliers[members])
        yield about(analysis, outliers[members], f"{{rows}} form a group, so look for a common cause.{own}")
