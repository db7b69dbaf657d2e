"""A scenario from a fit: its estimates, and a population like the one it found."""

from functools import partial

import numpy as np

from markpy.arrays import Array, shared_out
from markpy.errors import MarkpyError
from markpy.estimate.population import read_schedule
from markpy.estimate.result import Fit
from markpy.estimate.saved_design import saved_design
from markpy.models.base import Model
from markpy.simulation.scenario import Scenario, animals_by_group


def scenario_from_fit(
    model: Model, fit: Fit, animals: list[int] | None, source: str, rng: np.random.Generator
) -> Scenario:
    study = model.study
    design = saved_design(model, fit, source)
    if not animals and any(row.status == "unbounded" and row.seen is not None for row in fit.derived_rows):
        raise MarkpyError(f"{source}: this fit has no finite estimate of the population. Give --animals.")
    sizes = animals or [round(group.size) for group in fit.population]
    group = animals_by_group(sizes, study, "--animals" if animals else source)

    # A covariate that the model doesn't use keeps its column, at its mean or its first level.
    typical = fit.data.covariate_means | dict.fromkeys(study.indicators, 0.0)
    covariates = np.tile([typical.get(name, 0.0) for name in study.covariates], (len(group), 1))
    for index, population in enumerate(fit.population):
        own = np.flatnonzero(group == index)
        if design.covariates_used and len(own):
            sample = list(zip(*population.covariates.values(), strict=False))
            if not sample:
                raise MarkpyError(
                    f"{source}: group {study.groups[index]} had no animals, so it has no covariates."
                )
            columns = [study.covariates.index(name) for name in population.covariates]
            covariates[own[:, None], columns] = rng.choice(sample, len(own))
    schedules, schedule = _schedules(model, fit, np.bincount(group, minlength=len(study.groups)))
    return Scenario(
        model=model,
        design=design,
        values=partial(design.values, fit.betas),
        group=group,
        covariates=covariates,
        schedules=schedules,
        schedule=schedule,
        loss=0.0,
        source=source,
        place=source,
    )


def _schedules(model: Model, fit: Fit, sizes: Array) -> tuple[Array, Array]:
    """Those of the real study, and each animal's. A group that had no animals takes those of all."""
    written = list(dict.fromkeys(own for group in fit.population for own in group.schedules))
    weights = np.array([[group.schedules.get(own, 0.0) for own in written] for group in fit.population])
    schedules = np.array([read_schedule(own, model.study) for own in written])
    chosen = [
        shared_out(size, own if own.any() else weights.sum(axis=0))
        for size, own in zip(sizes, weights, strict=True)
    ]
    return schedules, np.concatenate(chosen)
