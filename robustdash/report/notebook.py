"""A result in a notebook. Words and rows are plain HTML, which shows even where scripts may not run.

The plots are in a frame of their own, so that neither the notebook nor another result can disturb them.
"""

import base64
import gzip
from functools import cache
from html import escape

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.words.causes import likely_causes
from robustdash.diagnosis.words.findings import MOST_SHOWN, findings
from robustdash.diagnosis.words.table import result_table
from robustdash.diagnosis.words.tints import Tint, cell_text, tint_notes
from robustdash.estimators.arrays import Indices
from robustdash.figures.core.board import Board, plotly_script
from robustdash.figures.core.rows import rows_of, used_columns
from robustdash.figures.plots.overview import overview
from robustdash.report.page import bullets, page_with_board
from robustdash.report.work import Work
from robustdash.shortening import shortened
from robustdash.tables.display import displays
from robustdash.wording import counted

# The table of the worst rows shows at most this many rows, and this many of the user's columns.
MOST_ROWS, MOST_COLUMNS = 8, 7
# Longer text in a cell is cut to this many characters.
LONGEST_CELL = 30
# The frame is this many pixels taller than its plots, to make room for their titles, captions and key.
AROUND_PLOTS = 150
LEFT, RIGHT = "text-align:left", "text-align:right;white-space:nowrap"
# The background and the sign of a cell with each tint.
TINTS = {
    Tint.WRONG: ("rgba(213,94,0,0.3)", "◆"),
    Tint.HIGH: ("rgba(213,94,0,0.3)", "▲"),
    Tint.LOW: ("rgba(43,143,208,0.3)", "▼"),
    Tint.SLIGHTLY_HIGH: ("rgba(213,94,0,0.12)", "△"),
    Tint.SLIGHTLY_LOW: ("rgba(43,143,208,0.12)", "▽"),
}


def _short(text: str) -> str:
    return escape(shortened(text, LONGEST_CELL))


def _columns(analysis: Analysis, tinted: pd.DataFrame) -> list[str]:
    """The columns to show, in the table's order.

    If there are too many, those with a tinted cell are chosen first, in the order of `tinted`.
    """
    chosen = list(dict.fromkeys([*tinted["column"], *used_columns(analysis)]))[:MOST_COLUMNS]
    return [name for name in analysis.frame.columns if name in chosen]


def _worst_rows(work: Work, analysis: Analysis, positions: Indices) -> str:
    """An HTML table of these rows, with their verdicts, reasons and tinted cells."""
    tinted = work.tints(analysis).query("position in @positions")
    rank_of_row = pd.Index(positions).get_indexer(pd.Index(tinted["position"]))
    tinted = tinted.iloc[np.argsort(rank_of_row, kind="stable")]
    noted = tinted.assign(note=tint_notes(tinted, work.frame)).to_dict("records")
    tints = {(each["position"], each["column"]): (each["tint"], each["note"]) for each in noted}
    names, shown_as = _columns(analysis, tinted), displays(work.frame)

    def cell(position: int, name: str) -> str:
        text = _short(cell_text(work.frame[name].iloc[position], shown_as.get(name)))
        if (position, name) not in tints:
            return f'<td style="{RIGHT}">{text}</td>'
        tint, note = tints[position, name]
        colour, sign = TINTS[Tint(tint)]
        return f'<td style="{RIGHT};background:{colour}" title="{escape(note)}">{text} {sign}</td>'

    results, causes = result_table(analysis, positions).to_dict("records"), likely_causes(analysis, positions)
    lines = []
    for position, result, cause in zip(positions.tolist(), results, causes, strict=True):
        row = f"{result['row']} ({_short(result['label'])})" if "label" in result else result["row"]
        verdict = "leverage" if result["verdict"] == "regular" else result["verdict"]
        why = escape(result["why"]) + (f"<br><b>{escape(cause)}</b>" if cause else "")
        words = "".join(f'<td style="{LEFT}">{text}</td>' for text in (row, verdict, why))
        lines.append(f"<tr>{words}{''.join(cell(position, name) for name in names)}</tr>")
    head = "".join(f'<th style="{LEFT}">{title}</th>' for title in ("Row", "Verdict", "Why"))
    head += "".join(f'<th style="{RIGHT}">{_short(name)}</th>' for name in names)
    table = f"<thead><tr>{head}</tr></thead><tbody>{''.join(lines)}</tbody>"
    return f'<div style="overflow-x:auto"><table style="table-layout:auto;margin:0">{table}</table></div>'


@cache
def _packed_plotly() -> str:
    """plotly.js, compressed by gzip and written in Base64."""
    return base64.b64encode(gzip.compress(plotly_script().read_bytes(), compresslevel=6, mtime=0)).decode()


def _plots(analysis: Analysis) -> str:
    """A frame with the linked plots, or "" if there are none."""
    if not (charts := overview(analysis, most=2)):
        return ""
    page = page_with_board("notebook.html", Board(rows_of(analysis), charts), plotly=_packed_plotly())
    height = max(chart.height for chart in charts) + AROUND_PLOTS
    return (
        f'<iframe title="Linked plots" sandbox="allow-scripts allow-downloads" srcdoc="{escape(page)}" '
        f'style="width:100%;height:{height}px;border:0;margin-top:0.8em;border-radius:6px"></iframe>'
    )


def notebook_view(work: Work, analysis: Analysis) -> str:
    headline, *others = (each.text for each in findings(analysis))
    parts = [f"<p><b>{escape(headline)}</b></p>", bullets(others[:MOST_SHOWN])]
    flagged = rows_of(analysis).worst
    if len(flagged):
        parts.append(_worst_rows(work, analysis, flagged[:MOST_ROWS]))
    more = []
    if len(flagged) > MOST_ROWS:
        more.append(f"{counted(len(flagged) - MOST_ROWS, 'more flagged row')} in .table.")
    if len(others) > MOST_SHOWN:
        more.append(f"{counted(len(others) - MOST_SHOWN, 'more finding')} in .findings.")
    if more:
        parts.append(f'<p style="opacity:0.7;margin:0.4em 0 0">{" ".join(more)}</p>')
    # The classes keep MathJax from reading users' dollar signs as formulas.
    return f'<div class="tex2jax_ignore mathjax_ignore" style="width:100%">{"".join(parts)}{_plots(analysis)}</div>'
