"""The two usual ways in which a likelihood is conditional: on detection, and on first release."""

from abc import abstractmethod
from typing import ClassVar

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import NOT_SEEN, Encounters, after_last_capture, first_capture
from markpy.data.records import characters_per_occasion
from markpy.design.design import Cells, Design
from markpy.hmm.chain import Chain
from markpy.hmm.detection import chance_of_detection, chances_of_sighting
from markpy.models.base import Model, Totals
from markpy.models.batch import FREE, Batch, Units
from markpy.models.count_errors import CountError, error_of_share
from markpy.models.derived import Derived
from markpy.models.saturated import saturated_within


class OfDetected(Model):
    """An animal is in the data only if it is seen at least once."""

    divides_by_detection = True

    def is_recorded(self, symbols: Array) -> Array:
        return np.any(symbols > NOT_SEEN, axis=1)

    def needs_detection(self, units: Units) -> Array:
        return units.sampled

    def chance_recorded(self, chain: Chain, units: Units) -> Array:
        return chance_of_detection(chain, chances_of_sighting(chain, self.needs_detection(units)))


class CountsDetected(Model):
    """Each animal detected stands for 1/p* like it, and N is the sum of those."""

    def totals(self, cells: Cells, batch: Batch) -> Totals:
        animals, p_star = batch.animals_per_unit, self.chance_recorded(self.chain(cells, batch), batch)
        return {"caught": self.by_group(batch, animals), "N": self.by_group(batch, animals / p_star)}

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        caught = totals["caught"]
        size = np.where(caught > 0, totals["N"], np.nan)
        return [
            Derived(
                "N",
                self.population_title,
                size,
                "abundance",
                seen=caught,
                is_population=True,
                has_total_variance=True,
            )
        ]

    def count_errors(self, cells: Cells, batch: Batch) -> dict[str, CountError]:
        return {"N": error_of_share(1.0, self.chance_recorded(self.chain(cells, batch), batch), batch)}


class FromRelease(Model):
    """A history is taken as given up to its first capture. Each unit has the cells of its own cohort."""

    is_last_release_informative: ClassVar[bool] = False

    @abstractmethod
    def steps(self, cells: Cells, units: Units) -> tuple[Array, Array]:
        """Return the chain's transition and emission arrays. The states of release come first."""

    def chain(self, cells: Cells, units: Units) -> Chain:
        transition, emission = self.steps(cells, units)
        stay = np.eye(emission.shape[2])
        released = np.maximum(units.schedule[units.start, np.arange(len(units.group))] - 1, 0)
        return Chain(stay[None, :, released], held_until_start(transition, units), emission)

    @property
    def width(self) -> int:
        return characters_per_occasion(self.coding)

    def cells(self, design: Design, values: Array, units: Units) -> Cells:
        return design.cells(values, units.group, units.start // self.width)

    def pooled_schedules(self, design: Design, units: Units) -> Array:
        """The steps are the same for any state of release, and for any cohort unless the design differs."""
        if any(design.index[name].shape[2] > 1 for name in design.triangular):
            return np.minimum(units.schedule, 1)
        pooled = np.where(units.schedule >= NOT_SEEN, np.int8(FREE), units.schedule)
        pooled[0] = 1
        return pooled

    def is_recorded(self, symbols: Array) -> Array:
        return np.any(symbols > NOT_SEEN, axis=1)

    def schedules(self, encounters: Encounters) -> Array:
        symbols = encounters.symbols
        is_given = np.arange(symbols.shape[1]) <= first_capture(symbols)[:, None]
        return np.where(is_given, np.maximum(symbols, NOT_SEEN), super().schedules(encounters))

    def planned_schedules(self) -> Array:
        study = self.study
        releases = self.width * np.arange(study.occasions - (not self.is_last_release_informative))
        since = np.arange(study.history_length) - releases[:, None, None]
        state = np.arange(1, len(study.states) + 1)[:, None]
        return np.select([since > 0, since == 0], [FREE, state], NOT_SEEN).astype(np.int8)

    def releases(self, encounters: Encounters) -> Array:
        """(row, occasion): where an animal is let go alive, with something still to be learnt of it."""
        symbols = encounters.symbols
        has_ended = np.append(after_last_capture(symbols)[:, 1:], np.ones((len(symbols), 1), bool), axis=1)
        is_released = ((symbols > NOT_SEEN) & ~(has_ended & encounters.lost[:, None]))[:, :: self.width]
        return is_released if self.is_last_release_informative else is_released[:, :-1]

    def effective_sample_size(self, encounters: Encounters) -> float:
        return float(encounters.count @ self.releases(encounters).sum(axis=1))

    def why_uninformative(self, encounters: Encounters) -> str | None:
        if self.releases(encounters).any():
            return None
        return "there is no release" + " before the last occasion" * (not self.is_last_release_informative)

    def saturated_log_likelihood(self, encounters: Encounters) -> float:
        """As in MARK, a cohort's losses on capture are a cohort of their own."""
        first = first_capture(encounters.symbols)
        return saturated_within(
            encounters, first, encounters.symbols[np.arange(len(first)), first], encounters.lost
        )


def held_until_start(transition: Array, units: Units) -> Array:
    """Keep each unit in its initial state until it comes under study."""
    is_under_way = np.arange(len(transition))[:, None] >= units.start
    if is_under_way.all():
        return transition
    return anp.where(is_under_way[:, None, None, None], transition, np.eye(transition.shape[2])[:, :, None])


def captures(encounters: Encounters) -> float:
    return float(encounters.count @ np.sum(encounters.symbols > NOT_SEEN, axis=1))


def why_no_release(encounters: Encounters) -> str | None:
    is_any_released = np.any(encounters.symbols[:, :-1] > NOT_SEEN)
    return None if is_any_released else "there is no release before the last occasion"


def own_dots_cautions(encounters: Encounters) -> list[str]:
    """For a model that estimates the animals never seen, whose dots nobody can know."""
    own_dots = np.flatnonzero(np.any(encounters.sampled == encounters.skipped[encounters.group], axis=1))
    return [
        f"{encounters.place(row)}: this history has a dot where others of its group have "
        "none. Each animal's p* counts only its own sampled occasions, which is right if those were "
        "set before it was found. Where nobody was sampled, give every history the dot."
        for row in own_dots[:1]
    ]
