"""Data augmentation: the n histories are padded with zeros to M, of which some are members of the population.

With the members summed out, the likelihood is the one conditional on detection, times the chance of n.
"""

from functools import cached_property
from typing import NamedTuple

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.errors import listing, plural
from markpy.models.base import Totals
from markpy.models.batch import Batch, Units
from markpy.models.derived import Derived
from markpy.models.factorials import log_choices, log_factorial
from markpy.models.unseen import CAUGHT, WithUnseen

PSI_MEANING = {"psi": "membership of the population, for each of the augmented histories"}
NEARLY_ALL = 0.95
"""A population with this share of M is held back by it."""

_ROUNDING = 1e-14


class Augmentation(NamedTuple):
    """Each array is (1, unit)."""

    size: Array
    membership: Array
    chance_caught: Array
    """For a member."""
    is_poisson: bool

    def log_likelihoods(self, caught: Array) -> Array:
        """Of the number caught."""
        chance = self.membership * self.chance_caught
        found = caught * anp.log(anp.where(caught > 0, chance, 1.0))
        if self.is_poisson:
            return found + caught * np.log(self.size) - self.size * chance - log_factorial(caught)
        missed = (self.size - caught) * anp.log1p(-chance * (1 - _ROUNDING))
        return found + missed + log_choices(self.size, caught)

    def log_expected(self) -> Array:
        return np.log(self.size * self.membership * self.chance_caught)

    def moments(self, caught: Array) -> tuple[Array, Array]:
        """The mean and the variance of the number of members never caught."""
        missed = np.clip(self.membership * (1 - self.chance_caught), 0, 1)
        if self.is_poisson:
            return self.size * missed, self.size * missed
        share = missed / np.maximum(missed + 1 - self.membership, 1e-300)
        return (self.size - caught) * share, (self.size - caught) * share * (1 - share)

    def draw(self, caught: Array, rng: np.random.Generator) -> Array:
        mean, zeros = self.moments(caught)[0], self.size - caught
        if self.is_poisson:
            return rng.poisson(mean)
        return rng.binomial(zeros.round().astype(np.int64), np.minimum(mean / zeros, 1))


class Augmented(WithUnseen):
    """The chain is that of a member."""

    is_augmented = True
    divides_by_detection = True

    @cached_property
    def sizes(self) -> Array:
        """M, for each group."""
        given, groups = self.spec.data.augment, len(self.study.groups)
        if not given:
            fault = f"{self.name} needs 'augment', a number well above that of the animals there could be."
            raise self.spec.error(("data",), fault)
        if len(given) not in (1, groups):
            raise self.spec.error(
                ("data", "augment"), f"{len(given)} are given for {plural(groups, 'group')}."
            )
        return np.broadcast_to(given, groups).astype(float)

    def inclusion(self) -> Parameter:
        formula = "~ group" if len(self.study.groups) > 1 else "~ 1"
        return Parameter("psi", self.axes(), formula, sizes_population=True)

    def membership(self, cells: Cells) -> Array:
        """(unit,)"""
        return cells["psi"]

    def rough_membership(self, encounters: Encounters) -> Array:
        caught = encounters.animals_by_group
        for group in np.flatnonzero(caught >= self.sizes)[:1]:
            raise self.spec.error(
                ("data", "augment"),
                f"{caught[group]:.10g} animals were seen, so {self.sizes[group]:.10g} leaves no room for any "
                "that were missed. It is the total after padding: give several times the number seen.",
            )
        return np.clip(1.5 * caught / self.sizes, 1e-6, 0.9)

    def log_likelihoods(self, cells: Cells, batch: Batch) -> Array:
        return self.log_chances(cells, batch)

    def unseen(self, cells: Cells, units: Units) -> Augmentation:
        caught = self.chance_recorded(self.chain(cells, units), units)
        size, is_poisson = self.sizes[units.group], self.spec.count == "poisson"
        return Augmentation(size[None], self.membership(cells)[None], caught[None], is_poisson)

    def totals_of_groups(self, cells: Cells, groups: Units) -> Totals:
        return {"chance": self.unseen(cells, groups).chance_caught[0]}

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        caught = totals[CAUGHT][:, 0]
        own = Augmentation(self.sizes, self.membership(cells), totals["chance"], self.spec.count == "poisson")
        mean, variance = own.moments(caught)
        title = self.population_title
        return [
            Derived(self.population, title, caught + mean, "abundance", seen=caught, own_variance=variance)
        ]

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        is_full = self.membership(cells) > NEARLY_ALL
        return super().cautions(cells, encounters) + [too_few_zeros(self.sizes[is_full])] * int(is_full.any())


def too_few_zeros(sizes: Array) -> str:
    return (
        f"The population reaches M, {listing(f'{own:.10g}' for own in np.unique(sizes))}, which holds it "
        "down and narrows its interval. Raise 'data: augment'."
    )
