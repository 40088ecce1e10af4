"""Labels that differ from a commoner one only in case, in spaces or by a typing error."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
from rapidfuzz import distance

from robustdash.diagnosis.checks.near_labels import Variant, variants_among
from robustdash.diagnosis.checks.other_cells import standing_out
from robustdash.diagnosis.checks.problem import Picture, Problem, Remedy
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import FEWEST_ALIKE, MOST_COLUMNS_PAIRED, MOST_EXAMPLES
from robustdash.wording import counted, listing, quote, verb

# A column with more labels than this holds names or free text, and isn't checked.
MOST_LABELS = 50_000
# Labels of more characters than this are passed over.
LONGEST_LABEL = 80
# The rows of this many of the commonest variants are compared with those of their labels.
MOST_VARIANTS_COMPARED = 10
# If two labels start with more of the same characters, an example leaves those out, to have room for the difference.
LONGEST_SHARED = 20


def _is_a_label(cell: object) -> bool:
    return isinstance(cell, str) and 0 < len(cell) <= LONGEST_LABEL


def _difference(label: str, right: str) -> str:
    """An example for the problem's text, such as “Femle” for “Female”."""
    if label.split() == right.split():
        return f"{quote(right)} with stray spaces"
    same = label[: distance.Prefix.similarity(label, right)].rpartition(" ")[0]
    if len(same) > LONGEST_SHARED:
        label, right = (f"…{each[len(same) :]}" for each in (label, right))
    return f"{quote(label)} for {quote(right)}"


def _problem(name: str, sure: bool, written: dict[int, str], rights: dict[int, str]) -> Problem:
    """The problem of some misspelt cells. By position, `written` has their labels, and `rights` what was meant."""
    pairs = Counter(_difference(written[at], right) for at, right in rights.items())
    examples = listing(sorted(pairs, key=lambda pair: (-pairs[pair], pair)), most=MOST_EXAMPLES)
    subject = f"{counted(len(rights), 'cell')} of {quote(name)}"
    if sure:
        text = f"{subject} {verb(len(rights), 'looks', 'look')} misspelt: {examples}."
    else:
        text = f"{subject} may be misspelt: {examples}. Is the same thing meant?"
    cells, gist = {name: np.array(sorted(rights))}, "have misspelt labels"
    kinds = ("misspelt" if sure else "possibly misspelt",)
    return Problem(
        "spelling", cells, sure, text, gist, Remedy.MERGE, Picture.LABELS, kinds, suggestions=rights
    )


def _in_column(table: CheckedTable, name: str) -> Iterator[Problem]:
    column, rows = table.frame[name], table.rows
    codes, labels = pd.factorize(column.iloc[rows])
    if len(labels) > MOST_LABELS:
        return
    distinct = labels.tolist()
    sizes = np.bincount(codes + 1, minlength=len(labels) + 1)[1:].tolist()  # A missing value has the code −1.
    counts = Counter({text: n for text, n in zip(distinct, sizes, strict=True) if _is_a_label(text)})
    variants = variants_among(counts) if counts else {}
    code_of = {label: code for code, label in enumerate(distinct)}
    commonest = sorted(variants, key=lambda label: (-counts[label], label))[:MOST_VARIANTS_COMPARED]
    for label in (each for each in commonest if variants[each].sure and counts[each] >= FEWEST_ALIKE):
        right, ours = variants[label].right, codes == code_of[label]
        # If the two labels were one, their rows wouldn't differ in a column of numbers.
        among, names = ours | (codes == code_of[right]), table.numeric[:MOST_COLUMNS_PAIRED]
        if label.split() != right.split() and any(standing_out(table, names, ours, among)):
            variants[label] = Variant(right, False)
    marked = np.isin(codes, [code_of[label] for label in variants])
    written = dict(zip(rows[marked].tolist(), labels[codes[marked]], strict=True))
    found = {at: variants[label] for at, label in written.items()}
    # Reading the file took stray spaces off some labels. Those cells are reported too, with the label as it stands.
    padded = table.source[name].padded.index
    for at in np.setdiff1d(np.intersect1d(padded, rows), list(found)).astype(int).tolist():
        written[at], found[at] = column.iloc[at], Variant(column.iloc[at], True)
    for sure in (True, False):
        if rights := {at: variant.right for at, variant in found.items() if variant.sure == sure}:
            yield _problem(name, sure, written, rights)


def find_spellings(table: CheckedTable) -> Iterator[Problem]:
    for name in table.texts:
        if name not in table.dates and name not in table.ids:
            yield from _in_column(table, name)
