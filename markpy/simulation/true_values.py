"""The real values that the `simulate` section of a spec gives, as values, betas or random effects."""

from collections.abc import Callable

import numpy as np

from markpy.arrays import Array
from markpy.design.compile import require_parameter_names
from markpy.design.design import Design
from markpy.design.parameters import COUNTS
from markpy.errors import listing, plural
from markpy.models.base import Model
from markpy.spec.schema import SimulateSection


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


def true_values(
    model: Model, section: SimulateSection, design: Design, rng: np.random.Generator
) -> Callable[[Array], Array]:
    """Each parameter is given either by its real values or by its betas, which join the random effects."""
    spec, betas = model.spec, _random_effects(model, section, design, rng)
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
