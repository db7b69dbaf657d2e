"""A scenario from a fit: its estimates, and a population like the one it found."""

from functools import partial

import numpy as np

from markpy.errors import MarkpyError
from markpy.estimate.result import Fit
from markpy.estimate.saved import saved_design
from markpy.models.base import Model
from markpy.simulation.scenario import Scenario, animals_by_group
from markpy.spec.schema import Spec


def scenario_from_fit(
    model: Model, spec: Spec, fit: Fit, animals: list[int] | None, source: str, rng: np.random.Generator
) -> Scenario:
    study = model.study
    design = saved_design(model, spec, fit, source)
    if not animals and any(row.status == "unbounded" and row.time is None for row in fit.derived_rows):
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
    return Scenario(
        model=model,
        design=design,
        values=partial(design.values, fit.betas),
        group=group,
        covariates=covariates,
        skipped=np.array([population.skipped for population in fit.population]),
        loss=0.0,
        source=source,
        place=source,
    )
