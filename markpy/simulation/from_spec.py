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
        values=_given_values(model, section, design, _random_effects(model, section, design, rng)),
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


def _random_effects(
    model: Model, section: SimulateSection, design: Design, rng: np.random.Generator
) -> Array:
    """Return betas that are 0 but for these."""
    require_parameter_names(model.spec, ("simulate", "sd"), section.sd, model.parameters)
    betas, effects = np.zeros(len(design.betas)), design.random_effects
    for name in (parameter.name for parameter in model.parameters):
        own = [effect for effect, levels in effects.items() if design.betas[levels[0]].parameter == name]
        given = section.sd.get(name, [])
        if not (len(given) == len(own) or (len(given) == 1 and own)):
            fault = f"{name} has {plural(len(own), 'random effect')}, and {len(given)} are given"
            raise model.spec.error(("simulate", "sd", name), f"{fault}: {listing(own) or 'remove them'}.")
        for effect, deviation in zip(own, np.broadcast_to(given, len(own)), strict=True):
            betas[effects[effect]] = rng.normal(0, deviation, len(effects[effect]))
    return betas


def _given_values(
    model: Model, section: SimulateSection, design: Design, betas: Array
) -> Callable[[Array], Array]:
    """Each parameter is given either by its real values or by its betas, which join the random effects."""
    spec = model.spec
    for name, given in section.betas.items():
        own = [
            at for at, beta in enumerate(design.betas) if name in ("all", beta.parameter) and not beta.effect
        ]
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
        if parameter.kind in COUNTS or parameter.sizes_population:
            if name in section.values or name in section.betas:
                raise spec.error(path, f"{name} follows from 'animals' and the captures. Leave it out.")
        elif fault := next(filter(None, map(parameter.value_fault, section.values.get(name, [0]))), None):
            raise spec.error(path, fault)
        elif any(
            design.betas[beta].parameter in section.betas
            for beta in np.flatnonzero(layers[:, own].any(axis=(0, 1)))
        ) or (section.betas.keys() & {name, "all"}):
            if name in section.values:
                raise spec.error(path, f"{name} is also given by 'betas'. Keep one of them.")
        elif layers[1:, own].any() or name in section.sd:
            cause = "has a random effect" if name in section.sd else "depends on a covariate"
            raise spec.error(path, f"{name} {cause}, so give its 'betas', not its 'values'.")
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
