"""A scenario from the `simulate` section of a spec."""

from collections.abc import Callable

import numpy as np

from markpy.arrays import Array, shared_out
from markpy.data.study import Study
from markpy.design.compile import compile_design, require_parameter_names
from markpy.design.design import Design
from markpy.design.parameters import COUNTS
from markpy.errors import listing, plural, quote, suggest
from markpy.models.base import Model
from markpy.simulation.scenario import Scenario, animals_by_group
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
        values=_given_values(model, section, design),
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


def _given_values(model: Model, section: SimulateSection, design: Design) -> Callable[[Array], Array]:
    """Each parameter is given either by its real values or by its betas."""
    spec, betas = model.spec, np.zeros(len(design.betas))
    for name, given in section.betas.items():
        own = [index for index, beta in enumerate(design.betas) if name in ("all", beta.parameter)]
        if spec.pims is not None and name != "all":
            raise spec.error(("simulate", "betas"), "with 'pims', give one list of all the betas.")
        if len(given) != len(own):
            labels = listing(design.betas[index].label for index in own)
            raise spec.error(("simulate", "betas", name), f"{len(given)} are given for {len(own)}: {labels}.")
        betas[own] = given

    layers = design.matrix.layers
    direct = np.full((layers.shape[1], 1), np.nan)
    free = np.flatnonzero(~design.is_constant[: len(direct)])
    for parameter in model.parameters:
        name = parameter.name
        own = [real for real in free.tolist() if design.reals[real].parameter == name]
        labels = listing(design.reals[real].label for real in own)
        path = ("simulate", "values", name)
        if parameter.kind in COUNTS:
            if name in section.values or name in section.betas:
                raise spec.error(path, f"{name} follows from 'animals' and the captures. Leave it out.")
        elif fault := parameter.value_fault(max(section.values.get(name, []), default=0)):
            raise spec.error(path, fault)
        elif any(
            design.betas[beta].parameter in section.betas
            for beta in np.flatnonzero(layers[:, own].any(axis=(0, 1)))
        ) or (section.betas.keys() & {name, "all"}):
            if name in section.values:
                raise spec.error(path, f"{name} is also given by 'betas'. Keep one of them.")
        elif layers[1:, own].any():
            raise spec.error(path, f"{name} depends on a covariate, so give its 'betas', not its 'values'.")
        elif len(given := section.values.get(name, [])) == len(own) or (len(given) == 1 and own):
            direct[own, 0] = given
        else:
            raise spec.error(
                path,
                f"{name} needs {plural(len(own), 'value')}, not {len(given)}: {labels or 'it is fixed'}.",
            )

    def values(features: Array) -> Array:
        linked = np.where(np.isnan(direct), design.values(betas, features)[: len(direct)], direct)
        return np.concatenate([linked, design.remainders.left_by(linked)])

    return values
