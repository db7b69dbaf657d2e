"""Each record's state probabilities and most likely path, at a fit's estimates."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import Encounters, spell
from markpy.decoding.result import DecodedAnimal, Decoding
from markpy.errors import DataError, quote
from markpy.estimate.data_summary import DataSummary
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.missing_effects import unknown_states
from markpy.estimate.result import Fit
from markpy.hmm.forward import log_probabilities, smoothed_states
from markpy.hmm.paths import most_likely_paths
from markpy.limits import MAX_DECODED_ROWS
from markpy.models.batch import evidence_in, units_of
from markpy.progress import Progress
from markpy.simulation.drawing import checked_process

_DECIMALS = 10


def decode_with(likelihood: Likelihood, fit: Fit, warnings: list[str], progress: Progress) -> Decoding:
    model, encounters = likelihood.model, likelihood.encounters
    rows, times = len(encounters.count), list(model.stages().values())
    # A record with very many states takes as much room as several.
    if rows * len(times) * math.ceil(len(_state_names(likelihood)) / 64) > MAX_DECODED_ROWS:
        raise DataError(
            f"{encounters.source}: {rows:,} records at {len(times)} times is over the limit of "
            f"{MAX_DECODED_ROWS:,}. Decode the file in parts."
        )
    size, animals = likelihood.footprint.max_units, list[DecodedAnimal]()
    # These look across a whole group, so they are taken before the rows are split.
    schedules = model.schedules(encounters)
    for start in range(0, rows, size):
        progress(f"Decoding: record {start:,} of {rows:,}")
        own = np.arange(start, min(start + size, rows))
        animals += _decoded(likelihood, fit, encounters.subset(own), schedules[own])
    if not fit.converged:
        warnings = [*warnings, "The fit did not converge: don't use these numbers."]
    if fit.confounded:
        warnings = [
            *warnings,
            "The fit has confounded parameters. Other values of them fit equally well, and can give other "
            "probabilities and paths.",
        ]
    return Decoding(
        name=fit.name,
        type=fit.type,
        title=fit.title,
        data=DataSummary.of(encounters),
        converged=fit.converged,
        states=_state_names(likelihood),
        times=times,
        animals=animals,
        warnings=warnings,
        notes=[
            "The estimates are taken as known. The most likely path is judged as a whole, so at some times "
            "its state need not be the most likely one."
        ],
    )


def _state_names(likelihood: Likelihood) -> list[str]:
    return list(dict.fromkeys(np.ravel(likelihood.model.state_names()).tolist()))


def _decoded(
    likelihood: Likelihood, fit: Fit, encounters: Encounters, schedules: Array
) -> Iterator[DecodedAnimal]:
    model, design, study = likelihood.model, likelihood.design, encounters.study
    units, unit = units_of(encounters.group, design.features(encounters.covariates), schedules)
    process = checked_process(model, design, partial(design.values, fit.betas), units, quote(fit.name))
    batch, histories = (
        units.with_histories(evidence_in(encounters, schedules).T, unit),
        spell(encounters.symbols, study),
    )
    chain, symbols, unit = model.evidence(process, batch)
    for row in np.flatnonzero(~np.isfinite(log_probabilities(chain, symbols, unit)))[:1]:
        raise DataError(
            f"{encounters.place(row)}: the history {quote(histories[row])} is impossible under this fit."
        )

    stages, states = np.array(list(model.stages())), _state_names(likelihood)
    is_known = (stages[:, None] >= units.start[batch.unit]) & ~encounters.gone.T[stages]
    is_known &= ~unknown_states(model, design, fit.betas, encounters, schedules)[stages]
    names = np.broadcast_to(model.state_names(), chain.initial.shape[:2])
    is_named = names[:, :, None] == np.array(states)
    chances = np.einsum("tcsh,csn->htn", smoothed_states(chain, symbols, unit)[stages], 1.0 * is_named)
    paths = most_likely_paths(chain, symbols, unit, np.max(stages[:, None] * is_known, axis=0))
    path = names[paths.kind, paths.state[stages]].T.tolist()
    chances, known = np.clip(chances, 0, 1).round(_DECIMALS).tolist(), is_known.T.tolist()
    for row, history in enumerate(histories):
        yield DecodedAnimal(
            line=encounters.lines[row],
            id=encounters.labels[row] or None,
            group=study.groups[encounters.group[row]] if len(study.groups) > 1 else None,
            history=history,
            frequency=-encounters.count[row] if encounters.lost[row] else encounters.count[row],
            path=[state if own else None for state, own in zip(path[row], known[row], strict=True)],
            path_probability=round(min(paths.probability[row], 1), _DECIMALS) if any(known[row]) else 1.0,
            probabilities=[at if own else None for at, own in zip(chances[row], known[row], strict=True)],
        )
