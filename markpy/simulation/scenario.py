"""A population with known parameter values, and the histories that a study of it would record."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from markpy.arrays import Array, distinct_rows
from markpy.data.encounters import NOT_SAMPLED, NOT_SEEN, spell
from markpy.data.inp.writing import format_inp
from markpy.data.study import Study
from markpy.design.design import Design
from markpy.errors import MarkpyError, plural
from markpy.hmm.sampling import draw_symbols
from markpy.limits import MAX_SIMULATED_ANIMALS
from markpy.models.base import Footprint, Model
from markpy.progress import Progress


@dataclass(frozen=True)
class Scenario:
    model: Model
    design: Design
    values: Callable[[Array], Array]
    """Features, (feature, unit), to real values, (real, unit)."""
    group: Array
    """Each animal's group, whether or not it will be detected."""
    covariates: Array
    """(animal, covariate)"""
    skipped: Array
    """(group, occasion): not sampled."""
    loss: float
    """The chance of being lost at each capture."""
    source: str
    place: str
    """Where in the source the values are."""


def animals_by_group(sizes: list[int], study: Study, place: str) -> Array:
    """Return each animal's group. A single size stands for every group."""
    groups = len(study.groups)
    if len(sizes) not in (1, groups):
        raise MarkpyError(
            f"{place}: {len(sizes)} numbers of animals are given for {plural(groups, 'group')}."
        )
    total = sum(sizes) * groups // len(sizes)
    if min(sizes) < 0 or not 0 < total <= MAX_SIMULATED_ANIMALS:
        raise MarkpyError(
            f"{place}: that is {total:,} animals. Simulate from 1 to {MAX_SIMULATED_ANIMALS:,}."
        )
    return np.repeat(np.arange(groups), sizes)


def simulate_inp(scenario: Scenario, rng: np.random.Generator, seed: int, progress: Progress) -> str:
    """Return the text of an .inp file, one animal a line."""
    study = scenario.model.study
    symbols = _draw_histories(scenario, rng, progress)
    lost = _lose_on_capture(symbols, scenario.loss, rng)
    recorded = scenario.model.is_recorded(symbols)
    if not recorded.any():
        raise MarkpyError(
            f"{scenario.place}: none of the {len(symbols)} animals was detected. Simulate more."
        )
    in_group = scenario.group[:, None] == np.arange(len(study.groups))
    numbers = np.column_stack([np.where(in_group, 1 - 2 * lost[:, None], 0), scenario.covariates])
    heading = [
        f"SIMULATED data, not field data: markpy simulate, seed {seed}, from {scenario.source}",
        f"{scenario.model.title}, {scenario.design.name}",
        f"{recorded.sum()} of {len(symbols)} animals were detected; one a line",
    ]
    return format_inp(study, spell(symbols[recorded], study), numbers[recorded], heading)


def _draw_histories(scenario: Scenario, rng: np.random.Generator, progress: Progress) -> Array:
    model, design = scenario.model, scenario.design
    footprint = Footprint.of(model, design)
    size = footprint.max_units if design.covariates_used else footprint.max_histories
    batches = []
    for start in range(0, len(scenario.group), size):
        progress(f"Simulating: animal {start:,} of {len(scenario.group):,}")
        group = scenario.group[start : start + size]
        features = design.features(scenario.covariates[start : start + size])
        first, unit = distinct_rows(group, *features)
        with np.errstate(all="ignore"):
            values = scenario.values(features[:, first])
        # The margin allows for values rounded to seven digits.
        for real, at in np.argwhere(~(np.abs(values - 0.5) <= 0.5 + 1e-6))[:1]:
            how = "" if design.reals[real].link else ", found by subtraction,"
            raise MarkpyError(
                f"{scenario.place}: {design.reals[real].label}{how} comes to {values[real, at]:.6g}, "
                "which is not a probability."
            )
        chain = model.chain(design.cells(np.clip(values, 0, 1), group[first]))
        batches.append(draw_symbols(chain, unit, rng).T)
    return np.where(scenario.skipped[scenario.group], NOT_SAMPLED, np.concatenate(batches))


def _lose_on_capture(symbols: Array, loss: float, rng: np.random.Generator) -> Array:
    """Erase the captures after each loss, in place, and return which animals were lost."""
    lost = np.zeros(len(symbols), dtype=bool)
    for occasion in symbols.T if loss else ():
        occasion[lost & (occasion > NOT_SEEN)] = NOT_SEEN
        lost |= (occasion > NOT_SEEN) & (rng.random(len(symbols)) < loss)
    return lost
