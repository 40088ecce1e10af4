"""The fits for one table and one `Settings`, and the verdicts that follow from them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from robustdash.diagnosis import reasons, scores
from robustdash.diagnosis.columns import numbers
from robustdash.diagnosis.discrete import too_tied
from robustdash.diagnosis.prepare import prepare
from robustdash.diagnosis.scores import Distances, JointResiduals, Residuals, Scores
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.regression import RegressionFit
from robustdash.tables.wording import listing

T = TypeVar("T")
REGULAR, BORDERLINE, OUTLIER, LEVERAGE = range(4)
VERDICTS = ("regular", "borderline", "outlier", "skipped")
KINDS = ("regular", "vertical outlier", "good leverage", "bad leverage")


class Analysis:
    """Arrays here follow `rows`, the analysed rows. Further fits are made on demand and remembered."""

    def __init__(self, frame: pd.DataFrame, settings: Settings) -> None:
        self.frame, self.settings = frame, settings
        self.remembered: dict[Any, Any] = {}
        with np.errstate(over="ignore", invalid="ignore"):  # huge values are capped where they are used
            self.prepared = prepare(frame, settings)
        self.rows = self.prepared.rows
        self.distances = self.distances_by(settings.scatter) if self.prepared.measured else None
        self.residuals: Residuals | JointResiduals | None = None
        self.response_too_tied = False
        if len(settings.response) > 1:
            self.residuals = self.joint_residuals_by(settings.multiresponse)
        elif settings.response:
            chosen = self.regression_by(settings.regression)
            self.response_too_tied = chosen.method != "ols" and too_tied(self.response, chosen)
            fit = self.regression_by("ols") if self.response_too_tied else chosen
            self.residuals = scores.residuals(self.prepared, settings, fit)

    def remember(self, key: Any, compute: Callable[[], T]) -> T:
        """A result, or the failure to reach one, is computed once."""
        if key not in self.remembered:
            try:
                with np.errstate(over="ignore"):
                    self.remembered[key] = compute()
            except DataError as error:
                self.remembered[key] = DataError(str(error))
        if isinstance(result := self.remembered[key], DataError):
            raise DataError(str(result))
        return result

    def distances_by(self, method: str) -> Distances:
        return self.remember(
            ("scatter", method), lambda: scores.distances(self.prepared, self.settings, method)
        )

    def regression_by(self, method: str) -> RegressionFit:
        return self.remember(
            ("regression", method), lambda: scores.regression(self.prepared, self.settings, method)
        )

    def joint_residuals_by(self, method: str) -> JointResiduals:
        return self.remember(
            ("multiresponse", method), lambda: scores.joint_residuals(self.prepared, self.settings, method)
        )

    def with_all_rows(self) -> "Analysis":
        """The same analysis before any row was excluded from the fit."""
        if not self.settings.exclude:
            return self
        return self.remember("all rows", lambda: Analysis(self.frame, replace(self.settings, exclude=())))

    @property
    def response(self) -> Floats:
        return self.prepared.responses[0].values

    @property
    def judge(self) -> Scores:
        """The scores that the verdicts rest on."""
        judge = self.residuals or self.distances
        assert judge is not None
        return judge

    @cached_property
    def distance_grades(self) -> np.ndarray:
        grades = self.distances.grades.copy() if self.distances else np.zeros(len(self.rows), dtype=np.int8)
        for relation in self.prepared.relations:
            grades[relation.broken] = OUTLIER
        return grades

    @property
    def grades(self) -> np.ndarray:
        return self.residuals.grades if self.residuals else self.distance_grades

    @cached_property
    def kinds(self) -> np.ndarray:
        """Indices into KINDS. Few rows have leverage, so among them a borderline residual counts."""
        return np.where(self.distance_grades == OUTLIER, 2 + (self.grades > REGULAR), self.grades == OUTLIER)

    @cached_property
    def marks(self) -> np.ndarray:
        """How each row is drawn: its grade, or LEVERAGE if only its predictors are far out."""
        return np.where((self.grades == REGULAR) & (self.distance_grades == OUTLIER), LEVERAGE, self.grades)

    @cached_property
    def worst_first(self) -> Indices:
        urgency = np.array([0, 1, 3, 2])[self.marks]
        size = np.abs(self.judge.values)
        if self.distances:
            size = np.where(self.marks == LEVERAGE, self.distances.values, size)
        return np.argsort(1 / (1 + np.log1p(size)) - 2 * urgency, kind="stable")

    def table_order(self) -> Indices:
        """Every position in the table: flagged rows worst first, then the skipped, then the regular."""
        ranked, flagged = self.rows[self.worst_first], np.count_nonzero(self.marks)
        return np.concatenate([ranked[:flagged], np.flatnonzero(self.places < 0), ranked[flagged:]])

    def labels(self, positions: Indices) -> list[str]:
        """What to call these rows of the table: their label, or else their number."""
        if not self.prepared.choice.label:
            return [str(position + 1) for position in positions.tolist()]
        cells = self.frame[self.prepared.choice.label].iloc[positions]
        return [
            str(position + 1)
            if pd.isna(cell)
            else str(cell).removesuffix(".0" if isinstance(cell, float) else "")
            for position, cell in zip(positions.tolist(), cells, strict=True)
        ]

    def reasons(self, rows: Indices) -> list[str]:
        """For indices into the analysed rows. Empty for a row with nothing to explain."""
        texts = np.full(len(rows), "", dtype=object)
        flagged = self.grades[rows] > REGULAR
        if self.residuals is None:
            assert self.distances is not None
            texts[flagged] = reasons.distance_reasons(self.prepared, self.distances, rows[flagged])
            return texts.tolist()
        texts[flagged] = reasons.residual_reasons(self.prepared, self.residuals, rows[flagged])
        if self.distances:
            far = self.distance_grades[rows] == OUTLIER
            lead = np.where(
                flagged[far],
                "; its predictors are unusual too: ",
                "near the fit, but its predictors are unusual: ",
            )
            details = np.array(
                reasons.distance_reasons(self.prepared, self.distances, rows[far]), dtype=object
            )
            texts[far] += lead.astype(object) + details
        return texts.tolist()

    def skip_reasons(self, positions: Indices) -> list[str]:
        causes: list[list[str]] = [[] for _ in positions]
        for name, mask in self.prepared.missing.items():
            gaps = np.flatnonzero(mask[positions])
            measured = name not in self.prepared.choice.categories
            infinite = (
                np.isinf(numbers(self.frame[name])[positions[gaps]]) if measured else np.zeros(len(gaps))
            )
            for i, is_infinite in zip(gaps.tolist(), infinite.tolist(), strict=True):
                causes[i].append(f"{name} is {'infinite' if is_infinite else 'missing'}")
        texts = np.array(
            [listing(each) if each else "excluded from the fit" for each in causes], dtype=object
        )
        excluded = np.flatnonzero([not each for each in causes])
        with suppress(DataError):  # the excluded rows may be the very reason that there is no such fit
            if len(excluded):
                whole = self.with_all_rows()
                earlier = whole.reasons(whole.places[positions[excluded]])
                texts[excluded] += np.array(
                    [why and f"; with all rows in it, {why}" for why in earlier], dtype=object
                )
        return texts.tolist()

    @cached_property
    def places(self) -> Indices:
        """For each row of the table, its index among the analysed rows, or −1."""
        places = np.full(len(self.frame), -1)
        places[self.rows] = np.arange(len(self.rows))
        return places

    def figures(self) -> dict[str, Floats]:
        """The table's numeric columns."""
        figures = {}
        if self.distances:
            figures["robust_distance"] = self.distances.values
            figures["classical_distance"] = self.distances_by("classical").values
        if isinstance(self.residuals, Residuals):
            figures["fitted"], figures["residual"] = self.residuals.fit.fitted, self.residuals.fit.residuals
            figures["standardised_residual"] = self.residuals.values
        elif self.residuals:
            name = "residual_distance" if self.residuals.fit.measures == "residuals" else "response_distance"
            figures[name] = self.residuals.values
        return figures

    def table(self, positions: Indices) -> pd.DataFrame:
        """Verdicts and figures for these rows of the table. The figures of skipped rows are empty."""
        places = self.places[positions]
        used = places >= 0

        def spread(values: np.ndarray, filler: Any = np.nan) -> np.ndarray:
            return np.where(used, values[places], filler)

        why = np.empty(len(positions), dtype=object)
        why[used] = self.reasons(places[used])
        why[~used] = self.skip_reasons(positions[~used])
        columns: dict[str, Any] = {"row": positions + 1}
        if self.prepared.choice.label:
            columns["label"] = self.labels(positions)
        columns["verdict"] = np.array(VERDICTS, dtype=object)[spread(self.grades, 3)]
        if self.residuals:
            columns["kind"] = np.array([*KINDS, "skipped"], dtype=object)[spread(self.kinds, 4)]
        columns["why"] = why
        columns |= {name: spread(values) for name, values in self.figures().items()}
        return pd.DataFrame(columns, index=self.frame.index[positions], copy=False)
