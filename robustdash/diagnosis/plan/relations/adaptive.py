"""The sums, products and ratios that the adaptive model holds rows to.

`find_sums_and_products` looks for sums first, and then for products and ratios among the columns that are left.
Unlike the search in linear.py, which it builds on, it copes with missing values.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robustdash.diagnosis.plan.column import far_beyond
from robustdash.diagnosis.plan.discrete import MOST_DECIMALS
from robustdash.diagnosis.plan.relations import PRECISION, Columns, LinearRelation, Product, Relation
from robustdash.diagnosis.plan.relations.linear import RELATION_SHARE, SINGLE_PRECISION, find_relations
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.diagnosis.plan.scatter import has_distances
from robustdash.diagnosis.settings import SEARCH_SEED
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask, in_spreads, robust_spread
from robustdash.estimators.cells.normal_fit import fit_clipped
from robustdash.estimators.cells.structure import MOST_MISSING

# Relations are sought in at most this many rows, and then checked in all.
RELATION_ROWS = 1000
# At most this share of the rows may break a relation, except for a sum of several columns. Two columns that
# differ more often, as dates of relapse and of death do, obey no relation.
MOST_BROKEN = 0.04
# This many rows may break a relation, however short the table is.
ALWAYS_FEW_BROKEN = 2
# In a table with missing values, a column that the others nearly explain is searched together with those that
# predict it best. These bound the width of such a table, and the number of searches.
MOST_INCOMPLETE_COLUMNS, MOST_SEARCHES = 60, 4
# A column is nearly explained if at most this share of its variance is left. Imputed values blur a relation,
# so the bound is generous.
MOST_UNEXPLAINED = 0.5
# These bound the number of columns in such a search.
FEWEST_PARTS, MOST_PARTS = 3, 12
# Such a search needs this many complete rows in all, and this many for each column.
FEWEST_COMPLETE, ROWS_PER_PART = 20, 6


def _most_broken(rows: int) -> int:
    return max(int(MOST_BROKEN * rows), ALWAYS_FEW_BROKEN)


def _in_complete_rows(columns: Columns) -> list[LinearRelation]:
    rows = evenly(np.flatnonzero(~np.isnan(list(columns.values())).any(axis=0)), RELATION_ROWS)
    try:
        return find_relations({name: values[rows] for name, values in columns.items()}, SEARCH_SEED)
    except DataError:
        # The values are too tied for the search. The cells' predictions still see any relation.
        return []


def _close_sets(columns: Columns) -> Iterator[list[str]]:
    """Small sets of columns that may be related. They have more complete rows than the whole table has."""
    z = np.array([in_spreads(each, *robust_spread(each[~np.isnan(each)])[:2]) for each in columns.values()])
    normal_fit = fit_clipped(z)
    names, diagonal = np.array(list(columns), dtype=object), normal_fit.precision.diagonal()
    searched = np.zeros(len(names), dtype=bool)
    for _ in range(MOST_SEARCHES):
        j = int(np.argmax(np.where(searched, 0, diagonal)))
        if searched[j] or 1 / (diagonal[j] * normal_fit.rows) > MOST_UNEXPLAINED:
            return
        closest = np.argsort(-np.abs(normal_fit.precision[j]))[:MOST_PARTS]
        # Take as many of the closest columns as leave enough complete rows.
        complete = np.logical_and.accumulate(~np.isnan(z[closest])).sum(axis=1)
        needed = np.maximum(FEWEST_COMPLETE, ROWS_PER_PART * np.arange(1, len(closest) + 1))
        chosen = closest[complete >= needed]
        searched[[j, *chosen[:FEWEST_PARTS]]] = True
        yield names[np.sort(chosen)].tolist()


def _holds_nearly_always(relation: LinearRelation, columns: Columns) -> bool:
    return relation.is_broken(columns).sum() <= _most_broken(relation.can_be_checked(columns).sum())


def _holds_beyond_zeros(relation: LinearRelation, columns: Columns) -> bool:
    """Whether a relation holds often enough without the rows that are 0 throughout, where any sum would."""
    rows = int(np.any([columns[name] != 0 for name in relation.names], axis=0).sum())
    most = _most_broken(rows)
    if len(relation.names) > 2:
        if rows == len(columns[relation.column]):
            return True
        most = max(most, int((1 - RELATION_SHARE) * rows))
    return bool(relation.is_broken(columns).sum() <= most)


def _still_free(columns: Columns, relations: list[LinearRelation]) -> dict[str, Floats]:
    """The columns that no relation has set aside, and that have enough values to show another relation."""
    set_aside = {each.set_aside for each in relations}
    free = {name: values for name, values in columns.items() if name not in set_aside}
    return {name: values for name, values in free.items() if np.sum(~np.isnan(values)) >= FEWEST_COMPLETE}


def _sums(columns: Columns) -> list[LinearRelation]:
    """The linear relations in a sample.

    They are sought first among all the columns with few missing values, and then in small sets of columns.
    """
    full = {name: values for name, values in columns.items() if np.isnan(values).mean() <= MOST_MISSING}
    rows = len(next(iter(columns.values())))
    relations = _in_complete_rows(full) if len(full) > 1 and has_distances(rows, len(full)) else []
    left = _still_free(columns, relations)
    if not FEWEST_PARTS <= len(left) <= MOST_INCOMPLETE_COLUMNS or not np.isnan(list(left.values())).any():
        return relations
    for names in dict.fromkeys(map(tuple, _close_sets(left))):
        chosen = _still_free({name: left[name] for name in names}, relations)
        if len(chosen) >= FEWEST_PARTS:
            # Such a set may lack a part that is mostly 0, so its sums must hold in nearly all rows.
            found = (each for each in _in_complete_rows(chosen) if len(each.names) >= FEWEST_PARTS)
            relations += [each for each in found if _holds_nearly_always(each, columns)]
    return relations


def _allowing_for_rounding(relation: LinearRelation, sampled: Columns, columns: Columns) -> LinearRelation:
    """The relation with a tolerance for rounding, if that excuses any row.

    Amounts that were each rounded to a cent may miss their total by one, however rarely. Counts may not.
    """
    steps = np.array([_recorded_step(sampled[name]) for name in relation.names])
    if (steps == 1).all():
        return relation
    slopes = np.abs([*relation.slopes, 1])
    errors = np.where(steps < 1, steps, 0) / 2 + SINGLE_PRECISION * np.abs(relation.centres)
    tolerance = max(relation.tolerance, float(slopes @ errors))
    rounded = replace(relation, tolerance=tolerance, precision=SINGLE_PRECISION, rounded=True)
    return rounded if rounded.is_broken(columns).sum() < relation.is_broken(columns).sum() else relation


# A wider table isn't searched, since the time grows with the cube of the number of columns.
MOST_PRODUCT_COLUMNS = 60
# The first look at every triple of columns uses this many rows.
ROWS_FOR_TRIPLES = 41
# A product is sought only in at least this many rows.
FEWEST_PRODUCT_ROWS = 20
# Three columns may form a product if, in logarithms, a ÷ (b × c) varies less than this share of what the
# steadiest of them does. Rounding the factor may change it by this share too.
TIGHT = 0.03
# The factor is tried with these numbers of digits: as a round number, as one such as 0.703, and in full.
FACTOR_DIGITS = (1, 3, 15)
# A row that misses a product by this factor or more is a gross miss.
GROSS = 2.0
# A precise form is preferred to a vaguer one even if this many more rows break it.
EXCUSED = 2
# A column was recorded to the fewest decimal places that suffice for this share of its values.
KEPT_SHARE = 0.9


def _median_change(logs: Floats) -> Floats:
    """The median change from one row to the next, along the last axis; infinite where most are missing."""
    changes = np.nan_to_num(np.abs(np.diff(logs)), nan=np.inf)
    return np.partition(changes, changes.shape[-1] // 2)[..., changes.shape[-1] // 2]


def _triples(data: Floats) -> list[Indices]:
    """The indices (a, b, c) of the columns for which a ÷ (b × c) hardly changes from row to row."""
    # Neighbours in the sample are alike, so take the rows from its two halves in turn.
    rows = evenly(np.arange(data.shape[1]), ROWS_FOR_TRIPLES)
    rows = rows[np.argsort(np.arange(len(rows)) % (len(rows) // 2), kind="stable")]
    logs = np.log(np.abs(np.where(data[:, rows] == 0, np.nan, data[:, rows])))
    own = _median_change(logs)
    # The arrays below have an axis for each of a, b and c.
    least = np.minimum(own[:, None, None], np.minimum(own[:, None], own))
    limits = TIGHT * np.where(np.isfinite(least), least, 0)
    tight = _median_change(logs[:, None, None] - logs[:, None] - logs) < limits
    return [each for each in np.argwhere(tight) if each[1] <= each[2] and each[0] not in each[1:]]


def _recorded_step(values: Floats) -> float:
    """The last decimal place that most values use. A wrong one may have more."""
    values = values[np.isfinite(values)]
    for places in range(MOST_DECIMALS + 1):
        if np.isclose(values.round(places), values, rtol=PRECISION / 5, atol=0).mean() >= KEPT_SHARE:
            return 10.0**-places
    return 0.0


def _forms(columns: Columns, a: str, b: str, c: str) -> list[Product]:
    """The ways in which a = k × b × c may have come about, those that claim the most precision first."""
    ratios = columns[a] / (columns[b] * columns[c])
    ratios = ratios[np.isfinite(ratios) & (ratios != 0)]
    if len(ratios) < FEWEST_PRODUCT_ROWS:
        return []
    k = float(np.median(ratios))
    step = {name: _recorded_step(columns[name]) for name in (a, b, c)}
    # A shape is the computed column, its parts, whether it is a ratio, and the factor.
    shapes = [(a, (b, c), False, k)]
    # Of two columns that may have been computed, the one with more decimals usually was.
    if b != c:
        for ratio, divisor in sorted([(b, c), (c, b)], key=lambda each: (step[each[0]], each)):
            shapes.append((ratio, (a, divisor), True, 1 / k))
    shapes.sort(key=lambda shape: step[shape[0]])
    forms = []
    for parts_rounded, digits, shape in itertools.product((False, True), FACTOR_DIGITS, shapes):
        column, parts, divides, factor = shape
        tidy = float(f"{factor:.{digits}g}")
        steps = (*(step[name] if parts_rounded else 0.0 for name in parts), step[column])
        if abs(tidy / factor - 1) < TIGHT:
            forms.append(Product(column, parts, any(steps), column, divides, tidy, steps))
    return forms


def _holds(product: Product, columns: Columns) -> bool:
    """Whether few enough rows break the product for it to count as a relation.

    Many near misses mean that there is more to the formula, such as a discount. Gross misses are errors, so
    more of them are allowed.
    """
    broken = product.is_broken(columns)
    ratios = (columns[product.column] / product.expected(columns))[broken]
    near, most = np.sum(np.abs(np.log(np.abs(ratios))) < np.log(GROSS)), _most_broken(len(broken))
    return near <= most and len(ratios) <= max((1 - RELATION_SHARE) * len(broken), most)


@np.errstate(all="ignore")
def _products(columns: Columns) -> list[Product]:
    """The products and ratios that hold in nearly all rows.

    A product is dropped if the column that it would set aside is part of an earlier one.
    """
    names, data = list(columns), np.array(list(columns.values()))
    if not 2 <= len(names) <= MOST_PRODUCT_COLUMNS or data.shape[1] < FEWEST_PRODUCT_ROWS:
        return []
    found = []
    for triple in _triples(data):
        forms = _forms(columns, *(names[j] for j in triple))
        broken = [form.is_broken(columns).sum() for form in forms]
        if forms and _holds(forms[int(np.argmin(broken))], columns):
            # Take the first form that does nearly as well as the best. A vaguer one that excuses only a row
            # or two more would excuse the very errors that are sought.
            found.append(forms[int(np.argmax(np.array(broken) <= min(broken) + EXCUSED))])
    products: list[Product] = []
    for product in sorted(found, key=lambda each: (each.column, sorted(each.parts))):
        if all(product.column not in earlier.names for earlier in products):
            products.append(product)
    return products


def far_where_unchecked(relation: Relation, columns: Columns, known: Floats | None = None) -> Mask:
    """Which rows can't be checked against a relation, and have a far value in the column that it set aside.

    No model judges that column, so nothing else would notice such a value. It must be far beyond the `known`
    values, which by default are those in the rows that keep the relation.
    """
    values, checked = columns[relation.set_aside], relation.can_be_checked(columns)
    if checked.all():
        return ~checked
    known = values[checked & ~relation.is_broken(columns)] if known is None else known
    return ~checked & far_beyond(values, known[~np.isnan(known)])


def find_sums_and_products(columns: Columns, sample: Indices) -> list[Relation]:
    """The relations that are found in the `sample` of rows, and hold in nearly all rows.

    Relations are sought before the model chooses scales, since a logarithm would destroy a total.
    """
    sampled = {name: values[sample] for name, values in columns.items()}
    sums = [_allowing_for_rounding(each, sampled, columns) for each in _sums(sampled)]
    sums = [replace(each, stops_at_zero=bool(np.nanmin(columns[each.column]) == 0)) for each in sums]
    sums = [each for each in sums if _holds_beyond_zeros(each, columns)]
    rows, set_aside = evenly(sample, RELATION_ROWS), [each.set_aside for each in sums]
    left = {name: values[rows] for name, values in columns.items() if name not in set_aside}
    return [*sums, *_products(left)]
