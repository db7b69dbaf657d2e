"""What a missing covariate can still affect at given estimates, though the likelihood doesn't need it."""

from typing import NamedTuple

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import Encounters
from markpy.design.design import Design
from markpy.design.unknowns import perturbed, reals_of_features, unknown_features, with_linked_values
from markpy.hmm.forward import smoothed_states
from markpy.models.base import Model
from markpy.models.batch import Units, evidence_in

_UNCHANGED = 1e-10
_AT_LIMIT = 1e-6


class _Perturbation(NamedTuple):
    """Of the records that lack a covariate which the design uses."""

    rows: Array
    before: Array
    """(real, row)"""
    after: Array


def _perturbation(design: Design, betas: Array, encounters: Encounters) -> _Perturbation | None:
    if not encounters.gaps:
        return None
    unknown = unknown_features(design, encounters.covariates, encounters.is_missing)
    if not len(rows := np.flatnonzero(unknown.any(axis=0))):
        return None
    with np.errstate(all="ignore"):
        effective = design.to_effective(design.values(betas, design.features(encounters.covariates[rows])))
        after = perturbed(design, effective, reals_of_features(design) @ unknown[:, rows])
        return _Perturbation(rows, with_linked_values(design, effective), after)


def unknown_states(
    model: Model, design: Design, betas: Array, encounters: Encounters, schedules: Array
) -> Array:
    """(character, row): marks the hidden states from the first that depends on a missing value.

    That can be so after a site's last survey, or at one that was never surveyed.
    """
    is_unknown = np.zeros(schedules.T.shape, dtype=bool)
    if not (perturbation := _perturbation(design, betas, encounters)):
        return is_unknown
    rows, before, after = perturbation
    units = Units(encounters.group[rows], design.features(encounters.covariates[rows]), schedules[rows].T)
    batch = units.with_histories(evidence_in(encounters, schedules)[rows].T, np.arange(len(rows)))

    def states(values: Array) -> Array:
        process = model.process(model.cells(design, values, units), units)
        return smoothed_states(*model.evidence(process, batch))

    with np.errstate(all="ignore"):
        changed = np.any(np.abs(states(after) - states(before)) > _UNCHANGED, axis=(1, 2))
    is_unknown[: len(changed), rows] = np.logical_or.accumulate(changed)[: len(is_unknown)]
    return is_unknown


def limit_cautions(model: Model, design: Design, betas: Array, encounters: Encounters) -> list[str]:
    """An identity link's limits and others hold even where there is a placeholder. Say if that binds."""
    negative, above_one = design.limits
    has_limits = model.has_limits or len(negative) or len(above_one)
    if not (has_limits and (perturbation := _perturbation(design, betas, encounters))):
        return []
    features, schedules = design.features(encounters.covariates), model.schedules(encounters)

    def slack(values: Array, rows: Array) -> Array:
        """(limit, row)"""
        units, squashed = (
            Units(encounters.group[rows], features[:, rows], schedules[rows].T),
            design.squashed(values),
        )
        of_model = [model.slack(model.cells(design, values, units))] if model.has_limits else []
        return np.concatenate([squashed[negative], 1 - squashed[above_one], *of_model])

    rows, before, after = perturbation
    with np.errstate(all="ignore"):
        room = slack(design.values(betas, features), np.arange(len(schedules)))
        is_borrowed = np.zeros(room.shape, dtype=bool)
        is_borrowed[:, rows] = np.abs(slack(after, rows) - slack(before, rows)) > _UNCHANGED
    least_known = np.min(room, axis=1, where=~is_borrowed, initial=np.inf, keepdims=True)
    is_binding = np.any((room < _AT_LIMIT) & (room < least_known - _UNCHANGED), axis=0)
    return [
        f"{encounters.place(row)}: a value is held at its limit where this record's covariate is missing, "
        "and another record's was used in its place. The estimates depend on that choice. Fill it in, or "
        "use a link that has no limit, such as the logit."
        for row in np.flatnonzero(is_binding)[:1]
    ]
