"""The picture of a problem: a plot or a small table. It marks the problem's rows, whatever their verdicts."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.causes import mended_values
from robustdash.diagnosis.checks.problem import Picture, Problem, Remedy
from robustdash.diagnosis.flags import Mark
from robustdash.diagnosis.plan.categories import make_category
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.diagnosis.words.tints import cell_text
from robustdash.estimators.arrays import Floats, Indices
from robustdash.figures.core.chart import Chart, listed, plain
from robustdash.figures.core.columns import SECOND_MS
from robustdash.figures.core.rows import BoardRows, rows_of
from robustdash.figures.core.theme import GREY, PROBLEM_MARKS, RED, STAR, Look
from robustdash.figures.plots.one_row import HEIGHT, MOST_DRAWN, sample_note
from robustdash.tables.column import is_numeric, numbers
from robustdash.tables.display import displays
from robustdash.tables.parsing.dates import without_midnight
from robustdash.tables.parsing.times import Times
from robustdash.wording import counted

MOST_BARS, LONGEST_LABEL = 8, 22
# The small table shows at most this many rows and columns.
MOST_ROWS, MOST_COLUMNS = 6, 8
# A plot names the problem's rows only if there are at most this many.
MOST_LABELLED = 6
MOST_TICKS = 5
# A level's rows are scattered over this share of the distance between two levels.
STRIP_WIDTH = 0.5


def problem_rows(analysis: Analysis, problem: Problem) -> BoardRows:
    """The table's rows, marked by whether they are in the problem and not by their verdicts."""
    marks = np.zeros(len(analysis.frame), dtype=np.int8)
    marks[problem.rows] = Mark.OUTLIER
    return replace(rows_of(analysis), marks=marks, worst=problem.rows, reasons=None, looks=PROBLEM_MARKS)


def _drawn(analysis: Analysis, problem: Problem, values: Floats) -> tuple[Indices, str]:
    """The rows to draw, and a caption if they are a sample. The problem's rows are sampled apart from the rest."""
    rows = analysis.checked.rows[np.isfinite(values[analysis.checked.rows])]
    own = np.isin(rows, problem.rows)
    drawn = np.union1d(evenly(rows[~own], MOST_DRAWN), evenly(rows[own], MOST_DRAWN))
    return drawn, sample_note(len(drawn), len(rows))


def _row_by_row(analysis: Analysis, problem: Problem) -> Chart:
    """The column with most of the problem's cells, against the row number."""
    name = max(problem.cells, key=lambda name: len(problem.cells[name]))
    column = analysis.table[name]
    dates = None if column.kind == "numbers" else column.dates
    # Dates are drawn by their first reading, and Plotly counts them in milliseconds.
    values = SECOND_MS * next(iter(dates.readings.values())) if dates else numbers(column.values)
    drawn, caption = _drawn(analysis, problem, values)
    chart = Chart("problem", name, caption, HEIGHT)
    panel = chart.panel("Row", name)
    panel.y.layout["type"] = "date" if dates else "linear"
    panel.y.shows_bulk = True
    panel.points(drawn + 1.0, values[drawn], drawn, labelled=len(problem.rows) <= MOST_LABELLED, size=0.75)
    if problem.remedy is Remedy.CONVERT:
        shown = np.isin(problem.cells[name], drawn)
        x, y = problem.cells[name][shown] + 1.0, mended_values(analysis.frame, problem, name)[shown]
        panel.markers(x, y, STAR | {"size": 9}, "Converted")
    if problem.check == "limit":
        for end in dict(analysis.settings.limits).get(name, ()):
            if end is not None:
                panel.line_at(panel.y, end, "outlier", "Your limit")
    return chart


def _pair(analysis: Analysis, problem: Problem) -> Chart:
    """The problem's two columns against each other, with the line on which they are equal, or where a swap leads."""
    small, large = problem.columns
    y, x = (numbers(analysis.frame[name]) for name in (small, large))
    drawn, caption = _drawn(analysis, problem, x + y)
    chart = Chart("problem", f"{small} against {large}", caption, HEIGHT)
    panel = chart.scatter(large, small, x[drawn], y[drawn], drawn, size=0.75)
    if problem.remedy is not Remedy.SWAP:
        panel.identity_line(x[drawn], y[drawn])
    else:
        own = np.intersect1d(drawn, problem.rows)
        panel.markers(y[own], x[own], STAR | {"size": 9}, "Swapped back")
    return chart


def _labels(analysis: Analysis, problem: Problem) -> Chart:
    """A bar for each right spelling, followed by a bar for each of its variants.

    A variant that differs only in its spaces is marked with "␣", since the difference can't be seen.
    """
    (name,) = problem.columns
    column = analysis.frame[name]
    forms = column.iloc[list(problem.suggestions)].tolist()
    wrong = pd.DataFrame({"form": forms, "right": problem.suggestions.values()})
    sound = column.iloc[np.setdiff1d(analysis.checked.rows, problem.rows)].value_counts()
    bars: list[tuple[str, int, str]] = []
    for right, own in wrong.groupby("right"):
        bars.append((str(right), int(sound.get(right, 0)), GREY))
        for form, count in own["form"].value_counts().items():
            differs_in_spaces = str(form).split() == str(right).split()
            label = f"{str(form).strip()}␣" if differs_in_spaces else str(form)
            bars.append((label, count, RED))
    caption = f"And {counted(len(bars) - MOST_BARS, 'more form')}." if len(bars) > MOST_BARS else ""
    labels, counts, colours = zip(*bars[:MOST_BARS], strict=True)
    chart = Chart("problem", name, caption, HEIGHT)
    chart.footnote = "Red bars are variants of the grey spelling above them."
    if any(label.endswith("␣") for label in labels):
        chart.footnote += " ␣ marks one that differs only in its spaces."
    panel, places = chart.panel("Rows", ""), np.arange(len(labels))
    texts: Look = {"text": [f"{count:,}" for count in counts], "textposition": "outside", "cliponaxis": False}
    panel.trace(type="bar", orientation="h", x=counts, y=places, marker={"color": list(colours)}, **texts)
    panel.y.list_downwards([plain(label, LONGEST_LABEL) for label in labels], labels)
    panel.x.layout.update(range=[0, 1.15 * max(counts)], showticklabels=False, showgrid=False)
    return chart


def _levels(analysis: Analysis, problem: Problem) -> Chart:
    """A strip for each level, of the column that shows the labels to be wrong."""
    (name,), frame = problem.columns, analysis.frame
    values = np.where(frame[name].isna(), np.nan, numbers(frame[problem.beside]))
    drawn, caption = _drawn(analysis, problem, values)
    category = make_category(frame, name, drawn)
    # The levels nearest to the problem's rows are kept, if there is no room for all.
    medians = pd.Series(values[drawn]).groupby(category.codes).median()
    distances = (medians - values[problem.example]).abs()
    distances.iloc[category.codes[np.isin(drawn, problem.rows)]] = -1
    shown = medians[distances.nsmallest(MOST_BARS).index].sort_values().index
    if len(shown) < len(medians):
        caption = (
            f"{caption} Not in this picture: {counted(len(medians) - len(shown), 'more level')}.".strip()
        )
    places = shown.get_indexer(pd.Index(category.codes))
    drawn, places = drawn[places >= 0], places[places >= 0]
    jitter = np.random.default_rng(0).uniform(-STRIP_WIDTH / 2, STRIP_WIDTH / 2, len(drawn))
    chart = Chart("problem", f"{problem.beside} by {name}", caption, HEIGHT)
    panel = chart.panel(problem.beside, "")
    panel.x.shows_bulk = True
    panel.points(
        values[drawn], places + jitter, drawn, labelled=len(problem.rows) <= MOST_LABELLED, size=0.75
    )
    labels = [category.levels[k] for k in shown]
    panel.y.list_downwards([plain(label, LONGEST_LABEL) for label in labels], labels)
    return chart


def _line(analysis: Analysis, problem: Problem, position: int) -> Chart:
    """The values that belong with the row at `position`, in order of time, or else of row."""
    (name,) = problem.columns
    subjects, frame = analysis.checked.subjects, analysis.frame
    assert subjects is not None and problem.company is not None
    rows = problem.company(position) if subjects.time else np.sort(problem.company(position))
    time_is_a_number = len(subjects.time) == 1 and is_numeric(frame[subjects.time[0]])
    x = numbers(frame[subjects.time[0]])[rows] if time_is_a_number else np.arange(len(rows), dtype=float)
    y = numbers(frame[name])[rows]
    whose = f", for {subjects.describe(frame, position)}" if subjects.names else ""
    elsewhere = np.setdiff1d(problem.rows, rows)
    caption = f"Not in this picture: {counted(len(elsewhere), 'more value')}." if len(elsewhere) else ""
    chart = Chart("problem", f"{name}{whose}", caption, HEIGHT)
    panel = chart.panel(", ".join(subjects.time) or "Row", name)
    if subjects.time:
        panel.line(x, y, "guide", meaning="Values in order of time")
    panel.points(x, y, rows, labelled=len(problem.rows) - len(elsewhere) <= MOST_LABELLED)
    if not time_is_a_number or len(rows) <= MOST_TICKS:
        ticks = evenly(np.arange(len(rows)), MOST_TICKS)
        times = [" ".join(cell_text(frame[each].iloc[at]) for each in subjects.time) for at in rows[ticks]]
        texts = [time or str(at + 1) for time, at in zip(times, rows[ticks], strict=True)]
        panel.x.layout.update(tickvals=listed(x[ticks]), ticktext=[plain(t, LONGEST_LABEL) for t in texts])
    return chart


def problem_plot(analysis: Analysis, problem: Problem, position: int) -> Chart:
    """The problem's plot. `position` is the row to show, where one plot can't hold them all.

    A problem whose picture is `Picture.ROWS` is shown by `problem_table` instead.
    """
    plots = {Picture.PAIR: _pair, Picture.LABELS: _labels, Picture.LEVELS: _levels}
    draw = plots.get(problem.picture, _row_by_row)
    chart = _line(analysis, problem, position) if problem.picture is Picture.LINE else draw(analysis, problem)
    chart.footnote = f"{problem.text} {chart.footnote}"
    return chart


def _html_cell(value: Any, css_class: str) -> str:
    text = "" if pd.isna(value) else str(value)
    if isinstance(value, float):
        text = text.removesuffix(".0")
    return f'<td class="{css_class}">{plain(without_midnight(text), LONGEST_LABEL)}</td>'


def _at_fault(problem: Problem, written: pd.DataFrame, row: int) -> list[str]:
    """The columns to mark in one of the problem's rows. In a copy with a change, that is the one that differs."""
    names = list(problem.columns)
    if not (problem.of_rows and problem.company):
        return names
    pair = written[names].iloc[problem.company(row)].astype(str)
    return [name for name in names if pair[name].nunique(dropna=False) > 1] or names


def _suggested(problem: Problem, written: pd.DataFrame, row: int) -> float | str:
    value, display = problem.suggestions[row], displays(written).get(problem.columns[0])
    return display.text(float(value)) if isinstance(display, Times) else value


def problem_table(problem: Problem, written: pd.DataFrame, first: int) -> str:
    """An HTML table of the problem's rows from the position `first` on, with any rows that they repeat.

    `written` is the table as the file has it.
    """
    own = problem.rows[problem.rows >= first][:MOST_ROWS].tolist()
    groups = [problem.company(at) if problem.company else [at] for at in own]
    rows = list(dict.fromkeys(row for group in groups for row in group))
    names = list(dict.fromkeys([*problem.columns, *written.columns]))[:MOST_COLUMNS]

    headings = [plain(name, LONGEST_LABEL) for name in names]
    if problem.suggestions:
        headings.insert(1, "Suggested")
    lines = ["".join(f"<th>{heading}</th>" for heading in ["Row", *headings])]
    for row in rows[:MOST_ROWS]:
        css_classes = dict.fromkeys(_at_fault(problem, written, row) if row in own else (), "rd-at-fault")
        cells = [_html_cell(written[name].iloc[row], css_classes.get(name, "")) for name in names]
        if problem.suggestions:
            cells.insert(1, _html_cell(_suggested(problem, written, row), "rd-meant"))
        lines.append(f"<th>{row + 1}</th>{''.join(cells)}")
    head, *body = (f"<tr>{line}</tr>" for line in lines)
    return f'<table class="rd-rows"><thead>{head}</thead><tbody>{"".join(body)}</tbody></table>'
