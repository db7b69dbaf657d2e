"""Model-averaged real and derived values, and each term's summed weight (Burnham and Anderson 2002)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from markpy.design.formula.terms import parse_formula
from markpy.errors import MarkpyError
from markpy.numerics.arrays import Array
from markpy.results.fit import DerivedRow
from markpy.results.model_table import Average, AveragedDerived, AveragedReal, TermRow
from markpy.selection.members import Member, have_same_parameters, require_same_cells
from markpy.selection.ranking import Ranking
from markpy.selection.weighted_estimates import (
    MIN_WEIGHT,
    Estimates,
    average_estimates,
    average_reals,
    averaging_warnings,
    common_reals,
)

AVERAGING_NOTE = (
    "Errors are unconditional: each adds the spread between the models to the variance within them. "
    "A model in which the value is on the boundary adds no variance of its own, and if such models have "
    "most of the weight, the average is marked boundary too."
)


def weighted_members(ranking: Ranking, same_covariates: bool = False) -> tuple[list[Member], Array]:
    """Return the fits that have an Akaike weight, and the weights. Refuse fits whose cells don't match."""
    if not ranking.weighted:
        raise MarkpyError(f"There is no fit to use: {ranking.warnings[0]}")
    members, weights = zip(*ranking.weighted, strict=True)
    require_same_cells(members, same_covariates)
    return list(members), np.array(weights)


def average_fits(ranking: Ranking, level: float) -> Average:
    members, weights = weighted_members(ranking)
    best = members[0]
    for other in members:
        if other.fit.variance != best.fit.variance:
            raise MarkpyError(
                f"{best.source} and {other.source} were fitted with different choices of --variance, "
                "so their errors can't be averaged. Refit one."
            )
    report_at = _common_report_at(members)
    real = _averaged_reals(members, weights, ranking.chat, level) if have_same_parameters(members) else []
    derived = list(_averaged_derived(members, weights, ranking.chat, level))
    warnings = averaging_warnings(
        [*((row.label, row) for row in real), *((row.quantity, row) for row in derived)]
    )
    warnings += _model_cautions(members, weights)
    notes = [AVERAGING_NOTE, *filter(None, [best.model.type.derived.variance_notes.get(best.fit.variance)])]
    if not real:
        notes.append("These models don't all have the same parameters, so only derived values are averaged.")
    if pim_weight := sum(weight for member, weight in ranking.weighted if member.spec.pims is not None):
        notes.append(f"Models given by PIMs have {pim_weight:.4f} of the weight, and no terms to add it to.")
    return Average(
        **ranking.fields(warnings, notes),
        level=level,
        terms=_term_weights(members, weights),
        real=real,
        derived=derived,
        quantities=best.fit.quantities,
        report_at=report_at,
    )


def _common_report_at(members: Sequence[Member]) -> dict[str, float]:
    """Return the covariate values that the fits report at. Those that use a covariate must agree on it."""
    common: dict[str, tuple[float | None, Member]] = {}
    for member in members:
        for name in member.design.covariates_used:
            value, first = common.setdefault(name, (member.fit.report_at.get(name), member))
            if value != member.fit.report_at.get(name):
                raise MarkpyError(
                    f"{first.source} and {member.source} report at different values of {name}, so their "
                    "estimates can't be averaged. Give both the same 'report_at', or use 'markpy predict'."
                )
    return {name: value for name, (value, _) in common.items() if value is not None}


def _averaged_reals(
    members: Sequence[Member], weights: Array, chat: float, level: float
) -> list[AveragedReal]:
    common = common_reals([member.model for member in members], [member.design for member in members])
    by_model = []
    for position, member in enumerate(members):
        reals = [real.reals[position] for real in common]
        rows = member.design.row_of_real[reals]
        estimates = Estimates.of(member.fit.real_rows, chat / member.fit.chat)[rows]
        by_model.append(replace(estimates, value=estimates.value - member.design.offsets[reals]))
    averages = average_reals(by_model, weights, common, members[0].design, level)
    return [AveragedReal(**real.keys, **row) for real, row in zip(common, averages, strict=True)]


def _averaged_derived(
    members: Sequence[Member], weights: Array, chat: float, level: float
) -> Iterator[AveragedDerived]:
    """Average each derived quantity that all of the models have."""

    def key(row: DerivedRow) -> tuple[object, ...]:
        return row.quantity, row.group, row.stratum, row.time

    best = members[0].fit
    by_key = [{key(row): row for row in member.fit.derived_rows} for member in members]
    for member, rows_of_member in zip(members, by_key, strict=True):
        if rows_of_member.keys() != by_key[0].keys() and member.fit.type == best.type:
            raise MarkpyError(f"{members[0].source} and {member.source} don't have the same derived values.")
    for quantity, interval_kind in best.interval_kinds.items():
        rows = [row for row in best.derived_rows if row.quantity == quantity]
        if not all(key(row) in rows_of_member for row in rows for rows_of_member in by_key):
            continue
        by_model = [
            Estimates.of([rows_of_member[key(row)] for row in rows], chat / member.fit.chat)
            for member, rows_of_member in zip(members, by_key, strict=True)
        ]
        averages = average_estimates(
            by_model, weights, interval_kind, level, np.array([row.seen or 0 for row in rows])
        )
        for row, fields in zip(rows, averages, strict=True):
            yield AveragedDerived(
                quantity=quantity, group=row.group, stratum=row.stratum, time=row.time, **fields
            )


def _model_cautions(members: Sequence[Member], weights: Array) -> list[str]:
    """Pass on each warning about derived values, if the fits that give it have enough weight to matter."""
    weight_of: dict[str, float] = defaultdict(float)
    for member, weight in zip(members, weights, strict=True):
        for caution in member.fit.cautions:
            weight_of[caution] += weight
    return [caution for caution, weight in weight_of.items() if weight > 1 - MIN_WEIGHT]


def _term_weights(members: Sequence[Member], weights: Array) -> list[TermRow]:
    """Sum the weights of the models that have each term. `a:b` and `b:a` are the same term."""
    by_term: dict[tuple[str, frozenset[object]], tuple[str, list[float]]] = {}
    for member, weight in zip(members, weights, strict=True):
        estimated = {beta.parameter for beta in member.design.betas}
        for parameter in member.model.parameters:
            if member.spec.pims is None and parameter.name in estimated:
                section = member.spec.parameters.get(parameter.name)
                for term in parse_formula((section and section.formula) or parameter.default_formula).terms:
                    label = ":".join(map(str, term))
                    by_term.setdefault((parameter.name, frozenset(term)), (label, []))[1].append(weight)
    order = [parameter.name for member in members for parameter in member.model.parameters]
    rows = [
        TermRow(parameter=name, term=label, weight=min(sum(term_weights), 1), models=len(term_weights))
        for (name, _), (label, term_weights) in by_term.items()
    ]
    return sorted(rows, key=lambda row: (order.index(row.parameter), -row.weight))
