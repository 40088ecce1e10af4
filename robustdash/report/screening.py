"""How one analysis judged its rows, in words for the methods paragraph.

Most functions here yield the sentences on one subject, and none if the analysis had no such step.
"""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib.metadata import version

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.checks.limits import describe_limits
from robustdash.diagnosis.coefficients import intervals_note
from robustdash.diagnosis.cutoffs import Task
from robustdash.diagnosis.decisions import Screening, Skip
from robustdash.diagnosis.detectors.distances import RobustDistances, WholeRows
from robustdash.diagnosis.flags import Verdict
from robustdash.diagnosis.plan.adaptation import Adaptation
from robustdash.diagnosis.regression.result import (
    MAXIMUM_LIKELIHOOD,
    JointResult,
    LinearResult,
    RegressionResult,
    SingleResult,
)
from robustdash.diagnosis.regression.spreads import is_a_rule
from robustdash.diagnosis.settings import TRANSFORMS, Settings
from robustdash.diagnosis.suggested import judge_of
from robustdash.diagnosis.suggestion.wording import demands, describe
from robustdash.diagnosis.words.findings.problems import skipped_checks
from robustdash.estimators import regression, scatter
from robustdash.estimators.registry import Method
from robustdash.wording import counted, listing, number, percent, verb

# A sentence of the methods paragraph lists up to this many names, and counts the rest.
MOST_NAMES = 20
DEFAULT_ESTIMATOR = (
    "robustdash's default estimator, which sets aside significantly separated groups, concentrates a half "
    "set from three starts, and grows it by leave-one-out distances"
)


def in_words(names: Iterable[str]) -> str:
    """The distinct names, as in "a, b and c"."""
    return listing(list(dict.fromkeys(names)), most=MOST_NAMES)


def _were(count: int, noun: str) -> str:
    """A counted subject and its verb, as in "1 row was" or "3 rows were"."""
    return f"{counted(count, noun)} {verb(count, 'was', 'were')}"


def _what_far_rows_are(analysis: Analysis) -> str:
    """The name for rows that are unusual in the measured columns, which in a regression are the predictors."""
    return "leverage points" if analysis.plan.responses else "outliers"


def _sources(method: Method) -> str:
    """The method's citation in parentheses: "Yohai (1987)" becomes "(Yohai, 1987)"."""
    return "(" + re.sub(r" \(([\d, ]+)\)", r", \1", method.citation) + ")"


def _cited(method: Method) -> str:
    return f"the method “{method.label}” {_sources(method)}"


def _problems(analysis: Analysis) -> Iterator[str]:
    """What became of the problems that the plain checks found."""
    problems, settings = analysis.checked.problems, analysis.settings
    flagging = [each for each in problems if each.makes_outliers]
    treatments = {
        "treated as missing": [each for each in problems if each.counts_as_missing(settings)],
        "kept out of the cell model's fit, and flagged": [each for each in flagging if each.rule],
    }
    for treatment, treated in treatments.items():
        if count := sum(each.count for each in treated):
            yield f"Since {in_words(each.remark for each in treated)}, {_were(count, 'value')} {treatment}."
    rows_by_cause: dict[str, set[int]] = {}
    for problem in (each for each in flagging if not each.rule):
        they_seem = verb(len(problem.rows), "it seems", "they seem")
        cause = f"{they_seem} to {problem.gist}" if problem.of_rows else problem.remark
        rows_by_cause.setdefault(cause, set()).update(problem.rows.tolist())
    for cause, rows in rows_by_cause.items():
        yield f"{_were(len(rows), 'row')} flagged since {cause}."
    if merged := [each.columns[0] for each in problems if each.merges_labels]:
        yield f"Misspelt labels in {in_words(merged)} were taken as their usual forms."


def _limits_and_skips(settings: Settings) -> Iterator[str]:
    """The limits that the user set, and the checks that they overruled or turned off."""
    if limits := [f"{name} ({describe_limits(ends)})" for name, ends in settings.limits]:
        yield f"We set limits for {in_words(limits)}."
    skips = list(map(Skip.parse, settings.skip))
    if accepted := [each.column for each in skips if each.kind and each.column]:
        yield f"A check queried some values of {in_words(accepted)}, which we accepted as true."
    if skipped := skipped_checks([each for each in skips if not (each.kind and each.column)]):
        yield f"We did without the {verb(len(skipped), 'check', 'checks')} for {in_words(skipped)}."


def _robust_fit(scores: RegressionResult) -> str:
    study = scores.design.study
    if scores.method != "ols" and study.family != "gaussian":
        source = (
            "Bianco and Yohai, as tuned by Croux and Haesbroeck (2003)"
            if study.is_yes_or_no
            else "Cantoni and Ronchetti (2001)"
        )
        return (
            f"the robust estimator of {source}, without any rows of high leverage that it failed to predict"
        )
    if scores.method == "ols" and study.family != "gaussian":
        return MAXIMUM_LIKELIHOOD
    if scores.method != "ols" and study.subjects is not None:
        return "least squares on the rows that a resistant fit kept"
    # The recommended regression is MM, and is cited under that name.
    return _cited(
        regression.METHODS["mm"] if scores.task == Task("regression", "auto") else scores.task.entry
    )


def _stated_model(analysis: Analysis, scores: RegressionResult) -> Iterator[str]:
    plan, model = analysis.plan, scores.design.specification
    if plan.choice.formula or not model.is_plain:
        described = describe(model)
        # The comma closes the aside that follows the formula.
        comma = "," if "," in described.removeprefix(model.formula.text) else ""
        yield f"We fitted the model {described}{comma} by {_robust_fit(scores)}."
    else:
        predictors = in_words([*(each.name for each in plan.measured), *plan.choice.categories])
        yield f"We regressed {in_words(each.name for each in plan.responses)} on {predictors} by {_robust_fit(scores)}."
    if isinstance(scores, SingleResult):
        yield from filter(None, [intervals_note(analysis)])


def _suggested_model(analysis: Analysis) -> Iterator[str]:
    """The search for a model, and the fit that judged the rows if that wasn't the stated model's own."""
    judge = judge_of(analysis)
    is_exact = analysis.regression and is_a_rule(analysis.regression) and not judge
    if analysis.settings.suggests_a_model and not is_exact:
        sought = (
            "We searched for any family, scale, interaction, curve, subject effect or unequal spread "
            "that the bulk of the rows demanded"
        )
        if judge and (found := demands(judge)):
            model = describe(judge.candidate.specification)
            yield f"{sought}, and found that {found}. So rows were judged by the model {model}."
        else:
            yield f"{sought}, and found none."
    if judge and judge.fitted.rows.is_yes_or_no:
        yield "An answer's standardised residual is its chance under a robust fit, expressed as a normal deviate."
    elif judge:
        tail = (
            ""
            if judge.candidate.family == "gaussian"
            else ", and its tail probability was expressed as a normal deviate"
        )
        yield f"Each response was compared with a fit to the other rows that were not outlying{tail}."


def _regression(analysis: Analysis) -> Iterator[str]:
    """The regression, and how it used the cell model of all columns to find wrong values."""
    plan, scores = analysis.plan, analysis.regression
    if scores is None:
        return
    yield from _stated_model(analysis, scores)
    yield from _suggested_model(analysis)
    if analysis.without_response is None:
        return
    yield (
        "Each value was also compared with a robust prediction from the rest of its row, and a row with a clearly "
        "wrong value was called an outlier whatever its residual."
    )
    if (rows := scores.left_out) is not None:
        yield f"The fit did without {counted(len(rows), 'row')} with a suspect value."
    if count := int((~plan.is_complete).sum()):
        was = verb(count, "was", "were")
        yield f"{_were(count, 'incomplete row')} judged in that way alone, and {was} not in the regression."


def _spreads(analysis: Analysis) -> Iterator[str]:
    """How a regression allowed for residuals whose spread varies."""
    scores = analysis.regression
    if isinstance(scores, SingleResult) and scores.widening > 1:
        yield "The residuals were sharply peaked, so they were scaled by a wider spread than that of the peak."
    if (judge := judge_of(analysis)) and analysis.settings.by and judge.candidate.spread_by:
        yield f"Residuals were scaled by their spread within each level of {in_words(judge.candidate.spread_by)}."
    if isinstance(scores, LinearResult) and not (scores.fit.exact or judge):
        if groups := analysis.plan.named_groups:
            yield f"Residuals were scaled by their spread within each level of {groups.name}."
        if scores.spreads.by_fitted:
            yield "The residuals' spread changed with the fitted value, and they were standardised for that."


def _distances(analysis: Analysis) -> Iterator[str]:
    """The estimator behind the distances."""
    if analysis.distances:
        method = scatter.METHODS[analysis.distances.method]
        how = f"{DEFAULT_ESTIMATOR} {_sources(method)}" if method.name == "auto" else _cited(method)
        if analysis.settings.common_scale and method.name != "auto":
            how += ", with the columns on a common robust scale"
        names = in_words(each.name for each in analysis.plan.measured)
        yield f"Mahalanobis distances in {names} came from {how}."


def _predictions(analysis: Analysis, adaptation: Adaptation) -> Iterator[str]:
    """What the cell model compared each value with, and on which scales."""
    sources = ["the row's other values"] if len(adaptation.columns) > 1 else []
    if categories := [category.name for category in adaptation.categories if category.name]:
        sources.append(f"its {in_words(categories)}")
    expected = f"a robust prediction from {' and '.join(sources)}" if sources else "the bulk of the column"
    lead = "To find unusual predictors, the" if analysis.plan.responses else "The"
    yield (
        f"{lead} adaptive model compared each value of {in_words(each.name for each in adaptation.columns)} with "
        f"{expected}, allowing for the tail of each column, and scored a row by its most surprising value."
    )
    if scales := [column.transform.name for column in adaptation.rescaled]:
        scope = ", for this step only" if analysis.plan.responses else ""
        yield f"It chose the {verb(len(scales), 'scale', 'scales')} {in_words(scales)} from the data{scope}."
    if kept := [name for name, kind in analysis.settings.transforms if kind == "none"]:
        yield f"We kept {in_words(kept)} untransformed."


def _groups(analysis: Analysis, adaptation: Adaptation) -> Iterator[str]:
    """The populations within which rows were compared, and any hidden group."""
    groups = adaptation.populations
    if groups and analysis.settings.by:
        yield f"We compared rows within the {counted(len(groups.levels), 'group')} given by {groups.name}."
    elif groups:
        source = f"given by {groups.name}" if groups.name else "that no column names"
        yield f"It found {len(groups.levels)} separate populations, {source}, and compared rows within each."
    if count := int(adaptation.apart.sum()):
        yield (
            f"A high-breakdown fit set a group of {counted(count, 'row')} apart from the rest; they were left out "
            f"of the predictions and called {_what_far_rows_are(analysis)}."
        )


def _cell_model(analysis: Analysis) -> Iterator[str]:
    """How the cell model judged the measured columns. Distances are mentioned only if they could raise a score."""
    if adaptation := analysis.plan.adaptation:
        yield from _predictions(analysis, adaptation)
        yield from _groups(analysis, adaptation)
        if (size := len(adaptation.sample)) < len(analysis.rows):
            yield f"Its predictions were fitted to a sample of {size:,} rows, and applied to all."
        count = int(np.any([np.isnan(column.raw) for column in adaptation.columns], axis=0).sum())
        if count and not analysis.plan.responses:
            yield f"{_were(count, 'incomplete row')} judged on the values that {verb(count, 'it', 'they')} had."
    if whole_rows := analysis.detector(WholeRows):
        where = " in the leading principal components" if whole_rows.among_components else ""
        yield f"The bulk was close to normal, so a row's robust distance{where} could raise its score too."
        yield from _distances(analysis)


def _false_alarms(settings: Settings, about: str = "") -> str:
    """A clause on the false-alarm rates. `about` stands before each rate."""
    sets, rows = about + percent(settings.outlier_level), about + percent(settings.borderline_level)
    return f"{sets} of clean data sets have an outlier, and {rows} of clean rows are borderline or worse"


def _aim(settings: Settings) -> str:
    return f"The aim is that {_false_alarms(settings, 'about ')}."


def _cell_rule(analysis: Analysis) -> str:
    """The sentences on the cutoffs that turned the cell model's scores into verdicts."""
    cutoffs = analysis.flags.cutoffs
    return (
        f"Scores are on the scale of normal deviates. Rows with a score above {number(cutoffs.outlier)} were "
        f"called outliers, as were any beyond a jump in the robust distances, and those above "
        f"{number(cutoffs.borderline)} borderline. {_aim(analysis.settings)}"
    )


def _rule(analysis: Analysis) -> str:
    """The sentences on the cutoffs for the residuals or the distances, whichever gave the verdicts."""
    settings, scores = analysis.settings, analysis.flags.measure
    outlier = number(scores.cutoffs.outlier)
    judge = judge_of(analysis)
    if isinstance(scores, LinearResult) and scores.fit.exact and not judge:
        return "Most rows lay exactly on the fit, and the others were called outliers."
    if isinstance(scores, JointResult) and scores.method != "auto":
        return f"Rows with a distance above {outlier}, the method's own cutoff, were called outliers."
    score = "an absolute standardised residual" if isinstance(scores, SingleResult) else "a distance"
    if settings.cutoffs == "chi2":
        quantile = percent(1 - settings.borderline_level)
        return f"Rows with {score} above {outlier}, the root of the {quantile} χ² quantile, were called outliers."
    is_exact = scores.method == "classical"
    means = "the exact distribution for" if is_exact else "simulation of the estimator on"
    source = (
        "the model's own distribution, at this number of rows"
        if judge
        else f"{means} normal data of this size"
    )
    rule = (
        f"Rows with {score} above {outlier} were called outliers, and those above "
        f"{number(scores.cutoffs.borderline)} borderline. These cutoffs come from {source}"
    )
    if analysis.regression and analysis.regression.heavy_tails:
        return f"{rule}, raised to allow for the residuals' heavy tails. {_aim(settings)}"
    return f"{rule}. {_aim(settings)}" if judge else f"{rule}: {_false_alarms(settings)}."


def _relations(analysis: Analysis) -> Iterator[str]:
    """For each exact relation, the column that was set aside and the rows that broke it."""
    measure = "other values" if analysis.plan.adaptation else "distance"
    for breach in analysis.plan.breaches:
        relation = breach.relation
        yield (
            f"We set aside {relation.set_aside}, since {relation.column} = {relation.formula}"
            f"{' to within rounding' if relation.rounded else ''}; rows that broke this relation "
            f"({len(breach.rows):,}) were called {_what_far_rows_are(analysis)} whatever their {measure}."
        )


def _method(analysis: Analysis) -> Iterator[str]:
    """All the sentences on the model and its cutoffs, in order."""
    settings = analysis.settings
    if scales := [f"{name} ({TRANSFORMS[kind]})" for name, kind in settings.transforms if kind != "none"]:
        yield f"We transformed {in_words(scales)}."
    yield from [*_problems(analysis), *_limits_and_skips(settings), *_regression(analysis)]
    if analysis.plan.choice.is_empty:
        yield "The table has no measurements, so only its labels, dates and repeated rows were checked."
    elif analysis.detector(RobustDistances):
        yield from [*_distances(analysis), _rule(analysis), *_relations(analysis)]
    elif analysis.regression:
        yield from [*_spreads(analysis), _rule(analysis), *_cell_model(analysis), *_relations(analysis)]
    else:
        yield from [*_cell_model(analysis), *_relations(analysis), _cell_rule(analysis)]
    if settings.names_a_method:
        yield f"Any random starts were drawn with the seed {settings.seed}."


def brief_method(analysis: Analysis, cutoff: str) -> str:
    """The method in one sentence, for a screening that had this cutoff."""
    scores, at = analysis.regression, f" (cutoff {cutoff})" if cutoff else ""
    by_cells = "comparing each value with a robust prediction from the rest of its row"
    if scores:
        is_classical = scores.method in ("ols", "classical") and not scores.judged
        fit = "a regression" if is_classical else "a robust regression"
        names = in_words(each.name for each in analysis.plan.responses)
        ways = [
            f"their standardised residuals from {fit} of {names}{at}",
            *[by_cells] * bool(analysis.without_response),
        ]
    elif analysis.detector(RobustDistances):
        kind = "classical" if analysis.settings.scatter == "classical" else "robust"
        ways = [f"their {kind} Mahalanobis distances{at}"]
    else:
        ways = [f"{by_cells}{at.replace(')', ' normal deviates)')}"]
    if any(each.makes_outliers for each in analysis.checked.problems):
        ways.append("checks for errors of entry")
    return f"Rows were judged {listing([f'by {each}' for each in ways])}."


def options_of(settings: Settings) -> str:
    """The settings that the user chose for judging rows, as a text by which screenings can be compared."""
    return json.dumps(replace(settings, exclude=(), skip=(), label=None).changes())


def screening_of(analysis: Analysis) -> Screening:
    verdicts, residuals = analysis.flags.verdicts, analysis.regression
    fits_exactly = isinstance(residuals, LinearResult) and residuals.fit.exact and not residuals.judged
    return Screening(
        version("robustdash"),
        len(analysis.rows),
        len(analysis.frame),
        options_of(analysis.settings),
        " ".join(_method(analysis)),
        "" if analysis.plan.choice.is_empty or fits_exactly else number(analysis.flags.cutoffs.outlier),
        analysis.rows[verdicts == Verdict.OUTLIER],
        int(np.count_nonzero(verdicts == Verdict.BORDERLINE)),
    )
