"""The HTML report: one file that works offline."""

import base64
import json
from html import escape
from string import Template

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.claims.fewest import fewest
from robustdash.diagnosis.impact import impact
from robustdash.diagnosis.suggested import as_shown
from robustdash.diagnosis.words import claim as claim_words
from robustdash.diagnosis.words.findings import MOST_SHOWN, findings
from robustdash.diagnosis.words.findings.base import Finding
from robustdash.diagnosis.words.findings.headline import by_chance
from robustdash.diagnosis.words.table import table_order
from robustdash.diagnosis.words.tints import cell_text
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.figures.core import assets
from robustdash.figures.core.board import SCRIPT, STYLE, Board, plotly_script
from robustdash.figures.core.chart import Chart
from robustdash.figures.core.rows import BoardRows, rows_of
from robustdash.figures.plots.claim import path_plot, treatments_plot
from robustdash.figures.plots.overview import overview
from robustdash.figures.plots.tinted_cells import cell_map, columns_note, linked_table
from robustdash.report.changes import COLUMNS, decision_log
from robustdash.report.claim import claim_paragraph, sensitivity_of
from robustdash.report.comparisons import LeftOut, comparisons, impact_tables
from robustdash.report.methods import batch_paragraph, methods_paragraph
from robustdash.report.work import PAST_TENSE, Work
from robustdash.tables.cells import as_text
from robustdash.wording import counted, name_rows, sentence

# The table of rows, and the table of corrections, each have at most this many rows.
MOST_ROWS = 1000
# A table of up to this many rows is listed whole.
SMALL_TABLE = 100
# If no row is flagged, skipped or decided on, the worst this many are listed all the same.
WHEN_NONE_FLAGGED = 20
# A plot that draws only a sample of the rows still draws the first this many of the listed ones.
ALWAYS_DRAWN = 200
# A decision names up to this many of its rows or runs of rows, and counts the rest.
MOST_NAMED = 20
# Each table under "Does it matter?" has at most this many rows.
MOST_LINES = 50
# Unless the user chose a claim, the report of a table with more cells than this does without, since the search is slow.
MOST_CELLS_TO_GUESS = 500_000
GUESSED = "This claim is a guess. Choose your own on the dashboard's page “Does it matter?”."


def _embedded(json_text: str) -> str:
    """The JSON with every "<" escaped, so that users' text can't end the script element that it stands in."""
    return json_text.replace("<", "\\u003c")


def page_with_board(template: str, board: Board, **fields: str) -> str:
    """The template of this name, filled with the `fields`, and with the board and what it needs to run."""
    packed = base64.b64encode(board.packed_rows.content if board.packed_rows else b"").decode()
    fields |= {"style": STYLE, "script": SCRIPT, "board": _embedded(board.json), "packed_rows": packed}
    return Template(assets.text(f"report/templates/{template}")).substitute(fields)


def bullets(texts: list[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>" if texts else ""


def _html_table(table: pd.DataFrame) -> str:
    with pd.option_context("display.max_colwidth", None):
        return table.to_html(index=False, border=0, justify="left")


def _findings(analysis: Analysis, notes: list[str]) -> str:
    """A list of the findings that don't stand beside the headline, and of the reader's `notes`.

    All but the first few are folded away.
    """
    ranked = [*findings(analysis)[1:], *map(Finding, notes)]
    shown = [each.text for each in ranked[:MOST_SHOWN] if not each.leading]
    folded = [each.text for each in ranked[MOST_SHOWN:]]
    summary = f"<summary>{counted(len(folded), 'more note')}</summary>"
    return bullets(shown) + (f"<details>{summary}{bullets(folded)}</details>" if folded else "")


def _corrections(work: Work) -> str:
    """The section that lists the corrected cells, or "" if there are none."""
    if not work.mended.decisions:
        return ""
    log = decision_log(work).dropna(subset="column").drop(columns="action")
    shown = log.head(MOST_ROWS)
    shown = shown.assign(old=shown["old"].map(cell_text), new=shown["new"].map(cell_text))
    for name in shown.columns.difference(COLUMNS):  # The rows' IDs.
        shown[name] = shown[name].map(as_text)
    scope = f" The first {MOST_ROWS:,} of {len(log):,} corrections follow." if len(log) > MOST_ROWS else ""
    table = _html_table(shown.rename(columns={name: sentence(name) for name in COLUMNS}))
    return (
        f"<h2>Corrections</h2><p>The verdicts above are of the table with {counted(work.mended.count, 'cell')} "
        f"corrected.{scope}</p><div class='plain'>{table}</div>"
    )


def _decisions(work: Work) -> str:
    """The section that lists the decisions on problems and on whole rows, or "" if there are none."""
    lines = []
    for decision in work.decisions:
        done = PAST_TENSE[decision.action] + (f" ({decision.note})" if decision.note else "")
        if decision.problem:
            lines.append(f"{decision.problem} Decision: {done}.")
        elif not decision.corrections:
            by_rule = f", with {decision.rule}" if decision.rule else ""
            lines.append(f"{sentence(name_rows(decision.positions, MOST_NAMED))}{by_rule}: {done}.")
    return f"<h2>Decisions</h2>{bullets(lines)}" if lines else ""


def _impact_table(table: pd.DataFrame) -> str:
    """One table of "Does it matter?". If it must be cut short, the rows that change are kept first."""
    if len(table) <= MOST_LINES:
        return _html_table(table)
    changed_first = np.argsort((table["Change"] == "").to_numpy(), kind="stable")
    shown = table.iloc[changed_first[:MOST_LINES]]
    return f"{_html_table(shown)}<p class='quiet'>{MOST_LINES} of {len(table):,} rows, any that change first.</p>"


def _claim(work: Work, analysis: Analysis) -> tuple[str, list[Chart]]:
    """The part on the user's claim, or else on the likeliest one, and its charts."""
    if analysis.fitted_in or (not work.question.claim and analysis.frame.size > MOST_CELLS_TO_GUESS):
        return "", []
    try:
        result = sensitivity_of(work, analysis)
    except DataError:  # The table has no measurements.
        return "", []
    searches = fewest(result)
    guessed = [GUESSED] if result.question.claim != work.question.claim else []
    notes = [
        *guessed,
        *filter(None, [result.claim.wording.caveat]),
        *claim_words.notes(result),
        claim_words.CHOOSING_LATE,
    ]
    found = [claim_words.overturning(each, result) for each in searches]
    text = (
        f"<p class='headline'>{escape(claim_words.verdict(result))}</p><p class='quiet'>{escape(' '.join(notes))}</p>"
        f"<div id='claim'></div>{bullets([*found, *[claim_words.NO_ERRORS] * any(each.count for each in searches)])}"
        f"<h3>For a methods section</h3><p>{escape(claim_paragraph(work, analysis, result, searches))}</p>"
    )
    return text, [treatments_plot(result), *(path_plot(each, result) for each in searches if each.count)]


def _impact(work: Work, analysis: Analysis) -> str:
    """The part on every result, for the first comparison on offer, or "" if none is worth making."""
    comparison = next(iter(comparisons(work, analysis).values()), None)
    if comparison is None or analysis.fitted_in or analysis.plan.choice.is_empty:
        return ""
    # This one comes first only if there is no outlier, and nothing was mended or excluded.
    if comparison.name is LeftOut.FLAGGED:
        return ""
    try:
        result = impact(
            as_shown(analysis), comparison.left_out, work.table.frame if work.mended.decisions else None
        )
    except DataError as error:
        return f"<h3>Every result</h3><p>{escape(str(error))}</p>"
    tables = [_impact_table(table) for table in impact_tables(result, analysis.frame)]
    lead = f"{comparison.opening}, {result.summary()}"
    return (
        f"<h3>Every result</h3><p>{escape(lead)} Brackets hold 95% intervals.</p>"
        f"{bullets(result.notes)}<div class='plain'>{''.join(tables)}</div>"
    )


def _rows_to_list(work: Work, analysis: Analysis, rows: BoardRows) -> tuple[Indices, str]:
    """The positions of the rows to list, and the end of a sentence that says which rows they are."""
    wanted = order = table_order(analysis)
    total = len(order)
    if total > SMALL_TABLE:
        flagged, skipped = rows.marks[order] > 0, analysis.plan.places[order] < 0
        actions, _ = work.decisions_on(order)
        wanted = order[flagged | skipped | (actions != "")]
    listed = wanted[:MOST_ROWS] if len(wanted) else order[:WHEN_NONE_FLAGGED]
    if len(listed) < len(wanted):
        return listed, f"the worst {len(listed):,} of {total:,} rows. More are flagged than fit here."
    if len(listed) < total:
        return listed, f"{len(listed):,} of {total:,} rows, worst first. The others are regular."
    return listed, "every row, worst first."


def report(work: Work, analysis: Analysis) -> str:
    frame, rows = work.frame, rows_of(analysis)
    listed, scope = _rows_to_list(work, analysis, rows)
    headline, *others = findings(analysis)
    tinted = work.tints(analysis)
    table = linked_table(analysis, work.mended.written, listed, work.describe_decisions(listed), tinted)
    board = Board(rows, [cell_map(analysis, tinted), *overview(analysis)], listed[:ALWAYS_DRAWN])
    leading = [each.text for each in others[:MOST_SHOWN] if each.leading]
    (claim, claim_charts), every_result = _claim(work, analysis), _impact(work, analysis)
    return page_with_board(
        "page.html",
        board,
        name=escape(work.name),
        size=f"{counted(len(frame), 'row')}, {counted(frame.shape[1], 'column')}",
        headline=escape(headline.text),
        leading="".join(f'<p class="leading">{escape(text)}</p>' for text in leading),
        findings=_findings(analysis, work.table.notes),
        chance=escape(by_chance(analysis)),
        scope=f"{scope} {columns_note(analysis)}".strip(),
        most=f"{MOST_ROWS:,}",
        decisions=_corrections(work) + _decisions(work),
        impact=f"<h2>Does it matter?</h2>{claim}{every_result}" if claim or every_result else "",
        claim_board=_embedded(Board(None, claim_charts).json),
        methods=escape((batch_paragraph if analysis.fitted_in else methods_paragraph)(work, analysis)),
        plotly=plotly_script().read_text(encoding="utf-8"),
        table=_embedded(json.dumps(table)),
    )
