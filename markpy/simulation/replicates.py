"""The same animals, with their histories drawn again."""

from dataclasses import replace
from functools import partial

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import NOT_SEEN, Encounters
from markpy.errors import MarkpyError
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.missing_values import why_no_replicates
from markpy.limits import MAX_SIMULATED_ANIMALS
from markpy.models.batch import units_of
from markpy.simulation.drawing import checked_process, lose_on_capture

# An animal is drawn again until it is one that would be in the data.
_ATTEMPTS = 5000


class NoReplicates(MarkpyError):
    """Its message can follow 'since'."""


def require_replicable(likelihood: Likelihood) -> None:
    encounters = likelihood.encounters
    if not encounters.has_whole_animals:
        raise NoReplicates("some frequencies are not whole numbers")
    if encounters.count.sum() > MAX_SIMULATED_ANIMALS:
        raise NoReplicates(f"there are more than {MAX_SIMULATED_ANIMALS:,} animals to simulate")
    if reason := why_no_replicates(likelihood.model, encounters):
        raise NoReplicates(reason)


def drawn_again(likelihood: Likelihood, betas: Array, rng: np.random.Generator) -> Encounters:
    model, design, encounters = likelihood.model, likelihood.design, likelihood.encounters
    rows = np.repeat(np.arange(len(encounters.count)), encounters.count.astype(np.intp))
    schedules, features = model.schedules(encounters), design.features(encounters.covariates)
    size = likelihood.footprint.histories_at_once(len(encounters.count))
    symbols = np.empty((len(rows), schedules.shape[1]), dtype=schedules.dtype)
    for animals in np.split(np.arange(len(rows)), range(size, len(rows), size)):
        own = rows[animals]
        units, unit = units_of(encounters.group[own], features[:, own], schedules[own])
        try:
            process = checked_process(model, design, partial(design.values, betas), units, "")
        except MarkpyError:
            raise NoReplicates("the estimates imply a probability outside 0 to 1") from None
        pending = np.arange(len(own))
        for _ in range(_ATTEMPTS):
            symbols[animals[pending]] = model.draw(process, unit[pending], rng)
            if not len(pending := pending[~model.is_recorded(symbols[animals[pending]])]):
                break
        else:
            raise NoReplicates("under this fit some of the animals would hardly ever be detected")
    lost = lose_on_capture(model, symbols, _loss_rates(encounters)[encounters.group[rows]], rng)
    return replace(encounters.subset(rows), symbols=symbols, count=np.ones(len(rows)), lost=lost)


def _loss_rates(encounters: Encounters) -> Array:
    """(group, character): the share of the captures that ended in a loss."""
    in_group = (encounters.group == np.arange(len(encounters.study.groups))[:, None]) * encounters.count
    is_last = np.diff(encounters.gone, axis=1, append=encounters.gone[:, -1:])
    return in_group @ is_last / np.maximum(in_group @ (encounters.symbols > NOT_SEEN), 1)
