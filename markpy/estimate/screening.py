"""Histories that a model can't use: those it never records, and those it makes impossible."""

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import Encounters
from markpy.errors import DataError, listing, plural, quote
from markpy.estimate.likelihood import Likelihood
from markpy.hmm.forward import log_probabilities
from markpy.models.base import Model
from markpy.models.batch import Batch


def recorded_only(model: Model, encounters: Encounters) -> tuple[Encounters, list[str]]:
    """Leave out the histories that carry no information under the model, and say so."""
    recorded = model.is_recorded(encounters.symbols)
    if recorded.all():
        return encounters, []
    if not recorded.any():
        raise DataError(f"{encounters.source}: no animal is ever seen, so there is nothing to fit.")
    lines = np.unique(encounters.lines[~recorded])
    warning = (
        f"{encounters.where} {listing(lines, limit=5)}: "
        f"left out {plural(len(lines), 'history', 'histories')} "
        "with no detection, since the likelihood is conditional on detection."
    )
    return encounters.subset(recorded), [warning]


def refuse_impossible(likelihood: Likelihood) -> None:
    """Refuse a history that no value of the free parameters can produce."""
    # Only zeros matter here, so the other values need not sum to 1.
    values = np.array([real.fixed if real.fixed in (0, 1) else 0.5 for real in likelihood.design.reals])
    impossible = [
        (int(batch.row[history]), batch, int(history))
        for batch in likelihood.batches
        for history in np.flatnonzero(
            ~_is_possible(likelihood, values, batch.symbols, batch.group[batch.unit])
        )
    ]
    if not impossible:
        return
    row, batch, history = min(impossible, key=lambda found: found[0])
    encounters = likelihood.encounters
    others = f" In all, {len(impossible)} distinct histories are." if len(impossible) > 1 else ""
    raise DataError(
        f"{encounters.place(row)}: the history {quote(encounters.history(row))} is impossible under "
        f"this model, because {_cause(likelihood, values, batch, history)}.{others} "
        "Correct the data or free the value."
    )


def _is_possible(likelihood: Likelihood, values: Array, symbols: Array, group: Array) -> Array:
    groups, unit = np.unique(group, return_inverse=True)
    rates = np.maximum(likelihood.design.from_effective(values[:, None]), 1e-100 * values[:, None])
    cells = likelihood.design.cells(np.repeat(rates, len(groups), axis=1), groups)
    return np.isfinite(log_probabilities(likelihood.model.chain(cells), symbols, unit))


def _cause(likelihood: Likelihood, values: Array, batch: Batch, history: int) -> str:
    """Name a smallest set of fixed values whose release would make the history possible."""
    symbols, group = batch.symbols[:, [history]], batch.group[batch.unit[[history]]]
    reals = likelihood.design.reals
    suspects = [index for index, real in enumerate(reals) if real.fixed in (0, 1) and not real.trivial]
    released = values.copy()
    released[suspects] = 0.5
    causes = []
    # Values found by subtraction are put back first, so that the blame falls on what the user wrote.
    for index in reversed(suspects):
        released[index] = values[index]
        if not _is_possible(likelihood, released, symbols, group)[0]:
            released[index] = 0.5
            real = reals[index]
            how = (
                f"fixed at {real.fixed:g} ({real.fixed_at})"
                if real.link
                else f"{real.fixed:g} by subtraction"
            )
            causes.append(f"{real.label} is {how}")
    return " and ".join(reversed(causes)) or "the model has no way to produce it"
