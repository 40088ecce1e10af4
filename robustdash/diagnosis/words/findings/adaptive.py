"""Findings on what the adaptive model allowed for: populations, skew and tails."""

from collections.abc import Iterator

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.detectors.groups import contrast
from robustdash.diagnosis.plan.adaptation import Adaptation
from robustdash.diagnosis.regression.result import LinearResult
from robustdash.diagnosis.residual_shape import advice, chosen_shape, remedy
from robustdash.diagnosis.suggested import judge_of
from robustdash.diagnosis.words.findings.base import Finding
from robustdash.estimators.arrays import Indices
from robustdash.estimators.cells.jumps import MOST_APART
from robustdash.wording import listing, number, quote, quoted_list, verb, whole_percent

MOST_LEVELS_NAMED = 6
OWN_KIND = "Each row was compared with its own kind."


def _unnamed_populations(analysis: Analysis, adaptation: Adaptation, codes: Indices) -> Finding:
    """The finding on populations that no column names. `codes` has each analysed row's population."""
    counts = np.bincount(codes)
    sizes = listing([f"{count:,}" for count in counts], most=MOST_LEVELS_NAMED)
    text = f"The rows fall into {len(counts)} separate populations that no column names, of {sizes} rows."
    sample = adaptation.sample
    first, second = sample[codes[sample] == 0], sample[codes[sample] == 1]
    if difference := contrast(adaptation.columns, first, second):
        they = "They" if len(counts) == 2 else "The first two"
        medians = f"about {difference.inside} against {difference.outside}"
        text += f" {they} differ most in {quote(difference.column)}, {medians}."
    return Finding(f"{text} {OWN_KIND}", analysis.rows[codes == 1], leading=True)


def populations(analysis: Analysis) -> Iterator[Finding]:
    """Report the groups within which rows were compared, whether the user named them or the model found them."""
    adaptation, groups = analysis.plan.adaptation, analysis.plan.groups
    if groups is None:
        return
    counts = np.bincount(groups.codes)
    largest_first = sorted(range(len(counts)), key=lambda code: (-counts[code], groups.levels[code]))
    levels = [f"{groups.levels[code]} ({counts[code]:,})" for code in largest_first]
    sizes = listing(levels, most=MOST_LEVELS_NAMED)
    if analysis.settings.by:
        text = f"Each row was compared with others of the same {groups.name}: {sizes}."
        yield Finding(text, colour_by=analysis.settings.by[0])
    elif groups.name:
        text = f"The rows fall into separate populations by {quote(groups.name)}: {sizes}."
        yield Finding(f"{text} {OWN_KIND}", leading=True, colour_by=groups.name)
    elif adaptation:
        yield _unnamed_populations(analysis, adaptation, groups.codes)


def scales(analysis: Analysis) -> Iterator[Finding]:
    """Report the skewed columns that the model judged on a log scale."""
    adaptation = analysis.plan.adaptation
    if adaptation and adaptation.rescaled and not analysis.regression:
        names = [column.name for column in adaptation.rescaled]
        are, they = verb(len(names), "is", "are"), verb(len(names), "it was", "they were")
        text = f"{quoted_list(names, most=3)} {are} skewed, so {they} judged on a log scale."
        yield Finding(text, about_columns=True)


def curved_residuals(analysis: Analysis) -> Iterator[Finding]:
    """Report residuals that bend or fan out, with any transforms that would even them out."""
    judge = judge_of(analysis)
    if (
        (judge and judge.candidate != judge.stated)
        or (shape := chosen_shape(analysis)) is None
        or not shape.words
    ):
        return
    text = f"The residuals {shape.words}"
    if shape.bends:
        text += f", so this fit describes {quote(analysis.design.responses[0].name)} poorly in places"
    if found := remedy(analysis):
        yield Finding(f"{text}. {advice(analysis)}", transforms=found.transforms)
    elif shape.bends:
        yield Finding(f"{text}. A term may be missing, and rows may be flagged for that alone.")


def tails_and_spread(analysis: Analysis) -> Iterator[Finding]:
    """Report heavy tails or a changing spread in the residuals, for which the verdicts allow."""
    scores = analysis.regression
    if scores is None:
        return
    features = ["heavy tails"] if scores.heavy_tails else []
    if isinstance(scores, LinearResult) and scores.spreads.by_fitted:
        features.append("a spread that changes with the fitted value")
    if features:
        cutoff = f" The outlier cutoff is {number(scores.cutoffs.outlier)}." if scores.heavy_tails else ""
        yield Finding(f"The residuals have {listing(features)}, and the verdicts allow for that.{cutoff}")


def too_many(analysis: Analysis) -> Iterator[Finding]:
    """Warn if the outliers, apart from any hidden group, are too many to be stray mistakes."""
    outliers = analysis.flags.outliers
    if (outliers & ~analysis.plan.apart).mean() > MOST_APART:
        yield Finding(
            f"{whole_percent(outliers.mean())} of the rows are outliers, too many to be stray mistakes. Look for "
            "a common cause, such as a code for missing values.",
            analysis.rows[outliers],
        )
