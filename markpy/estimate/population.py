"""The population behind a fit, kept in the result so that it can be simulated without the data."""

import numpy as np

from markpy.arrays import Array, distinct_codes, shared_out
from markpy.cores import on_cores
from markpy.data.column import number_text
from markpy.data.study import Study
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.result import Population
from markpy.models.batch import FREE, Batch

COVARIATE_SAMPLE = 500


def fitted_population(likelihood: Likelihood, betas: Array) -> list[Population]:
    """Weight each animal by the number it stands for, since the data favour those easy to detect."""
    model, design, encounters = likelihood.model, likelihood.design, likelihood.encounters

    def weights(batch: Batch) -> Array:
        if not model.needs_detection(batch).any():
            return batch.count
        chance = model.chance_recorded(model.chain(likelihood.cells(betas, batch), batch), batch)
        return batch.count / np.maximum(chance, 1e-100)[batch.unit]

    with np.errstate(all="ignore"):
        weight = np.concatenate(list(on_cores(weights, likelihood.counted_batches, is_large=True)))
    row = likelihood.histories.row
    used = [design.covariates.index(name) for name in design.covariates_used]
    groups = []
    schedules = model.schedules(encounters)[row]
    for group in range(len(model.study.groups)):
        own = encounters.group[row] == group
        sample = _even_sample(encounters.covariates[row[own]][:, used], weight[own])
        covariates = dict(zip(design.covariates_used, sample.T.tolist(), strict=True))
        by_schedule = _by_schedule(schedules[own], weight[own], model.study)
        groups.append(Population(size=weight[own].sum(), schedules=by_schedule, covariates=covariates))
    return groups


def _by_schedule(schedules: Array, weight: Array, study: Study) -> dict[str, float]:
    if not len(weight):
        return {}
    first, kind = distinct_codes(schedules)
    marks, gap = _marks(study), " " * bool(study.responses)
    written = [
        gap.join(marks.get(own) or number_text(own) for own in row) for row in schedules[first].tolist()
    ]
    return dict(zip(written, np.bincount(kind, weight).tolist(), strict=True))


def _marks(study: Study) -> dict[float, str]:
    """How a result writes each symbol of a schedule. Numbers of trials are written out, between blanks."""
    return dict(enumerate(("?", ".", "0", *study.codes), FREE))


def read_schedule(written: str, study: Study) -> Array | None:
    """Return None for one that is damaged."""
    symbols = {mark: symbol for symbol, mark in _marks(study).items()}
    words = written.split() if study.responses else list(written)
    if study.responses:
        symbols |= {word: float(word) for word in words if word.isdecimal()}
    if len(words) != study.history_length or not set(words) <= symbols.keys():
        return None
    return np.array([symbols[word] for word in words], dtype=float if study.responses else np.int8)


def _even_sample(covariates: Array, weight: Array) -> Array:
    """Take rows at evenly spaced points of the cumulative weight."""
    return covariates[shared_out(COVARIATE_SAMPLE, weight)] if covariates.size else covariates
