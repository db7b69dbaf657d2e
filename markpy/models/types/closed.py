"""Closed populations by the full likelihood or by data augmentation, with and without mixtures."""

from typing import ClassVar

from markpy.data.encounters import Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.models.augmentation import PSI_MEANING, Augmented
from markpy.models.base import RoughValues, Totals
from markpy.models.batch import Units
from markpy.models.closed_captures import CAPTURE_MEANINGS, ClosedCaptures
from markpy.models.derived import Derived
from markpy.models.factorials import log_factorials
from markpy.models.mixtures import PI_MEANING
from markpy.models.rough import rough_closed_detection
from markpy.models.unseen import CAUGHT, NeverCaught, Unseen, WithUnseen

_F0_MEANING = {"f0": "number of animals never caught"}


class Closed(WithUnseen, ClosedCaptures):
    name = "closed"
    title = "Closed population, full likelihood"
    family = "closed"
    options: ClassVar[tuple[str, ...]] = ("heterogeneity",)
    unseen_rests_on = ("pi", "sigma", "p", "f0")
    without_unseen = "huggins"
    starter_formulas: ClassVar = {"f0": "~ group"}
    meanings: ClassVar = CAPTURE_MEANINGS | _F0_MEANING

    def declare_parameters(self) -> list[Parameter]:
        return [*super().declare_parameters(), Parameter("f0", self.axes(), kind="count")]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        missed = (1 - rough_closed_detection(encounters.symbols, encounters.count)) ** self.study.occasions
        return super().rough_values(encounters) | {
            "f0": encounters.animals_by_group * missed / (1 - missed) + 1
        }

    def unseen(self, cells: Cells, units: Units) -> Unseen:
        return NeverCaught(cells["f0"][None], self.chance_recorded(self.chain(cells, units), units)[None])

    def saturated_log_likelihood(self, encounters: Encounters) -> float:
        return super().saturated_log_likelihood(encounters) + log_factorials(encounters.animals_by_group)

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        caught = totals[CAUGHT][:, 0]
        return [Derived("N", "N, abundance", caught + cells["f0"], "abundance", seen=caught)]

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        return self.shared_unseen_cautions(cells, "f0") + super().cautions(cells, encounters)


class FullHeterogeneity(Closed):
    name = "fullhet"
    title = "Closed population, full likelihood, mixture by occasion"
    options = ("mixtures",)
    without_unseen = "hugfullhet"
    meanings: ClassVar = PI_MEANING | CAPTURE_MEANINGS | _F0_MEANING


class Heterogeneity(FullHeterogeneity):
    name = "hetclosed"
    title = "Closed population, full likelihood, mixture"
    varies_by_occasion = False
    without_unseen = "hughet"
    meanings: ClassVar = PI_MEANING | {"p": "capture"} | _F0_MEANING


class AugmentedClosed(Augmented, ClosedCaptures):
    name = "closed"
    title = "Closed population, data augmentation"
    family = "augmented closed"
    options: ClassVar[tuple[str, ...]] = ("count", "heterogeneity")
    unseen_rests_on = ("pi", "sigma", "p", "psi")
    without_unseen = "huggins, without 'augment',"
    meanings: ClassVar = CAPTURE_MEANINGS | PSI_MEANING

    def declare_parameters(self) -> list[Parameter]:
        return [*super().declare_parameters(), self.inclusion()]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        return super().rough_values(encounters) | {"psi": self.rough_membership(encounters)}


class AugmentedFullHeterogeneity(AugmentedClosed):
    name = "fullhet"
    title = "Closed population, data augmentation, mixture by occasion"
    options = ("count", "mixtures")
    meanings: ClassVar = PI_MEANING | AugmentedClosed.meanings


class AugmentedHeterogeneity(AugmentedFullHeterogeneity):
    name = "hetclosed"
    title = "Closed population, data augmentation, mixture"
    varies_by_occasion = False
    meanings: ClassVar = PI_MEANING | {"p": "capture"} | PSI_MEANING
