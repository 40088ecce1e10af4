"""Getting a page its table and fits: with progress, a warning before slow work, and failures in place."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from robustdash.diagnosis import duration
from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.claims.fewest import Fewest, fewest
from robustdash.diagnosis.claims.treatments import Sensitivity
from robustdash.diagnosis.cutoffs import Task
from robustdash.diagnosis.plan.guessed_response import guess_response
from robustdash.diagnosis.plan.scatter import ScatterFits
from robustdash.diagnosis.regression.fits import RegressionFits
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.examples import EXAMPLES
from robustdash.figures.plots.regression import least_squares_preview, unjudged_rows
from robustdash.report.claim import sensitivity_of
from robustdash.ui.browser import board
from robustdash.ui.elements import alert, page_link, toolbar
from robustdash.ui.session import state
from robustdash.ui.session.document import Document
from robustdash.ui.session.notices import notify
from robustdash.ui.session.waiting import StoppedByUser, put_off, view_of, wait_for

# With this many rows a regression takes a second or more, so a preview is shown while it runs.
LONG_TABLE = 20_000
NO_NUMBERS = (
    "This page needs a column of numbers that vary, and the table has none in use. The Outlier table page has the "
    "checks of its labels, dates and repeats."
)
# A fit for comparison that would take more seconds than this is put off until the plots have been drawn.
PUT_OFF_SECONDS = 0.3


def example_button(name: str) -> None:
    st.button(f"Open the example “{EXAMPLES[name].title}”", on_click=state.open_example, args=(name,))


def need_document(example: str = "hbk") -> Document:
    """The open table. If there is none, this offers the `example` and ends the page."""
    document = state.document()
    if document is None:
        st.info("No table is open yet. Open your own on the Data page, or try an example.")
        with toolbar():
            page_link("data", "Go to the Data page", "upload_file")
            example_button(example)
        raise state.EndOfPage
    return document


def agreed(document: Document, warning: str | None) -> bool:
    """Whether work may start: there is no warning that it is slow, or the user has accepted it."""
    if warning is None or warning in document.confirmed:
        return True
    alert("warning", warning)
    confirm = state.acting(lambda opened: opened.confirmed.add(warning))
    st.button("Run it anyway", key=warning, on_click=confirm)
    return False


def _analysis(document: Document, settings: Settings) -> Analysis:
    return wait_for(document, "Fitting…", settings, partial(document.analysis, settings))


def _without_excluded(document: Document, settings: Settings, error: DataError) -> Analysis:
    """After a fit has failed with `error`, try it without the excluded rows, or else raise that error.

    While "Refit without them" is off, excluded rows are still fitted. One of them may be the whole cause of
    the failure, such as a −999 in a column whose logarithm is taken.
    """
    rows = tuple((np.flatnonzero(document.excluded) + 1).tolist())
    if document.refit or not rows:
        raise error
    try:
        analysis = _analysis(document, replace(settings, exclude=rows))
    except DataError:
        raise error from None
    document.set_refit(True)
    notify("info", f"The excluded rows now stay out of the fits, which fail with them. {error}")
    return analysis


def need_analysis(
    document: Document, settings: Settings | None = None, with_numbers: bool = True
) -> Analysis:
    """The analysis for these settings, or for the document's own.

    The page ends if a slow one isn't agreed to.
    A table with no numbers to fit is refused, unless `with_numbers` is false.
    """
    settings = settings or document.settings
    if with_numbers and document.choice(settings).is_empty:
        raise DataError(NO_NUMBERS)
    if not document.has_analysis(settings):
        for warning in duration.analysis_warnings(document.frame, settings, document.roles):
            if not agreed(document, warning):
                raise state.EndOfPage
    try:
        return _analysis(document, settings)
    except DataError as error:
        return _without_excluded(document, settings, error)


def need_regression(document: Document, settings: Settings) -> Analysis:
    """Like `need_analysis`, but a long table's least-squares plots are shown while the analysis runs."""
    progress, meanwhile, frame = st.container(), st.empty(), document.frame
    if len(frame) >= LONG_TABLE and not document.has_analysis(settings):
        with meanwhile.container(), suppress(DataError):  # The analysis will say what is wrong.
            charts = partial(least_squares_preview, frame, settings, document.roles)
            rows = partial(unjudged_rows, frame, settings)
            board.show_linked(document, rows, (settings,), charts, board_name="preview")
    with progress:
        analysis = need_analysis(document, settings)
    meanwhile.empty()
    return analysis


def with_one_response(document: Document) -> Settings:
    """Settings for a page that needs one response: the first of those chosen, or a guess if none is."""
    settings = document.settings
    if settings.response:
        return replace(settings, response=settings.response[:1])
    measured = document.choice(settings).measured
    if not measured:
        raise DataError(NO_NUMBERS)
    if len(measured) < 2 and not any(role in ("category", "binary") for role in document.roles.values()):
        raise DataError("A regression needs two columns. For a single one, use the One column page.")
    guess = partial(guess_response, document.frame, measured, document.roles)
    best = document.facts.get(("guessed response", *measured), guess)
    return replace(settings, response=(best,))


def ready_methods(
    document: Document, analysis: Analysis, fits: ScatterFits | RegressionFits, methods: list[str]
) -> list[str]:
    """Fit these methods, and return those that `fits` then has ready. One that fails gets a warning on the page.

    The quickest are fitted first. Once there are enough for a plot, slow ones are put off until the page is drawn.
    """
    fit: Callable[[str], object]
    if isinstance(fits, ScatterFits):
        tasks, fit, enough = [Task("scatter", each) for each in methods], fits.distances, 1
    else:
        tasks, fit, enough = [Task("regression", each) for each in methods], fits.regression, 2
    n, p = len(analysis.rows), analysis.plan.width
    ready: set[str] = set()
    costs = {
        task: 0 if task in fits.memo.results else duration.comparison_seconds(task, n, p, analysis.settings)
        for task in tasks
    }
    with st.container():
        for task in sorted(tasks, key=costs.__getitem__):
            label, key = f"Fitting {task.entry.label}…", (analysis.settings, fits is analysis.plan.fits, task)
            if not agreed(document, duration.warning(task, costs[task])):
                continue
            if costs[task] > PUT_OFF_SECONDS and len(ready) >= enough:
                put_off(document, label, key, partial(fit, task.method))
                continue
            try:
                with suppress(StoppedByUser):
                    wait_for(document, label, key, partial(fit, task.method))
                    ready.add(task.method)
            except DataError as error:
                alert("warning", f"{task.entry.label} can't fit this data. {error}")
    return [method for method in methods if method in ready]


def need_sensitivity(document: Document, analysis: Analysis) -> Sensitivity:
    """The document's claim under every treatment. `analysis` is that of its own settings."""
    key = ("sensitivity", document.stamp)
    compute = partial(document.claims.get, key, partial(sensitivity_of, document, analysis))
    return wait_for(document, "Estimating your claim…", key, compute)


def need_fewest(document: Document, result: Sensitivity) -> list[Fewest]:
    """The fewest rows that overturn that claim."""
    return view_of(
        document, "Searching for the fewest rows…", ("fewest", document.stamp), partial(fewest, result)
    )
