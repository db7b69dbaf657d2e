"""The capture process in a closed population, which the full and the Huggins likelihoods share."""

from collections.abc import Sequence
from typing import ClassVar

import autograd.numpy as anp
import numpy as np

from markpy.data.encounters import Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.hmm.chain import Chain
from markpy.models.base import RoughValues
from markpy.models.batch import Units
from markpy.models.chains import padded, tabled_chain
from markpy.models.conditioning import OfDetected, own_dots_cautions
from markpy.models.mixtures import Classed
from markpy.models.rough import rough_closed_detection
from markpy.spec.priors import Density

CAPTURE_MEANINGS = {"p": "first capture", "c": "recapture"}
_SIGMA_MEANING = "standard deviation among the animals of the logit of capture"

# The trapezoid rule for a standard normal. Unlike Gauss-Hermite's, it stays good as a history's peak narrows.
_NODES = np.linspace(-7, 7, 57)[:, None]
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
# Of sigma times the root of the occasions. Up to here, a history's probability is right to about 1e-4.
_WIDEST = 11


class ClosedCaptures(Classed, OfDetected):
    """The states are not yet caught, caught now for the first time, and marked.

    With logit-normal heterogeneity, p and c are those of the median animal.
    """

    population = "N"
    varies_by_occasion: ClassVar[bool] = True
    """Otherwise there is one p for each class, and no c."""

    def declare_parameters(self) -> list[Parameter]:
        times, formula = self.study.times, "~ mixture" if self.is_mixed else "~ 1"
        if not self.varies_by_occasion:
            return [*self.class_parameters(), Parameter("p", self.axes(**self.by_class), formula)]
        spread = Parameter("sigma", self.axes(), kind="positive", prior=Density("half_normal", (1.5,)))
        return [
            *self.class_parameters(),
            *[spread] * bool(self.spec.heterogeneity),
            Parameter("p", self.axes(**self.by_class, time=times), formula, shares_with="c"),
            Parameter("c", self.axes(**self.by_class, time=times[1:]), formula),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        detection = rough_closed_detection(encounters.symbols, encounters.count)
        return self.rough_by_class(detection) | {"sigma": 0.7}

    def meaning_of(self, parameter: str) -> str:
        return _SIGMA_MEANING if parameter == "sigma" else super().meaning_of(parameter)

    def chain(self, cells: Cells, units: Units) -> Chain:
        shape = self.study.occasions, self.classes, len(units.group)
        if self.varies_by_occasion:
            first, again = cells["p"].reshape(shape), padded(cells["c"], before=0).reshape(shape)
        else:
            first = again = cells["p"] * np.ones(shape)
        # Where nobody looked, nobody was marked.
        first = first * units.sampled[:, None]
        share = self.class_shares(cells)
        if self.spec.heterogeneity:
            # Each node is a class.
            factor = anp.exp(anp.clip(_NODES * cells["sigma"], -300, 300))
            first, again = (own * factor / (1 - own + own * factor) for own in (first, again))
            share, shape = _WEIGHTS, (shape[0], len(_NODES), shape[2])
        return tabled_chain(
            [share * (1 - first[0]), share * first[0], 0],
            [[1 - first[1:], first[1:], 0], [0, 0, 1], [0, 0, 1]],
            [[1, 0], [0, 1], [1 - again, again]],
            shape,
        )

    def state_names(self) -> Sequence[Sequence[str]]:
        return [[name] * 3 for name in self.class_names("present")]

    def stages(self) -> dict[int, float | None]:
        return {0: None}

    def effective_sample_size(self, encounters: Encounters) -> float:
        return float(encounters.count.sum() * self.study.occasions)

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        is_wide = "sigma" in cells and cells["sigma"].max() * self.study.occasions**0.5 > _WIDEST
        coarse = ["sigma is so large that the sum over the animals' effects is not accurate."] * int(is_wide)
        return super().cautions(cells, encounters) + own_dots_cautions(encounters) + coarse
