"""Sentences on what the flagged rows amount to: masking, groups, skew, leverage, disagreement."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from robustdash.diagnosis.analysis import BORDERLINE, LEVERAGE, OUTLIER, REGULAR, Analysis
from robustdash.diagnosis.impact import least_squares
from robustdash.diagnosis.prepare import Column
from robustdash.diagnosis.scores import Residuals, commonest
from robustdash.diagnosis.transforms import TRANSFORMS
from robustdash.diagnosis.wording import name_rows, number, percent, sentence, verb
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.scatter.fit import Standardised, estimate
from robustdash.tables.wording import listing, quote

SAMPLE = 20_000  # rows that a side calculation looks at


@dataclass(frozen=True, eq=False)
class Finding:
    text: str
    rows: Indices | None = None  # positions in the table of the rows it is about
    transforms: tuple[tuple[str, str], ...] = ()  # a remedy that it offers


def _about(analysis: Analysis, marked: Mask | Indices, text: str) -> Finding:
    rows = analysis.rows[marked]
    return Finding(sentence(text.replace("{rows}", name_rows(rows), 1)), rows)


def _sample(analysis: Analysis) -> Indices:
    n = len(analysis.rows)
    return np.arange(n) if n <= SAMPLE else np.sort(np.random.default_rng(0).choice(n, SAMPLE, replace=False))


def _excess_borderline(analysis: Analysis) -> bool:
    count, n = int((analysis.grades == BORDERLINE).sum()), int((analysis.grades < OUTLIER).sum())
    level = 1.4 * analysis.settings.borderline_level  # allows for the error of the cutoff itself
    return count > 0 and bool(special.bdtrc(count - 1, n, level) < 0.005)


def _name_worst(analysis: Analysis, marked: Mask) -> str:
    """All the rows if they can be named briefly, else the worst few."""
    names = name_rows(analysis.rows[marked])
    if not names.endswith("more"):
        return names
    return f"worst of all {name_rows(analysis.rows[analysis.worst_first[marked[analysis.worst_first]][:5]])}"


def headline(analysis: Analysis) -> Finding:
    n, outliers, far = len(analysis.rows), analysis.grades == OUTLIER, analysis.marks == LEVERAGE
    count, borderline = int(outliers.sum()), int((analysis.grades == BORDERLINE).sum())
    given = f" in {listing(analysis.settings.response)}" if analysis.residuals else ""
    text = f"None of the {n:,} rows is an outlier{given}."
    if count:
        are = verb(count, "is an outlier", "are outliers")
        text = f"{count:,} of {n:,} rows {are}{given}: {_name_worst(analysis, outliers)}."
    if leverage := int(far.sum()):
        have = verb(leverage, "has", "have")
        who = f"{'And' if count else 'But'} {leverage:,}{' more' * bool(count)}"
        text += f" {who} {have} unusual predictors: {_name_worst(analysis, far)}."
    expected = number(n * analysis.settings.borderline_level, 0.1 if n < 400 else 1)
    if analysis.settings.cutoffs == "chi2":
        text += f" The textbook cutoff flags about {expected} in clean data, and more in small samples."
    elif borderline:
        text += f" {borderline:,} {verb(borderline, 'is', 'are')} borderline; chance alone gives about {expected}."
    return Finding(text, analysis.rows[outliers] if count else None)


def masking(analysis: Analysis) -> Iterator[Finding]:
    if analysis.judge.method in ("classical", "ols") or len(analysis.settings.response) > 1:
        return
    if isinstance(analysis.residuals, Residuals):
        fit = analysis.regression_by("ols")
        quiet, tool = np.abs(fit.residuals) <= 2.24 * fit.scale, "least squares"
    else:
        quiet, tool = analysis.distances_by("classical").grades == REGULAR, "classical distances"
    masked = quiet & (analysis.judge.grades == OUTLIER)
    if count := int(masked.sum()):
        text = f"{{rows}} {verb(count, 'is', 'are')} masked: {tool} would miss {verb(count, 'it', 'them')}"
        yield _about(analysis, masked, text + ", because outliers distort the ordinary fit.")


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
    for name in analysis.prepared.choice.groupings:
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
    outliers = np.flatnonzero(analysis.grades == OUTLIER)
    if len(outliers) < 3:
        return
    clusters: list[Mask] = []
    standard = analysis.prepared.standard
    if analysis.distances and standard and len(outliers) <= 10 * SAMPLE:
        points = analysis.distances.shape.whiten(standard.data[:, outliers])
        if analysis.residuals:
            points = np.vstack([points, analysis.residuals.values[outliers]])
        if len(points) > 1 and not _excess_borderline(analysis):
            clusters = list(_clusters(points))
    if shared := _shared_category(analysis, outliers):
        yield _about(analysis, outliers, f"The outliers share a category.{shared}")
    for members in clusters:
        own = "" if shared else _shared_category(analysis, outliers[members])
        yield _about(analysis, outliers[members], f"{{rows}} form a group, so look for a common cause.{own}")


def _skewness(values: Floats) -> float:
    centred = np.clip(values - np.median(values), -1e300, 1e300)
    centred = centred / (np.abs(centred).max() or 1)
    centred -= centred.mean()
    return float((centred**3).mean() / max(centred.std() ** 3, 1e-100))


def _remedy(column: Column, sample: Indices, ordinary: Mask) -> str | None:
    """A transform for a column whose long tail may explain the flagged rows."""
    values = column.raw[sample]
    if column.transform.name != column.name or commonest(values)[1] > 0.5:
        return None
    bulk, noise = values[ordinary], np.sqrt(6 / (ordinary.sum() + 6))
    skew, (low, middle, high) = _skewness(bulk), np.quantile(values, [0.25, 0.5, 0.75])
    skewed_bulk = abs(skew) > max(0.6, 3 * noise)
    in_the_tail = np.sign(skew) * (values[~ordinary] - np.quantile(bulk, 0.95 if skew > 0 else 0.05)) > 0
    if (len(in_the_tail) and in_the_tail.mean() < 0.1) or not (
        skewed_bulk or high - middle > 2 * (middle - low)
    ):
        return None
    least = column.raw.min()
    for kind, function, allowed in (("log", np.log, least > 0), ("sqrt", np.sqrt, least >= 0)):
        if allowed and _skewness(values) > 1 and abs(_skewness(function(values))) < max(0.4, 2 * noise):
            return kind  # it tames the whole column, flagged rows and all
        if allowed and skewed_bulk and abs(_skewness(function(bulk))) < max(0.4, 2 * noise):
            return kind
    return "yeo_johnson" if skewed_bulk else None


def shape(analysis: Analysis) -> Iterator[Finding]:
    excess = _excess_borderline(analysis)
    if not (excess or (analysis.marks >= OUTLIER).any()):
        return
    sample = _sample(analysis)
    ordinary = analysis.marks[sample] < OUTLIER
    columns = [*analysis.prepared.measured, *analysis.prepared.responses] if ordinary.sum() >= 8 else []
    remedies = tuple((column.name, kind) for column in columns if (kind := _remedy(column, sample, ordinary)))
    if remedies:
        names = listing([quote(name) for name, _ in remedies])
        kinds = " or ".join(dict.fromkeys(TRANSFORMS[kind] for _, kind in remedies))
        text = (
            f"{names} {verb(len(remedies), 'is', 'are')} skewed, so flagged rows may be just a long tail and "
            f"not mistakes. Try a {kinds} transform."
        )
        yield Finding(text, transforms=remedies)
    elif excess:
        yield Finding(
            "Far more rows are borderline than normal data gives. The tails are heavy, or the columns are "
            "related along a curve, so take the flagged rows as extremes and not as mistakes."
        )


def _most_changed(coef: Floats, trusted: Floats) -> int | None:
    """The slope in `coef` that is farthest outside its trusted interval, if any is well outside."""
    with np.errstate(divide="ignore", invalid="ignore"):
        widths = np.nan_to_num(np.abs(coef - trusted[0]) / (trusted[2] - trusted[0]))[1:]
    return int(widths.argmax()) + 1 if widths.max() > 1 else None


def steering(analysis: Analysis) -> Iterator[Finding]:
    far = analysis.distance_grades == OUTLIER
    if not isinstance(analysis.residuals, Residuals) or not far.any() or analysis.residuals.fit.exact:
        return
    X, y, sample = analysis.prepared.design, analysis.response, _sample(analysis)
    ordinary = sample[analysis.marks[sample] < OUTLIER]
    trusted, terms = least_squares(X[ordinary], y[ordinary]), ["the intercept", *analysis.prepared.terms]
    followed, bad = analysis.marks == LEVERAGE, far & (analysis.grades > REGULAR)
    if count := int(followed.sum()):
        rows = np.union1d(ordinary, sample[followed[sample]])
        with_them = least_squares(X[rows], y[rows])
        # Where they shrink an interval severalfold, they alone decide that coefficient.
        grip = np.nan_to_num((trusted[2] - trusted[0]) / np.maximum(with_them[2] - with_them[0], 1e-300))[1:]
        decided = int(grip.argmax()) + 1 if grip.max() > 10 else None
        if j := _most_changed(with_them[0], trusted) or decided:
            lie, they = verb(count, "lies", "lie"), verb(count, "it steers", "they steer")
            text = (
                f"{{rows}} {lie} near the fit, but that proves nothing, because {they} it: the coefficient of "
                f"{terms[j]} is {number(with_them[0, j])}, against {number(trusted[0, j])} from the ordinary rows "
                "alone. Check the values."
            )
            yield _about(analysis, followed, text)
    ols, robust = analysis.regression_by("ols").coef, analysis.residuals.fit.coef
    if bad.any() and analysis.residuals.method != "ols" and (j := _most_changed(ols, trusted)):
        text = (
            f"{{rows}} {verb(int(bad.sum()), 'steers', 'steer')} least squares (bad leverage): it puts the "
            f"coefficient of {terms[j]} at {number(ols[j])}, against the robust {number(robust[j])}."
        )
        yield _about(analysis, bad, text)


def disagreement(analysis: Analysis) -> Iterator[Finding]:
    """Ask a second estimator, and report only gross differences: those need no calibration."""
    standard, chosen, sample = analysis.prepared.standard, analysis.distances, _sample(analysis)
    if (
        standard is None
        or chosen is None
        or chosen.method == "classical"
        or len(sample) < 10 * len(standard.data)
    ):
        return
    name = "rmvn" if chosen.method == "auto" else "auto"
    table = Standardised(standard.data[:, sample], standard.centre, standard.spread)
    other = np.sqrt(estimate(table, name, common_scale=True).shape.squared_distances(table.data))
    ours, limits = chosen.values[sample], chosen.cutoffs
    far = max(1.5 * limits.outlier, 2 * limits.borderline)
    who = "RMVN" if name == "rmvn" else "the recommended estimator"
    for differs, claim in (
        ((ours > far) & (other < limits.borderline), "finds {rows} ordinary"),
        ((ours < limits.borderline) & (other > 1.5 * far), "puts {rows} far out"),
    ):
        if differs.any():
            text = f"Estimators disagree: {who} {claim}. Compare them on the DD plots page."
            yield _about(analysis, sample[differs], text)


def pattern_findings(analysis: Analysis) -> Iterator[Finding]:
    for check in (shape, steering, groups, masking, disagreement):
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                found = list(check(analysis))
        except DataError:  # a side calculation that can't be made has nothing to report
            continue
        yield from found
