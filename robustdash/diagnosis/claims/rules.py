"""The rules for leaving rows out that people preregister. Each is applied once, and a value on a fence is kept."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from robustdash.diagnosis.claims.claim import Claim
from robustdash.diagnosis.claims.question import Question
from robustdash.diagnosis.regression.fits import influence_on_classical_fit
from robustdash.diagnosis.settings import Limits
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.wording import exactly, listing

# The MAD is multiplied by this, as in R, so that it estimates the standard deviation of normal data.
MAD_FACTOR = 1.4826
# A value is on a fence if it passes it by less than this share of the way from the other, which rounding may do.
ON_THE_FENCE = 1e-9


class Rule(NamedTuple):
    name: str  # in `result.sensitivity`
    label: str  # in the picture
    criterion: str  # completes "rows with …"
    rows: Indices  # the positions of those that it leaves out


def _outside(values: Floats, low: pd.Series, high: pd.Series) -> Mask:
    """A cell with no spread has no fences, and so loses no rows."""
    slack = ON_THE_FENCE * (high - low)
    return ((slack > 0) & ((values < low - slack) | (values > high + slack))).to_numpy()


def _fenced(values: Floats, cells: Indices, question: Question) -> tuple[Mask, Mask, Mask]:
    """The rows that lie beyond so many SD, so many MAD, and Tukey's fences, in their own cells."""
    groups = pd.Series(values).groupby(cells)
    mean, sd, median = (groups.transform(each) for each in ("mean", "std", "median"))
    mad = MAD_FACTOR * (values - median).abs().groupby(cells).transform("median")
    lower, upper = (groups.transform("quantile", share) for share in (0.25, 0.75))
    return (
        _outside(values, mean - question.sd * sd, mean + question.sd * sd),
        _outside(values, median - question.mad * mad, median + question.mad * mad),
        _outside(values, lower - question.tukey * (upper - lower), upper + question.tukey * (upper - lower)),
    )


def _by_spread(claim: Claim, question: Question) -> Iterator[Rule]:
    rows, names = claim.cases.rows, " or ".join(claim.screened)
    cells = claim.cases.levels(*question.within).codes if question.within else np.zeros(len(rows), np.intp)
    by_sd, by_mad, by_tukey = np.any(
        [_fenced(each, cells, question) for each in claim.screened.values()], axis=0
    )
    where = f" within each {listing(question.within)}" if question.within else ""
    sd, mad, iqr = f"{question.sd:g} SD", f"{question.mad:g} MAD", f"{question.tukey:g} interquartile ranges"
    yield Rule(sd, f"Within {sd}", f"{names} more than {sd} from the mean{where}", rows[by_sd])
    scaled = f"{question.mad:g} scaled MAD from the median"
    yield Rule(mad, f"Within {mad}", f"{names} more than {scaled}{where}", rows[by_mad])
    fences = f"{names} more than {iqr} beyond the quartiles{where}"
    yield Rule("Tukey's fences", "Within Tukey's fences", fences, rows[by_tukey])


def _by_limits(claim: Claim, limits: Limits) -> Rule:
    name, values, (low, high) = " or ".join(claim.bounded), np.array([*claim.bounded.values()]), limits
    outside = (values < (-np.inf if low is None else low)) | (values > (np.inf if high is None else high))
    ends = [f"{side} {exactly(end)}" for side, end in (("below", low), ("above", high)) if end is not None]
    return Rule(
        "fixed limits",
        "Within fixed limits",
        f"{name} {' or '.join(ends)}",
        claim.cases.rows[outside.any(axis=0)],
    )


def rules(claim: Claim, question: Question, limits: Limits) -> Iterator[Rule]:
    """Each rule that suits the claim. `limits` are any fixed ones for its outcome."""
    if claim.screened:
        yield from _by_spread(claim, question)
        if limits != (None, None):
            yield _by_limits(claim, limits)
    if claim.estimate.has_test and (study := claim.study):
        with suppress(DataError):  # There may be too few rows for a regression.
            distances = influence_on_classical_fit(study).cook
            rows = claim.cases.rows[distances > question.cook / len(distances)]
            cutoff = f"{question.cook:g}/n"
            yield Rule(
                "Cook's distance",
                f"Cook's distance within {cutoff}",
                f"a Cook's distance above {cutoff} in {claim.regression}",
                rows,
            )
