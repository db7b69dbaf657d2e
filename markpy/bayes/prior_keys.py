"""What each key under `priors` is about: betas, real values, the spread of a random effect, or N."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from markpy.arrays import Array
from markpy.bayes.densities import is_on_link_scale, support_of
from markpy.design.design import Design
from markpy.design.parameters import COUNTS, Parameter
from markpy.errors import SpecError, plural, suggest
from markpy.models.base import Model
from markpy.spec.priors import Density
from markpy.spec.schema import Spec

_SPREAD = re.compile(r"(sd|var)\((.*)\)")
_OF_POPULATIONS = ("flat", "reciprocal")


@dataclass(frozen=True)
class Given:
    """A prior that the spec gives."""

    spec: Spec
    key: str
    density: Density
    rank: int
    """Higher for a more particular key."""
    concentrations: dict[str, Array] = field(default_factory=dict)
    """Of a joint Dirichlet: what it comes to in each cell of each parameter."""

    def error(self, fault: str) -> SpecError:
        return self.spec.error(("priors", self.key), fault)

    def require_range(self, what: str, low: float, high: float) -> None:
        family = self.density.family
        if family in ("dirichlet", *_OF_POPULATIONS) or is_on_link_scale(self.density):
            raise self.error(f"{what} can't have a {family} prior.")
        own = support_of(self.density)
        if own[0] < low or own[1] > high:
            raise self.error(f"{self.density} goes beyond the range of {what}, which is {low:g} to {high:g}.")

    @property
    def is_of_variance(self) -> bool:
        return self.key.startswith("var(")


@dataclass
class Claims:
    betas: dict[int, Given] = field(default_factory=dict)
    reals: dict[int, Given] = field(default_factory=dict)
    effects: dict[str, Given] = field(default_factory=dict)
    population: Given | None = None
    """Where the likelihood is conditional on detection, so that N is no parameter."""


def claims_of(model: Model, design: Design) -> Claims:
    """A label overrides a pattern, and a pattern the name of a parameter."""
    claims, spec = Claims(), model.spec

    def rank(key: str) -> int:
        name = spread[2] if (spread := _SPREAD.fullmatch(key)) else key
        return (
            0 if name in model.joint_shares else 1 if name in design.real_of_cell else 2 + ("*" not in name)
        )

    for key in sorted(spec.priors, key=rank):
        given = Given(spec, key, spec.priors[key].density, rank(key))
        if spread := _SPREAD.fullmatch(key):
            claims.effects |= dict.fromkeys(_effects_named(spread[2].strip(), given, design), given)
        elif key in model.joint_shares:
            joint = _joint(given, model, design)
            for name in model.joint_shares[key]:
                claims.reals |= dict.fromkeys(_free_reals(design, [name]), joint)
        elif key in ("N", model.population):
            _claim_population(claims, given, model, design)
        else:
            _claim_values(claims, given, design)
    return claims


def _matches(key: str, label: str) -> bool:
    pattern = ".*".join(map(re.escape, re.split(r"\*+", " ".join(key.split()))))
    return key == label or bool(re.fullmatch(pattern, label))


def _free_reals(design: Design, parameters: Iterable[str]) -> list[int]:
    reals = {real for name in parameters for real in design.real_of_cell[name].tolist()}
    return sorted(real for real in reals if design.reals[real].link and not design.is_constant[real])


def _claim_values(claims: Claims, given: Given, design: Design) -> None:
    key, acts = given.key, design.acts
    free = _free_reals(design, design.real_of_cell)
    fixed_effects = [at for at, beta in enumerate(design.betas) if not beta.effect and acts[:, at].any()]
    if key in design.real_of_cell:
        reals = _free_reals(design, [key])
        betas = [at for at in fixed_effects if acts[reals, at].any()]
        if not reals:
            raise given.error(f"{key} is fixed, so it takes no prior.")
    else:
        reals = [at for at in free if _matches(key, design.reals[at].label)]
        betas = [at for at in fixed_effects if _matches(key, design.betas[at].label)]
    if not reals + betas:
        names = [
            *design.real_of_cell,
            *(design.betas[at].label for at in fixed_effects),
            *(design.reals[at].label for at in free),
            *(f"sd({effect})" for effect in design.random_effects),
        ]
        raise given.error(
            f"no free parameter, beta or value has this name. {suggest(key, dict.fromkeys(names))}"
        )
    if betas and (is_on_link_scale(given.density) or not reals):
        claims.betas |= dict.fromkeys(betas, given)
    else:
        claims.reals |= dict.fromkeys(reals, given)


def _effects_named(name: str, given: Given, design: Design) -> list[str]:
    effects = design.random_effects
    found = [
        effect
        for effect, levels in effects.items()
        if name == design.betas[levels[0]].parameter or _matches(name.replace(" | ", "|"), effect)
    ]
    if not effects:
        raise given.error("the formulas have no random effect, such as '(1 | time)'.")
    if not found:
        raise given.error(f"there is no such random effect. {suggest(name, effects)}")
    return found


def _claim_population(claims: Claims, given: Given, model: Model, design: Design) -> None:
    counts = [own.name for own in model.parameters if own.kind in COUNTS]
    if model.is_augmented:
        raise given.error(
            "with data augmentation, the prior of N follows from M and the chance of membership."
        )
    if not (counts or model.population):
        raise given.error(f"{model.name} has no population to put a prior on.")
    if given.density.family not in _OF_POPULATIONS:
        raise given.error("the prior of a population is 'flat' or '1/N'.")
    if counts:
        claims.reals |= dict.fromkeys(_free_reals(design, counts), given)
    else:
        claims.population = given


def _joint(given: Given, model: Model, design: Design) -> Given:
    """A Dirichlet over pairs is one over their first parts, times one over the second given the first."""
    outer, inner = map(model.parameter, model.joint_shares[given.key])
    family, numbers = given.density
    if family != "dirichlet":
        raise given.error(f"this is the joint distribution of {outer.name} and {inner.name}: use dirichlet.")
    if len(numbers) not in (1, size := int(np.prod(inner.shape[1:]))):
        fault = f"give one number, or {size}, state by state; not {plural(len(numbers), 'number')}."
        raise given.error(fault)
    reals = design.real_of_cell[inner.name].reshape(inner.shape)
    is_possible = np.array([real.fixed != 0 for real in design.reals])[reals]
    _require_own_values(given, inner, np.where(design.is_constant[reals], -1, reals))
    each = np.resize(numbers, inner.shape[1:]) * is_possible
    concentrations = {inner.name: each.ravel(), outer.name: each.sum(axis=-1).ravel()}
    return replace(given, concentrations=concentrations)


def _require_own_values(given: Given, inner: Parameter, reals: Array) -> None:
    for free in (own[own >= 0] for own in reals):
        if len(np.unique(free)) < len(free):
            raise given.error(
                f"this needs a value of {inner.name} for each state and occasion, as in '~ stratum:time'."
            )
