"""The public face of an analysis."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from robustdash.compat.pickles import mistyped_numbers, this_release, warn_of_refit
from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.claims.claim import Claim
from robustdash.diagnosis.claims.fewest import fewest, public_table
from robustdash.diagnosis.claims.menu import claim_for
from robustdash.diagnosis.claims.model_menu import as_stated
from robustdash.diagnosis.claims.question import Question
from robustdash.diagnosis.claims.treatments import sensitivity
from robustdash.diagnosis.coefficients import coefficients
from robustdash.diagnosis.duration import analysis_warnings
from robustdash.diagnosis.flagged import public_cells, public_problems
from robustdash.diagnosis.influence import influence_table
from robustdash.diagnosis.pipeline import analyse, score_batch
from robustdash.diagnosis.plan.roles import roles
from robustdash.diagnosis.settings import Settings
from robustdash.diagnosis.suggested import suggested_options
from robustdash.diagnosis.words.findings import findings
from robustdash.diagnosis.words.table import result_table
from robustdash.errors import DataError
from robustdash.report.work import Work
from robustdash.tables import Table
from robustdash.tables.column import Patch
from robustdash.tables.frames import as_new_rows, as_table


class Diagnosis:
    """Which rows don't belong, and why. `diagnose` makes one.

    In a notebook it displays as its findings, its worst rows, and linked plots.

    Attributes
    ----------
    findings : list of str
        Plain sentences on the whole table, the headline first.
    table : pandas.DataFrame
        A row for every input row, in order and with its index: `row` (from 1), `verdict`, `why`, `score`,
        `column`, `group`, and the distances or residuals.
    cells : pandas.DataFrame
        A row for every flagged cell: `row`, `column`, `value`, `expected`, `score`, `cause`, `suggestion`.
    problems : pandas.DataFrame
        A row for each cause that spoils cells: `check`, `columns`, `rows`, `sure`, `text`.
    coefficients : pandas.DataFrame
        With a response, the robust fit of the stated model beside the classical one: `response`, `fit`, `term`,
        `estimate`, `std_error`, the ends `low` and `high` of a 95% interval, and `p`.
    influence : pandas.DataFrame
        With one response, a row for every input row: `row`, `hat`, `cook`, `weight`, and DFBETAS for each term.
    suggested : dict
        With one response, the options of `diagnose` that state the model by which the rows were judged.

    Examples
    --------
    >>> result = rd.diagnose(rd.read_table("hbk.csv").frame, response="Y")
    >>> result.table["kind"].value_counts().to_dict()
    {'regular': 61, 'bad leverage': 10, 'good leverage': 4}
    """

    def __init__(
        self, analysis: Analysis, name: str = "the table", new_rows: pd.DataFrame | None = None
    ) -> None:
        """The report calls the rows by `name`. A pickle holds any `new_rows` beside the table that was fitted."""
        self._analysis, self._name, self._new_rows = analysis, name, new_rows
        # The findings come first, so that their fits aren't being made while the table takes up memory.
        self.findings: list[str] = [finding.text for finding in findings(analysis)]
        self.table: pd.DataFrame = result_table(analysis, np.arange(len(analysis.frame)))

    @cached_property
    def cells(self) -> pd.DataFrame:
        """A row for every flagged cell. It is made when first asked for, since causes can take a fit of their own.

        Examples
        --------
        >>> cells = rd.diagnose(rd.read_table("hbk.csv").frame, response="Y").cells
        >>> cells.query("row == 1 and column == 'Y'")["value"].tolist()
        [9.7]
        """
        return public_cells(self._analysis)

    @cached_property
    def problems(self) -> pd.DataFrame:
        """A row for each cause that spoils cells, such as a missing-value code, the most important first.

        Examples
        --------
        >>> table = rd.read_table("hbk.csv").frame[14:].assign(Y=lambda each: each["Y"].mask(each["X1"] > 3, -999))
        >>> rd.diagnose(table).problems[["check", "columns", "sure"]].to_numpy().tolist()
        [['code', ('Y',), True]]
        """
        return public_problems(self._analysis)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """A row for each response, fit and term of the stated model. Without a response, it is empty.

        Examples
        --------
        >>> terms = rd.diagnose(rd.read_table("hbk.csv").frame, response="Y").coefficients
        >>> terms.query("term == 'X3'").set_index("fit")["estimate"].round(2).to_dict()
        {'robust': -0.05, 'least squares': 0.38}
        """
        return coefficients(self._analysis.trusted)

    @cached_property
    def influence(self) -> pd.DataFrame:
        """What each row does to the classical fit of the stated model, and its `weight` in the robust one.

        It has a row for every input row, unless there isn't exactly one response.

        Examples
        --------
        >>> influence = rd.diagnose(rd.read_table("hbk.csv").frame, response="Y").influence
        >>> influence.nlargest(1, "cook")[["row", "hat", "weight"]].round(2).to_numpy().tolist()
        [[14.0, 0.56, 0.99]]
        """
        return influence_table(self._analysis.trusted)

    @property
    def suggested(self) -> dict[str, Any]:
        """The options of `diagnose` that state the model which judged the rows. It is empty without one response.

        Examples
        --------
        >>> rd.diagnose(rd.read_table("hbk.csv").frame, response="Y").suggested
        {'formula': 'Y ~ X1 + X2 + X3', 'family': 'gaussian'}
        """
        return suggested_options(self._analysis.trusted)

    def sensitivity(self, term: str | Sequence[str], **options: Any) -> pd.DataFrame:
        """One claim under every reasonable treatment of the rows, and the fewest rows that overturn it.

        Parameters
        ----------
        term : str or tuple of str
            A term of `coefficients`, or a predictor to test as a whole. Or one of ``("whole", x)``,
            ``("difference", y, group)``, ``("paired", a, b)``, ``("correlation", a, b)`` and ``("mean", y)``.
        against : float, default 0
            The value that a mean is tested against.
        sd, mad, tukey, cook : float, default 3, 2.5, 1.5 and 4
            The multiples of the rules. The cutoff for Cook's distance is `cook` over the number of rows.
        bounds : pair of float or None, optional
            Fixed limits for the outcome. By default, those of `limits`.
        within : list of str, optional
            Columns within whose cells the SD, MAD and quartiles are taken.

        Returns
        -------
        pandas.DataFrame
            `rule`, `rows` (those left out, from 1), `estimate`, the ends `low` and `high` of a 95% interval, and `p`.
            Its ``attrs["paragraph"]`` tells of it all for a methods section.

        Raises
        ------
        DataError
            If the table or the model has no such claim, an option can't be used, or the rows are from `check`.

        Examples
        --------
        >>> lines = rd.diagnose(rd.read_table("hbk.csv").frame, response="Y").sensitivity("X3").set_index("rule")
        >>> lines.loc[["all rows", "without the outliers"], "p"].round(3).tolist()
        [0.004, 0.149]
        """
        from robustdash.report.claim import (
            claim_paragraph,  # The report loads the figures, which few programs need.
        )

        if self._new_rows is not None:
            raise DataError(
                "Nothing was fitted to these new rows. To test a claim in them, give them to `diagnose`."
            )
        analysis, question = self._analysis, Question.from_dict({**options, "claim": term})
        if not question.claim:
            raise DataError('The claim is empty. Name a term of the model, or give one such as ("mean", y).')
        modelled = as_stated(analysis, question.claim)
        result = sensitivity(modelled, claim_for(modelled, question), question)
        if text := _subjects_warning(result.claim, analysis):
            warnings.warn(text, stacklevel=2)
        searches = fewest(result)
        table = public_table(result, searches)
        table.attrs["paragraph"] = claim_paragraph(self._work(), analysis, result, searches)
        return table

    def check(self, new_frame: object) -> "Diagnosis":
        """Judge new rows by this table's model, without fitting anything.

        A row gets the same verdict alone as in a batch. One with a new level of a category is judged as the
        known level that it fits best, and a finding says so. A row such as a total is skipped only if this
        table had one with the same label.

        Parameters
        ----------
        new_frame : Table, DataFrame, array, Series, dict or list
            The rows, of any kind that `diagnose` takes, or one row. Further columns are ignored. Values
            without names must be in the order of this table's columns.

        Returns
        -------
        Diagnosis
            For the new rows, which are counted from 1.

        Raises
        ------
        DataError
            If a column that the model uses is missing, or no longer holds numbers.

        Examples
        --------
        >>> trusted = rd.diagnose(rd.read_table("hbk.csv").frame[14:], ["X1", "X2", "X3"])
        >>> trusted.check({"X1": 1.5, "X2": 19.0, "X3": 2.0}).table[["verdict", "column"]].to_numpy().tolist()
        [['outlier', 'X2']]
        """
        trusted = self._analysis.trusted
        return _of_new_rows(trusted, as_new_rows(new_frame, trusted.frame.columns))

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Write the report: one page with the findings, linked plots and rows to check, which works offline.

        Parameters
        ----------
        path : str or path, optional
            The file to write. It will contain the data.

        Returns
        -------
        str or None
            The page, if there is no `path`.

        Examples
        --------
        >>> rd.diagnose(rd.read_table("hbk.csv").frame).to_html("report.html")
        """
        from robustdash.report.page import report  # only those who draw need to load the figures

        page = report(self._work(), self._analysis)
        if path is None:
            return page
        try:
            Path(path).expanduser().write_text(page, encoding="utf-8", errors="replace")
        except OSError as error:
            raise DataError(f"Can't write {path}: {error.strerror}. Give another path.") from error
        return None

    def _work(self) -> Work:
        analysis = self._analysis
        table = analysis.table.with_frame(analysis.frame.reset_index(drop=True))
        return Work(self._name, table, analysis.settings)

    def _repr_html_(self) -> str:
        from robustdash.report.notebook import notebook_view

        return notebook_view(self._work(), self._analysis)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the tables, and loading it fits them again. One release always gives the same fit."""
        trusted = self._analysis.trusted
        return _rebuilt, (trusted.frame, trusted.settings, self._new_rows, this_release())

    def __repr__(self) -> str:
        return "\n".join(self.findings)


def _subjects_warning(claim: Claim, analysis: Analysis) -> str:
    """A page shows which subjects a test allows for, but a program must be told if it named none."""
    if claim.wording.caveat:
        return f"{claim.wording.caveat} Name the `subject` to allow for that."
    if claim.subjects and analysis.settings.subject is None:
        return (
            f"The test takes only the {len(claim.subjects.levels):,} values of {claim.subjects.name} as independent, "
            'since each has several rows. Name the `subject` to confirm that, or give subject="" to do without.'
        )
    return ""


def _of_new_rows(trusted: Analysis, table: Table) -> Diagnosis:
    return Diagnosis(score_batch(trusted, table), "the new rows", table.frame)


def _unpickled(frame: pd.DataFrame) -> Table:
    table, with_texts = Table(frame), {}
    for name, texts in mistyped_numbers(frame).items():
        patch = Patch(
            np.array(list(texts), dtype=np.intp), pa.array(list(texts.values()), pa.string()), "unread"
        )
        with_texts[name] = replace(table[name], patches=[patch])
    return table.with_columns(with_texts) if with_texts else table


def _rebuilt(
    frame: pd.DataFrame, settings: Settings, new_rows: pd.DataFrame | None, release: str | None = None
) -> Diagnosis:
    """Load a pickled `Diagnosis`. Saved pickles refer to this function by name, and older ones give no release."""
    warn_of_refit(release)
    analysis = analyse(_unpickled(frame), settings)
    return Diagnosis(analysis) if new_rows is None else _of_new_rows(analysis, _unpickled(new_rows))


def diagnose(
    frame: object,
    columns: Sequence[str] | None = None,
    response: str | Sequence[str] | None = None,
    **options: Any,
) -> Diagnosis:
    """Judge every row of a table, and say why those that don't belong stand out.

    Without a `response`, each cell is judged by what the rest of its row predicts. With one or several, rows
    are judged by their residuals too, and the robust fit does without those that have a wrong predictor.
    With one, those residuals are from the stated model with whatever the bulk of the rows demands besides.

    Parameters
    ----------
    frame : Table or DataFrame
        What `read_table` gives, a frame from pandas or Polars, an Arrow table, or an array. It is not changed.
    columns : list of str, optional
        The columns to judge or, with a response, the predictors. By default, every suitable one.
    response : str or list of str, optional
        The columns that the others should predict.
    formula : str, optional
        The model of one response in R's notation, as in ``"log(y) ~ dose * C(sex)"``. By default it is additive.
    family : {"gaussian", "binomial", "count"}, optional
        With "binomial", the response is a yes or a no, or a share of `weights` trials. That is the default for a
        response of two words, and "gaussian" is for any other.
    weights : str, optional
        The column of each row's precision, or of its trials.
    intervals : {"usual", "hc3"}, default "usual"
        "hc3" gives the classical fit standard errors that allow for unequal spreads.
    model : {"adaptive", "normal"}, optional
        "adaptive" allows for skew, groups and missing values, and "normal" assumes a normal bulk. The
        default is the first, unless a method or ``cutoffs="chi2"`` is named.
    by : list of str, optional
        Columns whose levels are compared among themselves.
    label : str, optional
        The column that names the rows; "" for none. By default it is guessed.
    categories : list of str, optional
        Columns whose numbers only stand for categories.
    transforms : dict, optional
        For any column: "log", "sqrt", "yeo_johnson", or "none" to keep the model from choosing a scale.
    exclude : list of int, optional
        Rows to leave out of the fits, counted from 1.
    limits : dict, optional
        The least and the greatest value that a column can hold, as in ``{"age": (0, 120)}``. Either may be None.
    subject, time : str or list of str, optional
        The columns that name a subject with several rows, and that put those in order; "" for none. By default
        they are guessed. In a regression, a named subject has its own level, and intervals allow for clustering.
    skip : list of str, optional
        Checks to do without, by the words in `problems`, as "duplicate", or one in one column, as "code:insulin",
        or one kind of its problems there, as "code/-999:income".
    judge_summaries : bool, default False
        Whether rows such as a total or a mean are judged like other rows.
    borderline_level, outlier_level : float, default 0.025 and 0.05
        The share of clean rows that are borderline or worse, and of clean tables that have an outlier.
    cutoffs : {"calibrated", "chi2"}, default "calibrated"
        "chi2" is the textbook cutoff, which flags too many rows in a short table.
    scatter, regression, multiresponse : str, default "auto"
        Methods, as in `fit_scatter`, `fit_regression` and `fit_multiresponse`.
    common_scale, swap, tangjuang_c, tangjuang_keep, seed : optional
        Passed on to a named method.

    Returns
    -------
    Diagnosis
        With `findings`, `table`, `cells`, `problems`, `coefficients`, `influence` and `suggested`, and the methods
        `sensitivity`, `check` and `to_html`.

    Raises
    ------
    DataError
        If the table or an option can't be used. The message says what to change.

    Examples
    --------
    >>> result = rd.diagnose(rd.read_table("hbk.csv").frame, ["X1", "X2", "X3"])
    >>> result.findings[0]
    '14 of 75 rows are outliers: rows 1–14.'
    """
    settings = Settings.from_dict({"columns": columns, "response": response, **options})
    table = as_table(frame)
    known = roles(table.frame)
    for text in analysis_warnings(table.frame, settings, known):
        warnings.warn(text, stacklevel=2)
    return Diagnosis(analyse(table, settings, known))
