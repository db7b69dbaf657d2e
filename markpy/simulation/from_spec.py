"""A scenario from the `simulate` section of a spec."""

import numpy as np

from markpy.arrays import Array, shared_out
from markpy.data.study import Study
from markpy.design.compile import compile_design, require_parameter_names
from markpy.errors import quote, suggest
from markpy.models.base import Model
from markpy.simulation.scenario import Scenario, animals_by_group
from markpy.simulation.true_values import true_values
from markpy.spec.schema import Distribution, SimulateSection, Spec


def scenario_from_spec(model: Model, animals: list[int] | None, rng: np.random.Generator) -> Scenario:
    study, spec, section = model.study, model.spec, model.spec.simulate
    if section is None:
        raise spec.error(
            (), "there is no 'simulate' section. Add one, with 'animals' and each parameter's 'values'."
        )
    place = "--animals" if animals else spec.place(("simulate", "animals"))
    group = animals_by_group(animals or section.animals, study, place)
    covariates = _draw_covariates(spec, section, study, len(group), rng)
    design = compile_design(spec, study, model.parameters, covariates)
    require_parameter_names(spec, ("simulate", "values"), section.values, model.parameters)
    require_parameter_names(spec, ("simulate", "betas"), section.betas.keys() - {"all"}, model.parameters)
    if section.loss and not model.has_losses:
        raise spec.error(("simulate", "loss"), f"{model.name} has no losses on capture.")
    planned = model.planned_schedules()
    weights = np.repeat(_release_shares(model, section, len(planned)), planned.shape[1])
    return Scenario(
        model=model,
        design=design,
        values=true_values(model, section, design, rng),
        group=group,
        covariates=covariates,
        schedules=planned.reshape(len(weights), -1),
        schedule=np.concatenate([shared_out(size, weights) for size in np.bincount(group)]),
        loss=section.loss,
        source=spec.place(()),
        place=spec.place(("simulate",)),
    )


def _release_shares(model: Model, section: SimulateSection, occasions: int) -> list[float]:
    given, path = section.releases, ("simulate", "releases")
    if given is not None and occasions == 1:
        raise model.spec.error(
            path, f"this study of type {model.name} has no occasions of release to choose among."
        )
    if given is not None and (len(given) != occasions or not any(given)):
        fault = f"give {occasions} numbers that are not all 0, one for each occasion of first release."
        raise model.spec.error(path, fault)
    return given or [1.0] * occasions


def _draw_covariates(
    spec: Spec, section: SimulateSection, study: Study, size: int, rng: np.random.Generator
) -> Array:
    for name in section.covariates:
        if name not in study.covariates:
            path = ("simulate", "covariates", name)
            raise spec.error(path, f"this is not under 'data: covariates'. {suggest(name, study.covariates)}")
    covariates = np.empty((size, len(study.covariates)))
    for column, name in enumerate(study.covariates):
        if name not in section.covariates:
            example = f"{name}: {{normal: [0, 1]}}"
            raise spec.error(
                ("simulate", "covariates"), f"{name} needs a distribution, as in {quote(example)}."
            )
        # Rounded now, so that the file holds the very values that the animals had.
        covariates[:, column] = [
            float(f"{value:.6g}") for value in _draw(section.covariates[name], size, rng)
        ]
    return covariates


def _draw(distribution: Distribution, size: int, rng: np.random.Generator) -> Array:
    if distribution.normal:
        return rng.normal(distribution.normal[0], distribution.normal[1], size)
    if distribution.uniform:
        return rng.uniform(distribution.uniform[0], distribution.uniform[1], size)
    return 1.0 * (rng.random(size) < (distribution.bernoulli or 0))
