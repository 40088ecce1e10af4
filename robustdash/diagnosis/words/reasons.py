"""Why a row was flagged, in the user's own columns and units."""

import numpy as np

from robustdash.diagnosis.evidence.cells import Basis, Blame, Cells, JudgedCells, RowPattern, in_chunks
from robustdash.diagnosis.evidence.evidence import Evidence, Mark
from robustdash.diagnosis.phrases import number
from robustdash.diagnosis.plan.categories import Category
from robustdash.diagnosis.plan.column import EXACTLY, ROUGHLY, Column
from robustdash.diagnosis.plan.relations import ExactRule
from robustdash.estimators.arrays import Floats, Indices
from robustdash.progress import checkpoint
from robustdash.tables.wording import listing

# One reason names at most this many cells.
MOST_CELLS_NAMED = 3
LEADS: dict[int, str] = {
    RowPattern.COMBINATION: "only the combination is unusual: ",
    RowPattern.SEVERAL_SLIGHT: "several values are a little off; most of all, ",
}
NOTES: dict[int, str] = {RowPattern.OFF_GRID: ", between the steps that its column moves in"}
APART = "; it is one of several rows that stand apart"
ALSO_LEVERAGE = "; its predictors are unusual too: "
ONLY_LEVERAGE = "near the fit, but its predictors are unusual: "


@np.errstate(over="ignore")
def _in_own_units(cells: Cells, values: Floats) -> Floats:
    return np.array(
        [column.transform.inverse(line) for column, line in zip(cells.columns, values, strict=True)]
    )


def _peers(cells: Cells) -> str:
    """The words for the rows that have the expected value, as in "rows like this have about 3,700"."""
    if cells.basis is Basis.EXACT_FIT:
        return "rows on the exact fit"
    if cells.basis is Basis.CENTRE and len(cells.columns) == 1:
        return "most rows"
    return "rows like this"


def _one_cell_clauses(
    column: Column, found: Floats, expected: Floats, patterns: list[int], peers: str
) -> list[str]:
    """A clause for each value of one column, such as "mass is 37; rows like this have about 3,700"."""
    found_texts = column.show_all(found, EXACTLY, beside=expected)
    expected_texts = column.show_all(expected, ROUGHLY, beside=found)
    openings = [f"{LEADS.get(pattern, '')}{column.name} is " for pattern in RowPattern]
    middles = [f"{NOTES.get(pattern, '')}; {peers} have about " for pattern in RowPattern]
    return [
        f"{openings[pattern]}{value}{middles[pattern]}{usual}"
        for pattern, value, usual in zip(patterns, found_texts, expected_texts, strict=True)
    ]


def _one_cell_reasons(cells: Cells, blame: Blame, chosen: Indices) -> np.ndarray:
    """Reasons for the `chosen` rows of `cells`, which each have one cell to blame.

    Numbers are worded a column at a time.
    """
    texts = np.empty(len(chosen), dtype=object)
    expected = _in_own_units(cells, cells.expected)
    for j, column in enumerate(cells.columns):
        is_blamed = blame.columns[chosen] == j
        rows = chosen[is_blamed]
        found, patterns = column.raw[cells.rows[rows]], blame.patterns[rows].tolist()
        texts[is_blamed] = _one_cell_clauses(column, found, expected[j, rows], patterns, _peers(cells))
    return texts


def _usual_values(cells: Cells) -> tuple[Floats, str]:
    """The values to compare several extreme cells with, and the word for those values.

    In a normal fit such cells spoil each other's predictions, so they are compared with the typical values.
    """
    if isinstance(cells, JudgedCells):
        return cells.expected, "expected"
    word = "typical" if cells.basis is Basis.CENTRE else "expected"
    return cells.typical, word


def _several_cell_reasons(cells: Cells, blame: Blame, chosen: Indices) -> list[str]:
    """Reasons for the `chosen` rows of `cells`, which each have several extreme cells.

    The farthest few are named, each as in "mass is 37 (expected: 3,700)".
    """
    if not len(chosen):
        return []
    usual, word = _usual_values(cells)
    usual = _in_own_units(cells, usual)
    counts = blame.extreme_counts[chosen]
    # These three have a line for each rank, the farthest first, and a column for each chosen row.
    farthest = blame.farthest_first[:MOST_CELLS_NAMED, chosen]
    is_extreme = np.arange(len(farthest))[:, None] < counts
    clauses = np.empty(farthest.shape, dtype=object)
    for j, column in enumerate(cells.columns):
        ranks, among_chosen = np.nonzero((farthest == j) & is_extreme)
        rows = chosen[among_chosen]
        found_texts = column.show_all(column.raw[cells.rows[rows]])
        usual_texts = column.show_all(usual[j, rows], ROUGHLY)
        clauses[ranks, among_chosen] = [
            f"{column.name} is {value} ({word}: {rival})"
            for value, rival in zip(found_texts, usual_texts, strict=True)
        ]
    texts = []
    for of_row, count in zip(clauses.T.tolist(), counts.tolist(), strict=True):
        text = listing(of_row[:count], total=count, most=MOST_CELLS_NAMED)
        texts.append(f"{text} far out" if count > MOST_CELLS_NAMED else text)
    return texts


def _group_notes(groups: Category) -> np.ndarray:
    """For each level, the words that end its rows' reasons, such as " (species: Adelie)"."""
    prefix = f"{groups.name}: " if groups.name else ""
    return np.array([f" ({prefix}{level})" for level in groups.levels], dtype=object)


def _cell_reasons(cells: Cells, blame: Blame, groups: Category | None) -> list[str]:
    """A reason for each row of `cells`."""
    texts = np.empty(len(cells.rows), dtype=object)
    several = blame.patterns == RowPattern.EXTREMES
    texts[several] = _several_cell_reasons(cells, blame, np.flatnonzero(several))
    texts[~several] = _one_cell_reasons(cells, blame, np.flatnonzero(~several))
    if groups:
        texts += _group_notes(groups)[groups.codes[cells.rows]]
    return texts.tolist()


def _broken(relation: ExactRule, found: float, expected: float) -> str:
    """A clause that says how one row breaks a relation."""
    if np.isnan(expected):  # a gap kept the relation from being checked
        step = min(abs(found) / EXACTLY, 1)
        return f"{relation.set_aside} is {number(found, step)}, far beyond its other values"
    step = min(abs(found - expected), abs(expected) or np.inf) / EXACTLY
    return f"{relation.column} is {number(found, step)}, but {relation.formula} is {number(expected, step)}"


def _breaches(evidence: Evidence, rows: Indices) -> dict[int, list[str]]:
    """For each of `rows` that breaks relations, how it breaks each."""
    texts: dict[int, list[str]] = {}
    for breach in evidence.breaches:
        for k in np.flatnonzero(np.isin(breach.rows, rows)):
            text = _broken(breach.relation, breach.found[k], breach.expected[k])
            texts.setdefault(int(breach.rows[k]), []).append(text)
    return texts


def _own_reasons(evidence: Evidence, rows: Indices) -> np.ndarray:
    """The reasons of flagged rows, from their cells and broken relations. Leverage is left to the caller."""
    worded: list[str] = []
    for part in in_chunks(rows):
        checkpoint()
        worded += _cell_reasons(*evidence.examine(part), evidence.groups)
    texts = np.array(worded, dtype=object)
    if evidence.apart is not None:
        texts[evidence.apart[rows]] += APART
    broken = _breaches(evidence, rows)
    for i in np.flatnonzero(np.isin(rows, list(broken))):
        assert evidence.only_breach is not None
        also = "" if evidence.only_breach[rows[i]] else f"; also, {texts[i]}"
        texts[i] = "; ".join(broken[rows[i]]) + also
    return texts


def _with_flags(evidence: Evidence, rows: Indices) -> list[str]:
    """Like `reasons`, where plain checks have flagged rows.

    A flag's reason leads, and the fit's follows only if it finds another cell wrong.
    """
    fit, wanted = evidence.of_the_fit, set(rows.tolist())
    clauses: dict[int, list[str]] = {}
    told: dict[int, set[str]] = {}
    for flag in evidence.flags:
        for row, reason in zip(flag.rows.tolist(), flag.reasons, strict=True):
            if row in wanted:
                clauses.setdefault(row, []).append(reason)
                told.setdefault(row, set()).update(flag.columns)
    texts, is_serious = reasons(fit, rows), fit.marks >= Mark.OUTLIER
    for i in np.flatnonzero(np.isin(rows, list(clauses))).tolist():
        row = int(rows[i])
        also = [f"also, {texts[i]}"] if is_serious[row] and fit.columns[row] not in told[row] else []
        texts[i] = "; ".join([*clauses[row], *also])
    return texts


def reasons(evidence: Evidence, rows: Indices) -> list[str]:
    """The reason for each of these analysed rows, which is empty for a row with nothing to explain."""
    if evidence.flags:
        return _with_flags(evidence, rows)
    texts = np.full(len(rows), "", dtype=object)
    by_cells = evidence.is_by_cells[rows]
    flagged, far = evidence.flagged[rows] & ~by_cells, evidence.leverage[rows] & ~by_cells
    if other := evidence.by_cells:
        texts[by_cells] = reasons(other.evidence, other.places[rows[by_cells]])
        only_leverage = by_cells & (evidence.marks[rows] == Mark.LEVERAGE)
        texts[only_leverage] = ONLY_LEVERAGE + texts[only_leverage]
    texts[flagged] = _own_reasons(evidence, rows[flagged])
    if evidence.predictors:
        leads = np.where(flagged[far], ALSO_LEVERAGE, ONLY_LEVERAGE)
        texts[far] += leads.astype(object) + _own_reasons(evidence.predictors, rows[far])
    for concerned, remark in evidence.remarks:
        texts[np.isin(rows, concerned) & (flagged | far)] += remark
    return texts.tolist()
