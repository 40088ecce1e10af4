"""Why a row was flagged, in the user's own columns and units."""

from functools import cache

import numpy as np

from robustdash.diagnosis.evidence.cells import Basis, Cells, JudgedCells, Pattern, in_chunks
from robustdash.diagnosis.evidence.evidence import Evidence
from robustdash.diagnosis.phrases import number
from robustdash.diagnosis.plan.categories import Category
from robustdash.diagnosis.plan.column import Column
from robustdash.diagnosis.plan.relations import Relation
from robustdash.estimators.arrays import Floats, Indices
from robustdash.tables.wording import listing

MOST_NAMED = 3
LEADS: dict[int, str] = {
    Pattern.ONE_CELL: "",
    Pattern.OFF_GRID: "",
    Pattern.COMBINATION: "only the combination is unusual: ",
    Pattern.SEVERAL_SLIGHT: "several values are a little off; most of all, ",
}


@np.errstate(over="ignore")
def _in_own_units(cells: Cells, values: Floats) -> Floats:
    return np.array(
        [column.transform.inverse(line) for column, line in zip(cells.columns, values, strict=True)]
    )


def _peers(cells: Cells) -> str:
    if cells.basis is Basis.EXACT_FIT:
        return "rows on the exact fit"
    return "most rows" if cells.basis is Basis.CENTRE and len(cells.columns) == 1 else "rows like this"


def _in_group(groups: Category, row: int) -> str:
    level = groups.levels[groups.codes.item(row)]
    return f"with {groups.name} {level}" if groups.name else f"in {level}"


def _against(column: Column, row: int, expected: float, peers: str, note: str) -> str:
    found = float(column.raw[row])
    usual = column.show(expected, 10, found)
    return f"{column.name} is {column.show(found, 1000, expected)}{note}; {peers} have about {usual}"


def explain(cells: Cells, groups: Category | None = None) -> list[str]:
    """A reason for each row of `cells`."""
    blamed, peers = cells.blame(), _peers(cells)
    typical, expected = _in_own_units(cells, cells.typical), _in_own_units(cells, cells.expected)
    usual = "typical" if cells.basis is Basis.CENTRE else "expected"
    if isinstance(cells, JudgedCells):
        usual, typical = "expected", expected

    @cache  # among the predictors, every row has the same typical values
    def aside(j: int, value: float) -> str:
        return f"({usual}: {cells.columns[j].show(value, 10)})"

    def extremes(i: int, row: int) -> str:
        count, parts = blamed.extreme_counts.item(i), []
        for j in blamed.farthest_first[: min(count, MOST_NAMED), i].tolist():
            column = cells.columns[j]
            parts.append(
                f"{column.name} is {column.show(column.raw.item(row))} {aside(j, typical.item(j, i))}"
            )
        text = listing(parts, total=count, most=MOST_NAMED)
        return f"{text} far out" if count > MOST_NAMED else text

    texts = []
    for i, row in enumerate(cells.rows.tolist()):
        pattern, j = blamed.patterns.item(i), blamed.columns.item(i)
        if pattern == Pattern.EXTREMES:
            texts.append(extremes(i, row))
        else:
            among = f"{peers} {_in_group(groups, row)}" if groups else peers
            note = ", between the steps that its column moves in" if pattern == Pattern.OFF_GRID else ""
            texts.append(LEADS[pattern] + _against(cells.columns[j], row, expected.item(j, i), among, note))
    return texts


def _broken(relation: Relation, found: float, expected: float) -> str:
    step = min(abs(found - expected), abs(expected) or np.inf) / 1000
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
    """For flagged rows, leaving their predictors aside."""
    texts = np.array(
        [text for part in in_chunks(rows) for text in explain(evidence.cells(part), evidence.groups)],
        dtype=object,
    )
    if evidence.apart is not None:
        texts[evidence.apart[rows]] += "; it is one of a group that stands apart"
    broken = _breaches(evidence, rows)
    for i in np.flatnonzero(np.isin(rows, list(broken))):
        assert evidence.only_breach is not None
        also = "" if evidence.only_breach[rows[i]] else f"; also, {texts[i]}"
        texts[i] = "; ".join(broken[rows[i]]) + also
    return texts


def reasons(evidence: Evidence, rows: Indices) -> list[str]:
    """For indices into the analysed rows. Empty for a row with nothing to explain."""
    texts = np.full(len(rows), "", dtype=object)
    flagged, far = evidence.flagged[rows], evidence.leverage[rows]
    texts[flagged] = _own_reasons(evidence, rows[flagged])
    if evidence.predictors:
        leads = np.where(
            flagged[far],
            "; its predictors are unusual too: ",
            "near the fit, but its predictors are unusual: ",
        )
        texts[far] += leads.astype(object) + _own_reasons(evidence.predictors, rows[far])
    return texts.tolist()
