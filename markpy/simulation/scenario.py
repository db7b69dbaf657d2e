"""A population with known parameter values, and the histories that a study of it would record."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import spell
from markpy.data.inp.writing import format_inp
from markpy.data.study import Study
from markpy.data.tables.measures.writing import format_measures
from markpy.design.design import Design
from markpy.errors import MarkpyError, plural
from markpy.limits import MAX_SIMULATED_ANIMALS
from markpy.models.base import Model
from markpy.models.batch import units_of
from markpy.models.footprint import Footprint
from markpy.progress import Progress
from markpy.simulation.drawing import checked_process, lose_on_capture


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
    schedules: Array
    """(schedule, character)"""
    schedule: Array
    """Each animal's."""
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


def simulated_text(scenario: Scenario, rng: np.random.Generator, seed: int, progress: Progress) -> str:
    """Return the text of an .inp file, or of a table for the types that read one, with one animal a line."""
    study = scenario.model.study
    symbols = _draw_histories(scenario, rng, progress)
    lost = lose_on_capture(scenario.model, symbols, scenario.loss, rng)
    recorded = scenario.model.is_recorded(symbols)
    if not recorded.any():
        raise MarkpyError(
            f"{scenario.place}: none of the {len(symbols)} animals was detected. Simulate more."
        )
    heading = [
        f"SIMULATED data, not field data: markpy simulate, seed {seed}, from {scenario.source}",
        f"{scenario.model.title}, {scenario.design.name}",
        f"{recorded.sum()} of {len(symbols)} are in the data; one a line",
    ]
    if study.responses:
        rows = symbols[recorded], scenario.group[recorded], scenario.covariates[recorded]
        return format_measures(study, *rows, heading)
    in_group = scenario.group[:, None] == np.arange(len(study.groups))
    numbers = np.column_stack([np.where(in_group, 1 - 2 * lost[:, None], 0), scenario.covariates])
    return format_inp(study, spell(symbols[recorded], study), numbers[recorded], heading)


def _draw_histories(scenario: Scenario, rng: np.random.Generator, progress: Progress) -> Array:
    model, design = scenario.model, scenario.design
    most_units = np.inf if design.covariates_used else len(scenario.schedules)
    size = Footprint.of(model, design).histories_at_once(most_units)
    batches = []
    for start in range(0, len(scenario.group), size):
        progress(f"Simulating: animal {start:,} of {len(scenario.group):,}")
        own = slice(start, start + size)
        features, schedules = (
            design.features(scenario.covariates[own]),
            scenario.schedules[scenario.schedule[own]],
        )
        units, unit = units_of(scenario.group[own], features, schedules)
        process = checked_process(model, design, scenario.values, units, scenario.place)
        batches.append(model.draw(process, unit, rng))
    return np.concatenate(batches)
