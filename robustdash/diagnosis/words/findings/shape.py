"""Findings on flags that have a common cause, and so are no stray mistakes.

The cause may be the data's shape, a table too spoiled to judge, or a group that the outliers form.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.flags import Mark, Verdict
from robustdash.diagnosis.guards import HUGE, TINY
from robustdash.diagnosis.pipeline import tried_with
from robustdash.diagnosis.plan.column import Variable
from robustdash.diagnosis.plan.discrete import FEW_VALUES, MOSTLY_TIED, POINT_MASS
from robustdash.diagnosis.settings import TRANSFORMS
from robustdash.diagnosis.words.findings.base import (
    MOST_SAMPLED,
    Finding,
    about,
    excess_borderline,
    sampled_rows,
)
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.wording import listing, quote, quoted_list, verb, whole_percent

# Values are skewed if their skewness exceeds both this figure and this many of its standard errors.
SKEWED, SKEWED_ERRORS = 0.6, 3
# Values are symmetric if their skewness is below either this figure or this many of its standard errors.
SYMMETRIC, SYMMETRIC_ERRORS = 0.4, 2
# Above this skewness in a whole column, a transform is tried on all of it, flagged rows included.
VERY_SKEWED = 1
# A column is lopsided if its upper quartile is this many times as far from the median as its lower one.
LOPSIDED = 2
# A column's tail starts where this share of the bulk lies farther out.
TAIL = 0.05
# For a tail to explain the flags, at least this share of the flagged rows must lie in it.
FLAGGED_IN_TAIL = 0.1
# Transforms count as helping if they leave at most this share of the flags.
FLAGS_LEFT = 0.75
# With fewer ordinary rows than this, nothing is said about skew or tails.
FEWEST_ORDINARY = 8

# A product involves at least this many columns, counting the product itself.
FEWEST_FACTORS = 3
# A product is looked for only with at least this many rows for each column.
ROWS_PER_COLUMN = 5
# In logs, a product's 1 − R² on the other columns is below this, and this many times less than without logs.
TIGHT_IN_LOGS, TIGHTER = 0.005, 4
# A column takes part in the product if its standardised coefficient is above this.
LEAST_WEIGHT = 0.05
# This is added to a correlation matrix's diagonal, so that it has an inverse even if columns are exactly related.
RIDGE = 1e-9

# A value this many robust standard deviations out should have made its row an outlier.
GLARING = 15
# If more than this share of the rows are outliers, the robust methods are close to failing.
OVERLOADED = 0.35
# A column of settings, such as doses, is looked for only if at least this share of the rows stand out.
SETTING_SHARE = 0.05
# Each value of such a column occurs in at least this many rows.
SETTING_ROWS = 3

FEWEST_MEMBERS = 3
# A group must also hold at least one in this many of the outliers.
LEAST_PART = 5
MOST_GROUPS = 3
# About this many outliers are tried as a group's centre.
CENTRES_TRIED = 100
# With more outliers than this, no groups are looked for.
MOST_CLUSTERED = 10 * MOST_SAMPLED
# Seen from the bulk's centre, the angle between a member and its group's centre has at least this cosine.
# Chance alignments are common in two or three dimensions, so the bound is stricter there.
COSINE = 0.85
COSINE_BY_DIMENSION = {2: 0.96, 3: 0.92}
# A member's distance from the bulk is within this factor of the distance of its group's centre.
LIKE_DISTANCE = 2
# The tip of a long tail looks like a group. So if the data's shape may explain the outliers, a group must lie
# beyond this many times the outlier cutoff.
PAST_THE_TAIL = 3

# A group shares a level if at least this share of its members have it, and less than this of the other rows.
SHARED_INSIDE, MOST_ELSEWHERE = 0.8, 0.5
# The chance that so many members have the level by accident must also be below this.
SHARED_CHANCE = 0.02
# Any level might have been the shared one, so that chance is first multiplied by the number of equally common
# levels that there could be. For that purpose, no level counts as rarer than this share of the rows.
RAREST_LEVEL = 0.05


def _skewness(values: Floats) -> float:
    # The values are scaled to at most 1 first, so that their cubes can't overflow.
    centred = np.clip(values - np.median(values), -HUGE, HUGE)
    centred = centred / (np.abs(centred).max() or 1)
    centred -= centred.mean()
    return float((centred**3).mean() / max(centred.std() ** 3, TINY))


def _remedy(column: Variable, sample: Indices, ordinary: Mask) -> str | None:
    """The kind of transform to suggest if the column's long tail may explain the flagged rows, or else None.

    `ordinary` marks the rows of `sample` that are not flagged.
    """
    values = column.raw[sample]
    _, tied_share = column.commonest
    if column.transformed or tied_share > MOSTLY_TIED:
        return None
    bulk, flagged = values[ordinary], values[~ordinary]
    skew = _skewness(bulk)
    tail_start = np.quantile(bulk, 1 - TAIL if skew > 0 else TAIL)
    in_the_tail = np.sign(skew) * (flagged - tail_start) > 0
    if len(flagged) and in_the_tail.mean() < FLAGGED_IN_TAIL:
        return None
    standard_error = np.sqrt(6 / (len(bulk) + 6))
    skewed_bulk = abs(skew) > max(SKEWED, SKEWED_ERRORS * standard_error)
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    lopsided = high - middle > LOPSIDED * (middle - low)
    if not (skewed_bulk or lopsided):
        return None
    least = column.raw.min()
    symmetric = max(SYMMETRIC, SYMMETRIC_ERRORS * standard_error)
    for kind, function, allowed in (("log", np.log, least > 0), ("sqrt", np.sqrt, least >= 0)):
        if not allowed:
            continue
        # A transform will do if it evens out either the whole column, flagged rows and all, or the bulk.
        if _skewness(values) > VERY_SKEWED and abs(_skewness(function(values))) < symmetric:
            return kind
        if skewed_bulk and abs(_skewness(function(bulk))) < symmetric:
            return kind
    return "yeo_johnson" if skewed_bulk else None


def _unexplained(values: Floats) -> tuple[Floats, Floats]:
    """For each column, 1 − R² on the others, and its standardised coefficients on them."""
    precision = np.linalg.inv(np.corrcoef(values) + RIDGE * np.eye(len(values)))
    return 1 / np.diag(precision), np.abs(precision / np.diag(precision)[:, None])


def _product(columns: list[Variable], rows: Indices) -> list[Variable]:
    """Columns that are tied together on the log scale only, as an amount is to a price and a quantity."""
    positive = [each for each in columns if each.raw.min() > 0 and len(rows) and np.ptp(each.raw[rows]) > 0]
    if len(positive) < FEWEST_FACTORS or len(rows) < ROWS_PER_COLUMN * len(positive):
        return []
    scaled = np.array([each.values[rows] / np.abs(each.values[rows]).max() for each in positive])
    as_given, _ = _unexplained(scaled)
    in_logs, weights = _unexplained(np.log([each.raw[rows] for each in positive]))
    j = int(np.argmax(as_given / in_logs))
    involved = [each for each, weight in zip(positive, weights[j], strict=True) if weight > LEAST_WEIGHT]
    is_tight = in_logs[j] < min(TIGHT_IN_LOGS, as_given[j] / TIGHTER)
    return involved if is_tight and len(involved) >= FEWEST_FACTORS else []


def _flags_per_row(analysis: Analysis) -> float:
    """A borderline row counts once, and an outlier or a row with unusual predictors twice."""
    return float(np.minimum(analysis.flags.marks, Mark.OUTLIER).mean())


def _helps(analysis: Analysis, remedies: dict[str, str]) -> bool:
    """Whether these transforms clear a good part of the flags when they are tried."""
    trial = tried_with(analysis, tuple(remedies.items()))
    return trial is not None and _flags_per_row(trial) <= FLAGS_LEFT * _flags_per_row(analysis)


def _shape_findings(analysis: Analysis) -> Iterator[Finding]:
    plan, sample = analysis.plan, sampled_rows(analysis)
    ordinary = analysis.flags.marks[sample] < Mark.OUTLIER
    if product := _product(plan.measured, sample[ordinary]):
        text = (
            f"One of {quoted_list([each.name for each in product], most=8)} looks like a product or ratio of "
            "others. Such a curve hides errors and makes innocent rows stand out: take logs, or leave it out."
        )
        yield Finding(text, transforms=tuple((each.name, "log") for each in product))
        return
    excess = excess_borderline(analysis)
    if ordinary.sum() < FEWEST_ORDINARY or not (excess or (analysis.flags.marks >= Mark.OUTLIER).any()):
        return
    # A predictor's skew matters only if it gives rows leverage.
    columns = plan.measured if analysis.regression is None or analysis.flags.leverage.any() else []
    columns = [*columns, *plan.responses]
    remedies = {each.name: kind for each in columns if (kind := _remedy(each, sample, ordinary))}
    if remedies and _helps(analysis, remedies):
        kinds = " or ".join(dict.fromkeys(TRANSFORMS[kind] for kind in remedies.values()))
        skewed = f"{quoted_list(remedies)} {verb(len(remedies), 'is', 'are')} skewed"
        text = f"{skewed}, so flagged rows may be just a long tail and not mistakes. Try a {kinds} transform."
        yield Finding(text, transforms=tuple(remedies.items()))
    elif excess:
        yield Finding(
            "Far more rows are borderline than normal data gives. The tails are heavy, or the columns are "
            "related along a curve, so rows that are only just flagged may be extremes and not mistakes."
        )


@once_per_analysis
def misleading_shape(analysis: Analysis) -> list[Finding]:
    """Warn of a product of columns, skew or heavy tails, any of which can get sound rows flagged."""
    return list(_shape_findings(analysis))


def overload(analysis: Analysis) -> Iterator[Finding]:
    """Report signs that the bad rows are not a minority, which no method here can withstand."""
    standard = analysis.plan.fits.standard
    if standard is not None and not analysis.regression:
        escaped = analysis.flags.verdicts < Verdict.OUTLIER
        # A column with many rows tied at its centre is passed over.
        extreme = [escaped & (np.abs(z) > GLARING) & (np.mean(z == 0) < POINT_MASS) for z in standard.data]
        columns = zip(analysis.plan.measured, extreme, strict=True)
        if names := [quote(column.name) for column, rows in columns if rows.any()]:
            text = (
                f"{{rows}} escaped the verdict “outlier” despite extreme values in {listing(names)}. Errors may be "
                "spread over most rows: check for missing-value codes, and look at one column at a time."
            )
            yield about(analysis, np.any(extreme, axis=0), text)
            return
    share = float(np.mean(analysis.flags.outliers))
    if share > OVERLOADED and not misleading_shape(analysis):
        yield Finding(
            f"{whole_percent(share)} of the rows are outliers, near the half at which robust methods fail. "
            "The table may mix two populations."
        )


def design_columns(analysis: Analysis) -> Iterator[Finding]:
    """Warn if the rows that stand out include every row at one setting of a column such as a dose."""
    # The first rows rule most columns out, which spares sampling and sorting them.
    first_rows = slice(10 * FEW_VALUES)
    columns = [each for each in analysis.plan.measured if len(np.unique(each.raw[first_rows])) <= FEW_VALUES]
    if not columns:
        return
    sample = sampled_rows(analysis)
    far = (analysis.flags.leverage if analysis.regression else analysis.flags.outliers)[sample]
    if far.mean() < SETTING_SHARE:
        return
    for column in columns:
        values = column.raw[sample]
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        if not 0 < len(distinct) <= FEW_VALUES or counts.min() < SETTING_ROWS:
            continue
        if all_far := [value for value in distinct if far[values == value].all()]:
            yield Finding(
                f"Every row where {quote(column.name)} is {column.show(all_far[0])} stands out, and that column has "
                f"only {len(distinct)} values. If they are settings or codes, list it as a category.",
                about_columns=True,
            )


def _clusters(points: Floats) -> Iterator[Mask]:
    """Yield the sets of points that lie in one direction from the origin, and at like distances from it.

    `points` are whitened, and each is a column.
    """
    lengths = np.linalg.norm(points, axis=0)
    unassigned = np.ones(len(lengths), dtype=bool)
    trial_centres = np.arange(len(lengths))[:: max(len(lengths) // CENTRES_TRIED, 1)]
    cosine = COSINE_BY_DIMENSION.get(len(points), COSINE)

    def near(centre: Floats) -> Mask:
        centre_length = np.linalg.norm(centre)
        aligned = centre @ points >= cosine * centre_length * lengths
        as_far = (lengths < LIKE_DISTANCE * centre_length) & (centre_length < LIKE_DISTANCE * lengths)
        return unassigned & aligned & as_far

    for _ in range(MOST_GROUPS):
        members = max((near(points[:, i]) for i in trial_centres), key=np.count_nonzero)
        if members.sum() < max(FEWEST_MEMBERS, len(lengths) / LEAST_PART):
            return
        members = members | near(points[:, members].mean(axis=1))
        unassigned = unassigned & ~members
        yield members


def _shared_category(analysis: Analysis, members: Indices) -> str:
    """A sentence on a level that most of these rows have and most others lack, or "" if there is none.

    The sentence starts with a space, so that it can be appended to another.
    """
    for name in analysis.plan.choice.groupings:
        cells = analysis.frame[name].iloc[analysis.rows].astype(str).to_numpy()
        levels, counts = np.unique(cells[members].astype(str), return_counts=True)
        level = str(levels[counts.argmax()])
        count_inside = int(counts.max())
        count_elsewhere = np.count_nonzero(cells == level) - count_inside
        share_elsewhere = count_elsewhere / max(len(cells) - len(members), 1)
        if level == "nan" or count_inside < SHARED_INSIDE * len(members) or share_elsewhere >= MOST_ELSEWHERE:
            continue
        chance = special.bdtrc(count_inside - 1, len(members), max(share_elsewhere, 1 / len(cells)))
        if chance / max(share_elsewhere, RAREST_LEVEL) < SHARED_CHANCE:
            who = "All" if count_inside == len(members) else f"{count_inside:,} of them"
            others = f"{whole_percent(share_elsewhere)} of the other rows"
            return f" {who} have {name} = {level.removesuffix('.0')}, against {others}."
    return ""


def groups(analysis: Analysis) -> Iterator[Finding]:
    """Report a category that the outliers share, and any clusters among them."""
    outliers = np.flatnonzero(analysis.flags.outliers)
    if len(outliers) < FEWEST_MEMBERS:
        return
    # `_clusters` picks its trial centres by position, so the order must not be that of the table.
    outliers = outliers[np.argsort(analysis.flags.scores[outliers])]
    clusters: list[Mask] = []
    standard = analysis.plan.fits.standard
    if analysis.distances and standard and len(outliers) <= MOST_CLUSTERED:
        points = analysis.distances.shape.whiten(standard.data[:, outliers])
        if analysis.regression:
            points = np.vstack([points, analysis.regression.values[outliers]])
        least = PAST_THE_TAIL * analysis.flags.cutoffs.outlier if misleading_shape(analysis) else 0
        sizes = np.abs(analysis.flags.measure.values[outliers])
        if len(points) > 1:
            clusters = [members for members in _clusters(points) if sizes[members].min() > least]
    if shared := _shared_category(analysis, outliers):
        yield about(analysis, outliers, f"The outliers share a category.{shared}")
    for members in clusters:
        own = "" if shared else _shared_category(analysis, outliers[members])
        yield about(analysis, outliers[members], f"{{rows}} form a group, so look for a common cause.{own}")
