"""Spatial capture-recapture. An animal's class is the cell that holds its centre of activity."""

from functools import cached_property
from typing import ClassVar

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import NOT_SEEN, Encounters
from markpy.data.measures import Measures
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.hmm.chain import Chain
from markpy.models.augmentation import PSI_MEANING, Augmented
from markpy.models.base import Census, Process, RoughValues, Totals
from markpy.models.batch import Batch, Units
from markpy.models.conditioning import CountsDetected
from markpy.models.count_errors import CountError
from markpy.models.derived import Derived
from markpy.models.factorials import log_choices
from markpy.models.measured import Measured
from markpy.models.statistics import Statistics
from markpy.models.trap_region import Region
from markpy.spec.schema import Spec
from markpy.spec.traps import TrapsSection

_DENSITY = "Density, for each square unit of the coordinates"
# In sigmas. Beyond 3, the chance of capture is about 1% of its peak.
_LEAST_BUFFER = 3


def _traps(spec: Spec) -> TrapsSection:
    if spec.traps is None:
        raise spec.error((), "scr needs to know the traps, as in 'traps: {csv: traps.csv, buffer: 150}'.")
    return spec.traps


class _Trapped(Measured):
    name = "scr"
    title = "Spatial capture-recapture"
    aliases = ("secr",)
    options: ClassVar[tuple[str, ...]] = ("traps",)
    population = "N"
    population_title = "N, animals with their centres in the region"
    divides_by_detection = True
    meanings: ClassVar = {
        "p0": "capture on one occasion, in a trap at the centre of activity",
        "sigma": "the distance over which capture falls off",
    }

    @classmethod
    def measures_for(cls, spec: Spec) -> Measures:
        return Measures("count", traps=_traps(spec).layout)

    @cached_property
    def region(self) -> Region:
        return Region.of(_traps(self.spec), self.spec)

    @cached_property
    def effort(self) -> Array:
        """The number of occasions on which each trap was set."""
        return _traps(self.spec).layout.occasions_set(self.study.occasions)

    @cached_property
    def _log_choices(self) -> Array:
        """(trap, count), where no count is over the trap's effort."""
        effort = self.effort[:, None]
        return log_choices(effort, np.minimum(np.arange(effort.max() + 1), effort))

    def declare_parameters(self) -> list[Parameter]:
        usual = _traps(self.spec).buffer / 4
        return [
            Parameter("p0", self.axes()),
            Parameter("sigma", self.axes(), "~ 1", usual, kind="positive", scale=usual),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        return {"p0": 0.1, "sigma": max(self._spread(encounters), self.region.side)}

    def _spread(self, encounters: Encounters) -> float:
        """The pooled standard deviation of the captures about each animal's mean place."""
        counts, traps = encounters.symbols, self.region.traps - self.region.traps.mean(axis=0)
        captures = counts.sum(axis=1)
        squares = counts @ np.sum(traps**2, axis=1) - np.sum((counts @ traps) ** 2, axis=1) / captures
        return (
            float(max(encounters.count @ squares, 0) / max(2 * encounters.count @ (captures - 1), 1)) ** 0.5
        )

    def shares(self, cells: Cells) -> Array:
        return np.full((len(self.region.centres), len(cells["p0"])), 1 / len(self.region.centres))

    def class_labels(self) -> list[str]:
        return [f"x={x:.9g} y={y:.9g}" for x, y in self.region.centres.tolist()]

    def chain(self, cells: Cells, units: Units) -> Chain:
        """It emits whether the animal is caught at all."""
        size, chain = len(units.group), super().chain(cells, units)
        none = np.zeros((len(self.region.traps), size))
        never = self.region.log_chances(cells["p0"], cells["sigma"], none, np.arange(size), self.effort)
        return chain._replace(emission=anp.stack([anp.exp(never), -anp.expm1(never)], axis=1)[None, :, None])

    def chance_recorded(self, chain: Chain, units: Units) -> Array:
        return anp.mean(chain.emission[0, :, 0, 1], axis=0)

    def is_recorded(self, symbols: Array) -> Array:
        return np.any(symbols > NOT_SEEN, axis=1)

    def needs_detection(self, units: Units) -> Array:
        return units.sampled

    def log_densities(self, cells: Cells, batch: Batch) -> Array:
        counts = batch.symbols
        constants = np.take_along_axis(self._log_choices, counts.astype(np.intp), axis=1).sum(axis=0)
        return (
            self.region.log_chances(cells["p0"], cells["sigma"], counts, batch.unit, self.effort) + constants
        )

    def draw_responses(self, process: Process, kind: Array, unit: Array, rng: np.random.Generator) -> Array:
        chances = self.region.chances(process.cells["p0"][unit], process.cells["sigma"][unit], kind)
        return rng.binomial(self.effort[:, None], chances)

    def why_uninformative(self, encounters: Encounters) -> str | None:
        is_any_moved = np.any(np.count_nonzero(encounters.symbols, axis=1) > 1)
        return None if is_any_moved else "no animal is caught in two traps"

    def statistics(self, encounters: Encounters) -> Statistics:
        return super().statistics(encounters) | {
            "spread of an animal's captures": self._spread(encounters),
            "animals caught in each trap": encounters.count @ (encounters.symbols > NOT_SEEN),
        }

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        [size] = super().derived(cells, totals)
        return [size, size.per("density", _DENSITY, self.region.area)]

    def realised(self, census: Census) -> list[Derived]:
        return [Derived("density", _DENSITY, census.size / self.region.area, "lognormal")]

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        sigma, buffer, side = cells["sigma"], _traps(self.spec).buffer, self.region.side
        narrow = (
            f"The buffer, {buffer:g}, is less than {_LEAST_BUFFER} times sigma, so animals from beyond the "
            f"region could be caught, and the density is too high. Try {4 * sigma.max():.2g}."
        )
        coarse = (
            f"The cells, of side {side:.3g}, are larger than sigma, so the sum over them is rough. "
            f"Try 'cell: {sigma.min() / 2:.2g}' under 'traps'."
        )
        faults = {narrow: buffer < _LEAST_BUFFER * sigma.max(), coarse: side > sigma.min()}
        return super().cautions(cells, encounters) + [text for text, holds in faults.items() if holds]


class Spatial(_Trapped, CountsDetected):
    """Conditional on detection, so that it takes individual covariates."""

    def count_errors(self, cells: Cells, batch: Batch) -> dict[str, CountError]:
        errors = super().count_errors(cells, batch)
        return errors | {"density": CountError(errors["N"].independent / self.region.area**2)}


class AugmentedSpatial(_Trapped, Augmented):
    title = "Spatial capture-recapture, data augmentation"
    family = "augmented scr"
    options = ("traps", "count")
    unseen_rests_on = ("p0", "sigma", "psi")
    without_unseen = "scr, without 'augment',"
    meanings: ClassVar = _Trapped.meanings | PSI_MEANING

    def declare_parameters(self) -> list[Parameter]:
        return [*super().declare_parameters(), self.inclusion()]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        return super().rough_values(encounters) | {"psi": self.rough_membership(encounters)}
