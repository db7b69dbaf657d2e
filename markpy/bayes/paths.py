"""Draws of every animal's hidden path, those never caught included, as a table."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from markpy.arrays import Array, distinct_rows
from markpy.bayes.census import Populations
from markpy.data.encounters import spell
from markpy.data.table_files import FlatTable
from markpy.errors import MarkpyError
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.missing_effects import unknown_states
from markpy.hmm.backward_sampling import draw_states
from markpy.limits import MAX_DECODED_ROWS, MAX_SIMULATED_ANIMALS
from markpy.models.batch import Batch
from markpy.progress import Count

_NEVER_CAUGHT = -1


class TooManyPaths(MarkpyError):
    pass


def require_paths(likelihood: Likelihood, draws: int) -> None:
    if not likelihood.encounters.has_whole_animals:
        raise MarkpyError("Paths are drawn for whole animals, and some frequencies are not whole numbers.")
    _require_room(draws * len(likelihood.encounters.count), likelihood.encounters.count.sum())


def _require_room(rows: float, animals: float) -> None:
    if rows > MAX_DECODED_ROWS or animals > MAX_SIMULATED_ANIMALS:
        raise TooManyPaths(
            f"The paths are over the limit of {MAX_DECODED_ROWS:,} rows, or of {MAX_SIMULATED_ANIMALS:,} "
            "animals in a draw. Lower --path-draws, or leave out --paths."
        )


def paths_table(
    populations: Populations, betas: Array, wanted: int, rng: np.random.Generator, count: Count
) -> FlatTable:
    """`betas` is (chain, draw, beta). A record's animals that drew the same path share a row."""
    likelihood, rows = populations.likelihood, list[list[Any]]()
    chosen = np.unique(np.linspace(0, betas[..., 0].size - 1, wanted).astype(np.intp))
    for done, (chain, draw) in enumerate(zip(*np.unravel_index(chosen, betas.shape[:2]), strict=True)):
        count(done, len(chosen))
        for batch, record in _animals(populations, betas[chain, draw], rng):
            rows += (
                [int(chain), int(draw), *own]
                for own in _rows(likelihood, betas[chain, draw], batch, record, rng)
            )
            _require_room(len(rows), 0)
    stages = [f"time {own}" if own is not None else "state" for own in likelihood.model.stages().values()]
    return FlatTable(["chain", "draw", "line", "id", "group", "history", "frequency", *stages], rows)


def _animals(
    populations: Populations, betas: Array, rng: np.random.Generator
) -> Iterator[tuple[Batch, Array]]:
    """Yield batches with a history for each animal, and the row of the encounters that each came from."""
    likelihood = populations.likelihood
    record = np.argsort(likelihood.history_of_row, kind="stable")
    record = np.repeat(record, likelihood.encounters.count[record].astype(np.intp))
    parts = [(likelihood.histories, likelihood.history_of_row[record], record)]
    for units, count in populations.missed(betas[None], rng) if likelihood.model.population else ():
        _require_room(0, count.sum())
        history = np.repeat(np.arange(count.size), count.ravel().astype(np.intp))
        parts.append((units.never_seen(), history, np.full(len(history), _NEVER_CAUGHT)))
    for histories, history, record in parts:
        size = likelihood.footprint.histories_at_once(len(histories.group))
        for start in range(0, len(history), size):
            batch = histories.with_only(history[start : start + size])
            yield replace(batch, count=np.ones(len(batch.count))), record[start : start + size]


def _rows(
    likelihood: Likelihood, betas: Array, batch: Batch, record: Array, rng: np.random.Generator
) -> Iterator[list[Any]]:
    model, encounters = likelihood.model, likelihood.encounters
    with np.errstate(all="ignore"):
        chain, symbols, unit = model.evidence(model.process(likelihood.cells(betas, batch), batch), batch)
    stages, group = np.array(list(model.stages())), batch.group[batch.unit]
    found = draw_states(chain, symbols, unit, batch.count, rng)[stages]
    names, name = np.unique(
        [*np.broadcast_to(model.state_names(), found.shape[1:3]).ravel(), ""], return_inverse=True
    )
    is_known = (stages[:, None] >= batch.start[batch.unit]) & ~batch.gone[stages]
    caught = np.flatnonzero(record != _NEVER_CAUGHT)
    if encounters.gaps and len(caught):
        schedules = batch.schedule[:, batch.unit[caught]].T
        unknown = unknown_states(
            model, likelihood.design, betas, encounters.subset(record[caught]), schedules
        )
        is_known[:, caught] &= ~unknown[stages]
    path = name[np.where(is_known, found.reshape(len(stages), -1, len(unit)).argmax(axis=1), -1)]
    first, kind = distinct_rows(record, group, *path)
    shown = zip(
        record[first].tolist(),
        group[first].tolist(),
        spell(encounters.symbols[record[first]], model.study),
        np.bincount(kind).tolist(),
        names[path[:, first]].T.tolist(),
        strict=True,
    )
    for row, own_group, history, frequency, states in shown:
        label = model.study.groups[own_group] if len(model.study.groups) > 1 else ""
        if row == _NEVER_CAUGHT:
            yield ["", "", label, "", frequency, *states]
        else:
            yield [int(encounters.lines[row]), encounters.labels[row], label, history, frequency, *states]
