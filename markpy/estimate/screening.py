"""Data that a model can't use: histories that it never records or makes impossible, and too little."""

from collections.abc import Collection

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import Encounters
from markpy.design.compile import compile_design
from markpy.errors import DataError, listing, plural, quote
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.missing_values import screen_missing
from markpy.models.base import Model
from markpy.models.batch import Batch


def screened_likelihood(
    model: Model, encounters: Encounters, needs_information: bool = True
) -> tuple[Likelihood, list[str]]:
    """Return the likelihood of the histories that the model can use, and any warnings about the rest."""
    encounters, warnings = recorded_only(model, encounters)
    if needs_information and (reason := model.why_uninformative(encounters)):
        raise DataError(f"{encounters.source}: {reason}, so there is nothing to fit.")
    parameters = model.parameters_started_from(encounters)
    design = compile_design(model.spec, model.study, parameters, encounters.covariates)
    encounters = screen_missing(model, design, encounters)
    likelihood = Likelihood(model, design, encounters)
    refuse_impossible(likelihood)
    return likelihood, warnings


def refuse_unidentified(likelihood: Likelihood, informed: Collection[str] = ()) -> None:
    """`informed` names the parameters that have informative priors."""
    model, design = likelihood.model, likelihood.design
    fixed = [name for name, reals in design.real_of_cell.items() if design.is_constant[reals].all()]
    if reason := model.why_unidentified(likelihood.encounters, [*fixed, *informed]):
        raise model.spec.error((), reason)


def recorded_only(model: Model, encounters: Encounters) -> tuple[Encounters, list[str]]:
    """Leave out the histories that carry no information under the model, and say so. Refuse faulty ones."""
    recorded, warnings = model.is_recorded(encounters.symbols), []
    if not recorded.any():
        raise DataError(f"{encounters.source}: no animal is ever seen, so there is nothing to fit.")
    if not recorded.all():
        lines = np.unique(encounters.lines[~recorded])
        warnings.append(
            f"{encounters.where} {listing(lines, limit=5)}: "
            f"left out {plural(len(lines), 'history', 'histories')} "
            "with no detection, since the likelihood is conditional on detection."
        )
        encounters = encounters.subset(recorded)
    for is_faulty, fault in model.faults(encounters):
        if len(rows := np.flatnonzero(is_faulty)):
            others = np.unique(encounters.lines[rows])[1:]
            also = (
                f" The same goes for {encounters.where.rpartition(' ')[2]} {listing(others, limit=5)}."
                * bool(len(others))
            )
            raise DataError(
                f"{encounters.place(rows[0])}: the history {quote(encounters.history(rows[0]))} {fault}."
                f"{also} Correct the data, or choose another model type."
            )
    return encounters, warnings


def refuse_impossible(likelihood: Likelihood) -> None:
    """Refuse a history that no value of the free parameters can produce."""
    # The covariates make no difference, and without them this is quick.
    if np.isfinite(likelihood.with_features_alike[0].value(np.zeros(len(likelihood.design.betas)))):
        return
    values = values_of_the_same_zeros(likelihood)
    impossible = [
        (int(batch.row[history]), batch, int(history))
        for batch in likelihood.batches
        for history in np.flatnonzero(~_is_possible(likelihood, values, batch))
    ]
    if not impossible:
        return
    row, batch, history = min(impossible, key=lambda found: found[0])
    alone = batch.take(batch.unit[[history]]).with_histories(
        batch.symbols[:, [history]], np.zeros(1, dtype=np.intp)
    )
    encounters = likelihood.encounters
    others = f" In all, {len(impossible)} distinct histories are." if len(impossible) > 1 else ""
    raise DataError(
        f"{encounters.place(row)}: the history {quote(encounters.history(row))} is impossible under "
        f"this model, because {_cause(likelihood, values, alone)}.{others} "
        "Correct the data or free the value."
    )


def values_of_the_same_zeros(likelihood: Likelihood) -> Array:
    """Return real values under which a history is impossible only if the fixed ones make it so."""
    design = likelihood.design
    free = zip(design.reals, _free_values(likelihood, design.starts), strict=True)
    return np.array([own if real.fixed is None else real.fixed for real, own in free])


def _free_values(likelihood: Likelihood, effective: Array) -> Array:
    return np.maximum(likelihood.design.from_effective(effective), 1e-100)[:, 0]


def _is_possible(likelihood: Likelihood, values: Array, batch: Batch) -> Array:
    with np.errstate(all="ignore"):
        return np.isfinite(likelihood.model.log_likelihoods(likelihood.cells_at(values, batch), batch))


def _cause(likelihood: Likelihood, values: Array, history: Batch) -> str:
    """Name a smallest set of fixed values whose release would make the history possible."""
    reals = likelihood.design.reals
    suspects = [index for index, real in enumerate(reals) if real.fixed in (0, 1) and not real.trivial]
    middling, released = _free_values(likelihood, np.full((len(reals), 1), 0.4)), values.copy()
    released[suspects] = middling[suspects]
    if not _is_possible(likelihood, released, history)[0]:
        return "the model has no way to produce it"
    causes = []
    # Values found by subtraction are put back first, so that the blame falls on what the user wrote.
    for index in reversed(suspects):
        released[index] = values[index]
        if not _is_possible(likelihood, released, history)[0]:
            released[index] = middling[index]
            real = reals[index]
            how = (
                f"fixed at {real.fixed:g} ({real.fixed_at})"
                if real.link
                else f"{real.fixed:g} by subtraction"
            )
            causes.append(f"{real.label} is {how}")
    return " and ".join(reversed(causes))
