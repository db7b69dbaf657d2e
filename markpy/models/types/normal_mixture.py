"""A mixture of normal distributions."""

import math
from itertools import permutations
from typing import ClassVar

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array, shared_out
from markpy.data.encounters import Encounters
from markpy.data.measures import Measures
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.models.base import Process, RoughValues
from markpy.models.batch import Batch
from markpy.models.measured import Measured
from markpy.models.mixtures import PI_MEANING, Classed
from markpy.models.statistics import Statistics, histogram, moments

# Without such a limit the likelihood has no maximum, since a class can shrink onto one row.
_NARROWEST = 0.05


class NormalMixture(Classed, Measured):
    name = "mixture"
    title = "Normal mixture"
    options = ("mixtures",)
    measures = Measures("number")
    is_discrete = False
    order_of_classes = "from the lowest mean to the highest"
    meanings: ClassVar = PI_MEANING | {"mu": "mean", "sigma": "standard deviation"}

    @property
    def has_limits(self) -> bool:
        spec = self.spec
        formula = spec.parameters["sigma"].formula if "sigma" in spec.parameters else None
        return self.classes > 1 and (spec.pims is not None or "".join((formula or "~1").split()) != "~1")

    def declare_parameters(self) -> list[Parameter]:
        axes, (centre, scale) = self.axes(**self.by_class), self.study.moments
        return [
            *self.class_parameters(),
            Parameter("mu", axes, "~ 0 + mixture", centre, kind="location", centre=centre, scale=scale or 1),
            Parameter("sigma", axes, start=scale or 1, kind="positive", scale=scale or 1),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        values, scale = self.responses(encounters)[:, 0], self.study.moments[1] or 1
        order = np.argsort(values, kind="stable")
        quantiles = values[order[shared_out(self.classes, encounters.count[order])]]
        # Classes that start alike stay alike, and tied values can make them so.
        apart = scale * (np.arange(self.classes) - (self.classes - 1) / 2) / 100
        return {"pi": 1.0, "mu": quantiles + apart, "sigma": scale / self.classes}

    def shares(self, cells: Cells) -> Array:
        return cells["pi"]

    def class_labels(self) -> list[str]:
        return self.class_names("")

    def log_densities(self, cells: Cells, batch: Batch) -> Array:
        mean, deviation = cells["mu"][:, batch.unit], cells["sigma"][:, batch.unit]
        return -(((batch.symbols - mean) / deviation) ** 2 + math.log(2 * math.pi)) / 2 - anp.log(deviation)

    def draw_responses(self, process: Process, kind: Array, unit: Array, rng: np.random.Generator) -> Array:
        mean, deviation = (process.cells[name][kind, unit] for name in ("mu", "sigma"))
        # To a thousandth of a standard deviation or finer, which keeps a file short.
        return rng.normal(mean, deviation).round(3 - math.floor(math.log10(max(deviation.min(), 1e-9))))[None]

    def slack(self, cells: Cells) -> Array:
        one, other = np.array(list(permutations(range(self.classes), 2))).T
        deviations = cells["sigma"]
        return (deviations[one] - _NARROWEST * deviations[other]) / (deviations[one] + deviations[other])

    def class_order(self, cells: Cells) -> list[int]:
        means = (cells["mu"].mean(axis=1) - self.study.moments[0]) / (self.study.moments[1] or 1)
        return np.lexsort([cells["sigma"].mean(axis=1), means.round(6)]).tolist()

    def why_uninformative(self, encounters: Encounters) -> str | None:
        distinct = len(encounters.distinct_histories[0])
        return None if distinct > self.classes else "there are no more distinct values than classes"

    def saturated_log_likelihood(self, encounters: Encounters) -> float:
        return 0.0

    def statistics(self, encounters: Encounters) -> Statistics:
        values, count = self.responses(encounters)[:, 0], encounters.count
        mean, deviation = moments(values, count)
        centre, scale = self.study.moments
        return {
            "skewness": float(np.average((values - mean) ** 3, weights=count) / deviation**3),
            "smallest": values.min(),
            "largest": values.max(),
            "rows by their values": histogram(4 * (values - centre) / scale + 12, 24, encounters),
        }

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        is_held = self.has_limits and bool(self.slack(cells).min() < 1e-3)
        return super().cautions(cells, encounters) + is_held * [
            f"One class is held at the least sigma allowed, {_NARROWEST:g} of the largest. It has probably "
            "shrunk onto a few equal values. Share sigma, or use fewer classes."
        ]
