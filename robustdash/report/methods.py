"""A methods paragraph that a researcher can adapt."""

import re
from importlib.metadata import version

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.model.scores import JointResiduals, Residuals
from robustdash.diagnosis.phrases import number, percent
from robustdash.diagnosis.settings import TRANSFORMS
from robustdash.estimators import multiresponse, regression, scatter
from robustdash.estimators.registry import Method
from robustdash.report.work import Work
from robustdash.tables.wording import counted, listing

AUTO = (
    "robustdash's default estimator, which sets aside significantly separated groups, concentrates a half "
    "set from three starts, and grows it by leave-one-out distances"
)


def _sources(method: Method) -> str:
    return "(" + re.sub(r" \(([\d, ]+)\)", r", \1", method.citation) + ")"


def _cited(method: Method) -> str:
    return f"the method “{method.label}” {_sources(method)}"


def _fits(analysis: Analysis) -> list[str]:
    plan, sentences = analysis.plan, []
    if analysis.model.residuals:
        task = regression if isinstance(analysis.model.residuals, Residuals) else multiresponse
        name = (
            "mm"
            if task is regression and analysis.model.residuals.method == "auto"
            else analysis.model.residuals.method
        )
        responses = listing([each.name for each in plan.responses], most=20)
        predictors = listing([*(each.name for each in plan.measured), *plan.choice.categories], most=20)
        sentences.append(f"We regressed {responses} on {predictors} by {_cited(task.METHODS[name])}.")
    if analysis.model.distances:
        method = scatter.METHODS[analysis.model.distances.method]
        how = f"{AUTO} {_sources(method)}" if method.name == "auto" else _cited(method)
        scale = (
            ", with the columns on a common robust scale"
            if analysis.settings.common_scale and method.name != "auto"
            else ""
        )
        names = listing([each.name for each in plan.measured], most=20)
        sentences.append(f"Mahalanobis distances in {names} came from {how}{scale}.")
    return sentences


def _rule(analysis: Analysis) -> str:
    settings, judge = analysis.settings, analysis.model.scores
    outlier = number(judge.cutoffs.outlier)
    if isinstance(judge, Residuals) and judge.fit.exact:
        return "Most rows lay exactly on the fit, and the others were called outliers."
    if isinstance(judge, JointResiduals) and judge.method != "auto":
        return f"Rows with a distance above {outlier}, the method's own cutoff, were called outliers."
    score = "an absolute standardised residual" if isinstance(judge, Residuals) else "a distance"
    if settings.cutoffs == "chi2":
        level = percent(1 - settings.borderline_level)
        return (
            f"Rows with {score} above {outlier}, the root of the {level} χ² quantile, were called outliers."
        )
    source = "the exact distribution for" if judge.method == "classical" else "simulation of the estimator on"
    return (
        f"Rows with {score} above {outlier} were called outliers, and those above "
        f"{number(judge.cutoffs.borderline)} borderline. These cutoffs come from {source} normal data of this "
        f"size: {percent(settings.outlier_level)} of clean data sets have an outlier, and "
        f"{percent(settings.borderline_level)} of clean rows are borderline or worse."
    )


def _relations(analysis: Analysis) -> list[str]:
    consequence = "leverage points" if analysis.plan.responses else "outliers"
    return [
        f"We set aside {relation.set_aside}, since {relation.column} = {relation.formula}"
        f"{' to within rounding' if relation.rounded else ''}; rows that broke this relation "
        f"({len(breach.rows):,}) were called {consequence} whatever their distance."
        for breach, relation in zip(analysis.plan.breaches, analysis.plan.relations, strict=True)
    ]


def methods_paragraph(work: Work, analysis: Analysis) -> str:
    n, total = len(analysis.rows), len(analysis.frame)
    scope = f"{n:,} of {total:,} rows (the rest were incomplete or excluded)" if n < total else f"{n:,} rows"
    sentences = [
        f"We screened {scope} for outliers with robustdash {version('robustdash')}, seed {analysis.settings.seed}."
    ]
    if transforms := analysis.settings.transforms:
        sentences.append(
            f"We transformed {listing([f'{name} ({TRANSFORMS[kind]})' for name, kind in transforms], most=20)}."
        )
    counts = np.bincount(analysis.evidence.verdicts, minlength=3)
    outcome = f"This gave {counted(counts[2], 'outlier')} and {counted(counts[1], 'borderline row')}"
    excluded = int(work.excluded.sum())
    outcome += f"; we excluded {counted(excluded, 'row')}." if excluded else "; no row was excluded."
    return " ".join([*sentences, *_fits(analysis), _rule(analysis), *_relations(analysis), outcome])
