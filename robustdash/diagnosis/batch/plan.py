"""A trusted table's plan, applied to new rows.

`like` is the trusted counterpart of whatever is being made.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.batch.levels import Peers
from robustdash.diagnosis.plan.adaptation import Adaptation
from robustdash.diagnosis.plan.categories import Category, level_codes
from robustdash.diagnosis.plan.column import Column, in_other_rows, on_scale, with_wrong_cells
from robustdash.diagnosis.plan.plan import Plan, design_matrix, indicators_of
from robustdash.diagnosis.plan.relations import Breach
from robustdash.diagnosis.plan.roles import numbers
from robustdash.diagnosis.plan.rules import check_rule
from robustdash.diagnosis.plan.standard import within_groups
from robustdash.estimators.arrays import Floats, Indices, Mask, in_spreads
from robustdash.estimators.scatter.fit import Standardised


def _breaches(trusted: Analysis, frame: pd.DataFrame, rows: Indices) -> list[Breach]:
    """For each exact relation of the trusted table, the new rows that break it."""

    def values(table: pd.DataFrame, chosen: Indices, name: str) -> Floats:
        column, transform = trusted.plan.transforms[name]
        return on_scale(transform, numbers(table[column])[chosen])

    breaches = []
    for earlier in trusted.plan.breaches:
        relation = earlier.relation
        columns = {name: values(frame, rows, name) for name in (*relation.names, relation.set_aside)}
        known = np.delete(values(trusted.seen, trusted.rows, relation.set_aside), earlier.rows)
        breaches.append(check_rule(relation, columns, known))
    return breaches


def _category(like: Category, trusted: Analysis, peers: Peers) -> Category:
    """A trusted category, with each new row at the level of its peer."""
    # Columns of `by` that were crossed have a name of their own, and share their peers.
    column = like.name if like.name in peers else trusted.settings.by[0]
    return replace(like, codes=like.codes[peers[column]])


def _adaptation(
    like: Adaptation,
    trusted: Analysis,
    frame: pd.DataFrame,
    rows: Indices,
    wrong: Mapping[str, Indices],
    peers: Peers,
) -> Adaptation:
    """The trusted adaptation for the new rows: its scales, its clusters and any hidden group's region."""
    columns, structure = (
        with_wrong_cells(in_other_rows(like.columns, frame, rows), rows, wrong),
        like.structure,
    )
    rescaled = [new for new, old in zip(columns, like.columns, strict=True) if old in like.rescaled]
    named = [_category(each, trusted, peers) for each in like.categories if each.name]
    adaptation = replace(
        like, columns=columns, rescaled=rescaled, apart=np.zeros(len(rows), dtype=bool), standard=None
    )
    given, unnamed = adaptation.given, []
    if structure.clusters:
        unnamed = [replace(like.categories[-1], codes=structure.clusters.assign(given))]
    adaptation = replace(adaptation, categories=[*named, *unnamed])
    if structure.hidden is None:
        return adaptation
    codes = level_codes(named, slice(None), len(rows))
    return replace(adaptation, apart=structure.hidden.holds(given, codes, adaptation.groups))


def standardised_like(
    fitted: Plan, columns: list[Column], adaptation: Adaptation | None
) -> Standardised | None:
    """The new rows' `columns`, standardised as the distances of the trusted plan `fitted` need them."""
    if (like := fitted.standard) is None:
        return None
    centre, spread = like.centre[:, None], like.spread[:, None]
    data = in_spreads(np.array([each.values for each in columns]), centre, spread)
    if not (adaptation and fitted.adaptation and (adaptation.populations or np.isnan(data).any())):
        return replace(like, data=data)
    # The groups' positions and the filling of gaps must come from the trusted sample. So the new rows are put
    # after that sample, and cut off again at the end.
    sample, groups = fitted.adaptation.sample, adaptation.populations
    known = in_spreads(np.array([each.values[sample] for each in fitted.measured]), centre, spread)
    if groups:
        groups = replace(groups, codes=np.append(fitted.adaptation.groups[sample], groups.codes))
    both = within_groups(replace(like, data=np.hstack([known, data])), np.arange(len(sample)), groups)
    return replace(like, data=both.data[:, len(sample) :])


def complete_peers(trusted: Analysis, peers: Peers, rows: Mask) -> Peers:
    """The peers of the chosen new rows, as indices into the trusted regression's rows.

    A peer that isn't among those is −1.
    """
    return {name: trusted.plan.complete.places[trusted.rows[each[rows]]] for name, each in peers.items()}


def _design(trusted: Analysis, measured: list[Column], peers: Peers) -> Floats:
    """The new rows' design matrix, with the terms of the trusted regression.

    Each row takes its peers' indicators.
    """
    fitted = trusted.plan.complete
    levels = {
        term: mask[peers[name]]
        for name in fitted.choice.categories
        for term, mask in indicators_of(trusted.seen, name, fitted.rows).items()
    }
    return design_matrix(measured, {term: levels[term] for term in fitted.terms[len(measured) :]})


def _with_design(plan: Plan, trusted: Analysis, frame: pd.DataFrame, peers: Peers) -> Plan:
    """The plan with the design matrix of its complete rows.

    A row is complete if it has every cell, and the trusted regression has met each of its levels.
    """
    whole = np.isnan([each.raw for each in [*plan.measured, *plan.responses]]).sum(axis=0) == 0
    for name in plan.choice.categories:
        whole &= frame[name].notna().to_numpy()[plan.rows] & trusted.plan.is_complete[peers[name]]
    rows = plan.rows[whole]
    measured, responses = (in_other_rows(each, frame, rows) for each in (plan.measured, plan.responses))
    design = _design(trusted, measured, complete_peers(trusted, peers, whole))
    if whole.all():
        return replace(plan, design=design)
    complete = replace(plan, rows=rows, measured=measured, responses=responses, design=design)
    return replace(plan, without_gaps=complete)


@np.errstate(all="ignore")  # Huge values are capped, and those without a logarithm are replaced.
def batch_plan(
    trusted: Analysis, frame: pd.DataFrame, rows: Indices, wrong: Mapping[str, Indices], peers: Peers
) -> Plan:
    """The plan for these `rows` of a batch.

    `wrong` has the positions of the surely wrong cells, by column.
    """
    like = trusted.plan
    measured = in_other_rows(like.measured, frame, rows)
    plan = replace(
        like,
        table_rows=len(frame),
        rows=rows,
        missing={},
        measured=measured,
        responses=in_other_rows(like.responses, frame, rows),
        breaches=_breaches(trusted, frame, rows),
        standardise=lambda: standardised_like(like, measured, None),
        design=np.empty((len(rows), 0)),
        without_gaps=None,
        levels=(),
        adaptation=like.adaptation and _adaptation(like.adaptation, trusted, frame, rows, wrong, peers),
        named_groups=like.named_groups and _category(like.named_groups, trusted, peers),
    )
    return _with_design(plan, trusted, frame, peers) if like.responses else plan
