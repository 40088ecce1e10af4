"""Whether several regression fits agree, and which rows come between them, in figures and then in sentences."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.comparisons import chosen_fit, fit_label
from robustdash.diagnosis.flags import Mark
from robustdash.diagnosis.regression.fits import least_squares
from robustdash.diagnosis.regression.result import Estimates
from robustdash.diagnosis.words.table import labels_aside
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.regression import fit_regression
from robustdash.wording import listing, name_rows, number, sentence, short_name, verb

# Two fits' fitted values are close if, in this share of the sound rows, they are within this many robust
# standard deviations of the residuals.
CLOSE_SHARE, CLOSE_SCALES = 0.9, 0.5
# Two slopes are close if they are within one standard error, or within this share of the reference's.
SLOPE_SHARE = 0.1
# In clean normal tables, these methods stray about this many standard errors from an efficient fit.
NOISE = {"lts": 8.0, "clts": 8.0, "lms": 8.0, "lta": 8.0, "l1": 2.0, "lata": 2.0}
# Rows are blamed for a difference only if a refit without them leaves less than this share of it.
MOST_LEFT = 0.5
# A row splits two fits if it is over FAR scales from one and under FAR from the other, and those two sizes
# differ by more than MARGIN.
FAR, MARGIN = 2.5, 2.0
# A difference below this share of the response's spread is rounding error, which is all that exact fits have.
ROUNDING = 1e-6

# A sentence names all its rows if they are at most this many, since a plot has room for no more labels.
MOST_NAMED = 10
# Of more rows than that, it names this many. Only so many rows have their labels quoted, too.
FEW_NAMED, MOST_LABELS = 3, 6
# A row counts for little in a robust fit if its weight is below this.
LITTLE_WEIGHT = 0.35
NO_ROWS = np.empty(0, dtype=np.intp)


@dataclass(frozen=True)
class Difference:
    """How far one fit lies from the reference. An *excess* is a multiple of what still counts as close."""

    slopes: Floats  # the fit's own
    slope_excesses: Floats
    fitted: float  # the difference of fitted values that `CLOSE_SHARE` of the sound rows are within
    fitted_excess: float
    root_mean_square: float  # of the differences of fitted values, in the sound rows

    @property
    def excess(self) -> float:
        return float(np.nanmax([self.fitted_excess, *self.slope_excesses]))

    @property
    def is_close(self) -> bool:
        return self.excess <= 1

    @property
    def worst_slope(self) -> int | None:
        """The index of the term whose slope is farthest from being close, or None if all are close."""
        return int(np.nanargmax(self.slope_excesses)) if (self.slope_excesses > 1).any() else None

    def is_mostly_closed_in(self, refit: "Difference") -> bool:
        """Whether most of this difference is gone in a refit: overall, in the fitted values and in the worst slope."""
        sizes = [(self.excess, refit.excess), (self.root_mean_square, refit.root_mean_square)]
        if (j := self.worst_slope) is not None:
            sizes.append((self.slope_excesses[j], refit.slope_excesses[j]))
        return all(after < MOST_LEFT * before for before, after in sizes)


class Reference:
    """The fit that others are held against: the one that judges the rows, or else the first resistant one.

    Rows are given as indices into the complete rows.
    """

    def __init__(self, analysis: Analysis, methods: list[str]) -> None:
        chosen, resistant = chosen_fit(analysis).method, [each for each in methods if each != "ols"]
        self.method = chosen if chosen in resistant else resistant[0]
        self.analysis, self._fits, self.design = analysis, analysis.linear_fits, analysis.design
        self.fit = self._fits.regression(self.method)
        rounding = ROUNDING * self.design.responses[0].spread
        self._scale = self.fit.scale or rounding
        marks = analysis.flags.marks[analysis.plan.is_complete]
        self._outliers, self._unsound = marks == Mark.OUTLIER, marks >= Mark.OUTLIER
        self._leverage = analysis.flags.leverage[analysis.plan.is_complete]
        self._sound = self._unsound if self._unsound.all() else ~self._unsound
        self._least_slopes = rounding / np.ptp(self.design.matrix, axis=0)
        self._errors = np.fmax(self._standard_errors(), self._least_slopes)
        self.slopes = self._slopes(self.fit.coef)

    def _slopes(self, coef: Floats) -> Floats:
        """The coefficients but the intercept, with 0 for any that is mere rounding error."""
        return np.where(np.abs(coef[1:]) < self._least_slopes, 0, coef[1:])

    def _standard_errors(self) -> Floats:
        """Each slope's standard error under least squares on the sound rows, or the reference's own if smaller.

        If those rows don't determine a slope, the design of all rows gives it, with the reference's scale.
        """
        ordinary = self._fits.regression("ols")
        assert ordinary.std_errors is not None
        errors = np.nan_to_num(ordinary.std_errors[1:] / ordinary.scale) * self._scale
        X, y = self.design.matrix[self._sound], self.design.response[self._sound]
        varies = np.ptp(X, axis=0) > 0
        with suppress(DataError):
            of_sound_rows = fit_regression(X if varies.all() else X[:, varies], y, "ols").std_errors
            assert of_sound_rows is not None
            errors[varies] = of_sound_rows[1:]
        return errors if self.fit.std_errors is None else np.fmin(errors, self.fit.std_errors[1:])

    def _difference(self, coef: Floats, fitted: Floats, noise: float = 1.0) -> Difference:
        slopes = self._slopes(coef)
        slope_allowances = np.maximum(noise * self._errors, SLOPE_SHARE * np.abs(self.slopes))
        differences = np.abs(fitted - self.fit.fitted)[self._sound]
        typical = float(np.quantile(differences, CLOSE_SHARE, method="inverted_cdf"))
        # A typical fitted value has a standard error of √(p / n) scales.
        allowance = self._scale * max(CLOSE_SCALES, noise * np.sqrt(len(coef) / len(fitted)))
        return Difference(
            slopes=slopes,
            slope_excesses=np.abs(slopes - self.slopes) / slope_allowances,
            fitted=typical,
            fitted_excess=typical / allowance,
            root_mean_square=self._scale * float(np.sqrt(np.mean((differences / self._scale) ** 2))),
        )

    def difference(self, method: str, noise: float = 1.0) -> Difference:
        """How far a method's fit lies from this one, if chance may move it by `noise` standard errors."""
        fit = self._fits.regression(method)
        return self._difference(fit.coef, fit.fitted, noise)

    def noisier(self, method: str) -> str:
        """Whichever of this method and the reference's strays farther by chance."""
        return max(method, self.method, key=lambda each: NOISE.get(each, 1.0))

    def is_within_noise(self, method: str) -> bool:
        """Whether the fit is as close as these two methods come in clean tables."""
        return self.difference(method, NOISE.get(self.noisier(method), 1.0)).is_close

    def splitting(self, method: str) -> Indices:
        """The rows that are far from one of the two fits and near the other."""
        sizes = np.abs([self._fits.regression(method).residuals, self.fit.residuals]) / self._scale
        far, near = sizes.max(axis=0), sizes.min(axis=0)
        return np.flatnonzero((far > FAR) & (near < FAR) & (far - near > MARGIN))

    def pulling(self) -> tuple[Indices, Difference] | None:
        """The flagged rows that pull least squares away, if any do, and the difference that is left without them.

        They are the first of these sets without which most of the difference goes: outliers with leverage, all
        outliers, and outliers together with all rows that have only leverage.
        """
        X, y, difference = self.design.matrix, self.design.response, self.difference("ols")
        tried = 0
        for rows in (self._outliers & self._leverage, self._outliers, self._unsound):
            # Each set holds the one before it, so one of the same size is the same set.
            if rows.sum() == tried or rows.all():
                continue
            tried = rows.sum()
            with suppress(DataError):
                coef = least_squares(X[~rows], y[~rows])[0]
                left = self._difference(coef, coef[0] + X @ np.nan_to_num(coef[1:]))
                if difference.is_mostly_closed_in(left):
                    return np.flatnonzero(rows), left
        return None


class Statement(NamedTuple):
    text: str
    rows: Indices = NO_ROWS  # the positions in the table of the rows that it is about
    named: Indices = NO_ROWS  # those among them whose numbers it gives


@dataclass(frozen=True)
class Agreement:
    statements: list[Statement]  # the headline first
    telling_pair: list[str]  # the two methods that are most worth drawing, in the order that they were given

    @property
    def named(self) -> list[int]:
        """The positions of all rows whose numbers are given, with the headline's first."""
        return list(dict.fromkeys(row for each in self.statements for row in each.named.tolist()))


def _name(method: str) -> str:
    return "least squares" if method == "ols" else short_name(fit_label(method))


def _about(reference: Reference, rows: Indices, before: str, after: str) -> Statement:
    """A statement that has these complete rows between two texts.

    Of many rows, it names those farthest from the reference.
    """
    farthest_first = rows[np.argsort(-np.abs(reference.fit.residuals[rows]), kind="stable")]
    positions = reference.design.rows[farthest_first]
    named = np.sort(positions if len(rows) <= MOST_NAMED else positions[:FEW_NAMED])
    words = name_rows(named, MOST_NAMED) + labels_aside(reference.analysis, named, MOST_LABELS)
    if len(named) < len(rows):
        words = f"{len(rows):,} rows, among them {words},"
    return Statement(f"{before} {sentence(words)} {after}".strip(), np.sort(positions), named)


def _typical_residual(reference: Reference) -> str:
    scale = reference.fit.scale
    return f", where a typical residual is {number(scale)}" if scale else ""


def _noise_clause(reference: Reference, methods: list[str]) -> str:
    """A clause for fits that agree only as far as the noise of some method allows, or else ""."""
    rough = [each for each in methods if not reference.difference(each).is_close]
    noisy = list(dict.fromkeys(_name(reference.noisier(each)) for each in rough))
    return f", to within the noise of {listing(noisy)}" if noisy else ""


def _on_agreeing_few(reference: Reference, methods: list[str]) -> Statement:
    """The statement on fits that agree with the reference while others don't."""
    names, agree = listing([_name(each) for each in methods]), verb(len(methods), "agrees", "agree")
    noise = _noise_clause(reference, methods)
    return Statement(f"{sentence(names)} {agree} with {_name(reference.method)}{noise}.")


def _on_agreeing_fits(reference: Reference, methods: list[str]) -> Statement:
    noise = _noise_clause(reference, methods)
    rows = np.unique(np.concatenate([reference.splitting(each) for each in methods]))
    if len(rows):
        split = f"{verb(len(rows), 'is', 'are')} far from one fit and near another."
        return _about(reference, rows, f"These fits agree on most rows{noise}.", split)
    largest = max(reference.difference(each).fitted for each in methods)
    if noise or not (reference.fit.scale and largest):
        return Statement(f"These fits agree{noise}.")
    within = f"within {number(largest)} of {_name(reference.method)}{_typical_residual(reference)}"
    return Statement(f"These fits agree. In nine of ten sound rows they are {within}.")


def _on_pulling_rows(reference: Reference, rows: Indices, left: Difference) -> Statement:
    """The statement on rows that pull least squares away. `left` is the difference that remains without them."""
    difference = reference.difference("ols")
    pull, them = verb(len(rows), "pulls", "pull"), verb(len(rows), "that row", "them")
    outcome = "it agrees with" if left.is_close else "it moves most of the way to"
    text = f"{pull} least squares away: without {them} {outcome} {_name(reference.method)}"
    if (j := difference.worst_slope) is not None:
        before, after = number(difference.slopes[j]), number(left.slopes[j])
        text += f", and its coefficient of {reference.design.names[j]} goes from {before} to {after}"
    return _about(reference, rows, "", f"{text}.")


def _on_differing_fit(reference: Reference, method: str) -> Statement:
    if method == "ols" and (pulling := reference.pulling()):
        return _on_pulling_rows(reference, *pulling)
    difference = reference.difference(method)
    if (j := difference.worst_slope) is not None:
        own, other = number(difference.slopes[j]), number(reference.slopes[j])
        how = f"the coefficient of {reference.design.names[j]} is {own} against {other}"
    else:
        apart = f"at least {number(difference.fitted)} apart{_typical_residual(reference)}"
        how = f"in a tenth of the sound rows their fitted values are {apart}"
    text = f"{sentence(_name(method))} and {_name(reference.method)} differ: {how}."
    if len(rows := reference.splitting(method)):
        split = f"{verb(len(rows), 'is', 'are')} far from one and near the other."
        return _about(reference, rows, text, split)
    return Statement(text)


@np.errstate(all="ignore")
def agreement(analysis: Analysis, methods: list[str]) -> Agreement:
    """Compare two or more fits."""
    reference = Reference(analysis, methods)
    others = [each for each in methods if each != reference.method]
    agreeing = [each for each in others if reference.is_within_noise(each)]
    if differing := [each for each in others if each not in agreeing]:
        telling = differing[0]
        statements = [_on_differing_fit(reference, each) for each in differing]
        if agreeing:
            statements.append(_on_agreeing_few(reference, agreeing))
    else:
        telling = max(
            others, key=lambda each: (len(reference.splitting(each)), reference.difference(each).fitted)
        )
        statements = [_on_agreeing_fits(reference, others)]
    return Agreement(statements, sorted([telling, reference.method], key=methods.index))


def agreement_of_two(analysis: Analysis) -> Agreement:
    """Whether the classical and the robust fit agree, for a model that only those two can fit."""
    design, methods = analysis.design, ["ols", "auto"]
    classical, robust = (Estimates.of(design, analysis.linear_fits.regression(each)) for each in methods)
    with np.errstate(divide="ignore", invalid="ignore"):
        excesses = np.nan_to_num(
            np.abs(classical.coef - robust.coef) / np.fmin(classical.errors, robust.errors)
        )[1:]
    if excesses.max() <= 1:
        text = (
            f"{sentence(classical.fit)} and the robust fit agree: no coefficient differs by a standard error."
        )
        return Agreement([Statement(text)], methods)
    j = int(excesses.argmax())
    figures = f"{number(classical.coef[j + 1])} against {number(robust.coef[j + 1])}"
    statements = [
        Statement(
            f"{sentence(classical.fit)} and the robust fit differ, most of all in {design.names[j]}: {figures}."
        )
    ]
    weights = analysis.linear_fits.regression("auto").weights
    if len(rows := design.rows[weights < LITTLE_WEIGHT]):
        named = np.sort(design.rows[np.argsort(weights, kind="stable")[: min(len(rows), MOST_NAMED)]])
        among = f"{len(rows):,} rows, among them " if len(named) < len(rows) else ""
        statements.append(
            Statement(
                f"The robust fit gives little weight to {among}{name_rows(named, MOST_NAMED)}.", rows, named
            )
        )
    return Agreement(statements, methods)
