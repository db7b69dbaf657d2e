"""Counts, some of which are structural zeros."""

from typing import ClassVar

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import Encounters
from markpy.data.measures import Measures
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.models.base import Process, RoughValues, Totals
from markpy.models.batch import Batch
from markpy.models.derived import Derived
from markpy.models.factorials import log_factorial, log_factorial_ratio
from markpy.models.measured import Measured, stacked, times_log
from markpy.models.unseen import MOST_ANIMALS
from markpy.spec.priors import Density
from markpy.spec.schema import Spec

# A dispersion this small is the Poisson's 0, to rounding.
_LEAST_DISPERSION = 1e-14


class ZeroInflated(Measured):
    name = "zero-inflated"
    title = "Zero-inflated counts"
    options = ("distribution",)
    meanings: ClassVar = {
        "zero": "being a structural zero",
        "lambda": "mean of the other counts, if Poisson or negative binomial",
        "dispersion": "if negative binomial, the variance is lambda + dispersion lambda^2",
        "p": "success in each trial, if binomial",
    }

    @classmethod
    def measures_for(cls, spec: Spec) -> Measures:
        return Measures("count", has_trials=spec.distribution == "binomial")

    def declare_parameters(self) -> list[Parameter]:
        axes, distribution = self.axes(), self.spec.distribution
        if distribution == "binomial":
            return [Parameter("zero", axes), Parameter("p", axes)]
        mean = Parameter("lambda", axes, kind="positive", scale=self.study.moments[0] or 1)
        dispersion = Parameter("dispersion", axes, kind="positive", prior=Density("half_normal", (3.0,)))
        return [Parameter("zero", axes), mean, *[dispersion] * (distribution == "negative-binomial")]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        positive = self.rough_share_positive(encounters)
        if self.study.trials:
            return {"zero": 1 - positive, "p": self.rough_success(encounters)}
        return {
            "zero": (1 - positive) / 2,
            "lambda": self.study.moments[0] / positive or 1,
            "dispersion": 0.5,
        }

    def shares(self, cells: Cells) -> list[Array]:
        return [cells["zero"], 1 - cells["zero"]]

    def class_labels(self) -> list[str]:
        return ["structural zero", "count"]

    def log_densities(self, cells: Cells, batch: Batch) -> Array:
        return stacked(
            [np.where(batch.symbols[0] > 0, -np.inf, 0.0), self._log_chances_of_counts(cells, batch)]
        )

    def _log_chances_of_counts(self, cells: Cells, batch: Batch) -> Array:
        if "p" in cells:
            return self.binomial(cells["p"][None], batch)
        count, mean = batch.symbols[0], cells["lambda"][batch.unit]
        common = times_log(count, mean) - log_factorial(count)
        if "dispersion" not in cells:
            return common - mean
        size = 1 / (cells["dispersion"][batch.unit] + _LEAST_DISPERSION)
        rising = log_factorial_ratio(size[None] - 1, count[None])[0] - count * anp.log(size)
        return common + rising - (count + size) * anp.log1p(mean / size)

    def draw_responses(self, process: Process, kind: Array, unit: Array, rng: np.random.Generator) -> Array:
        cells = {name: own[unit] for name, own in process.cells.items()}
        if "p" in cells:
            return kind * self.draw_binomial(cells["p"][None], process.units, unit, rng)
        mean = cells["lambda"]
        if "dispersion" in cells:
            size = 1 / (cells["dispersion"] + _LEAST_DISPERSION)
            mean = rng.gamma(size, mean / size)
        return kind * rng.poisson(np.minimum(mean, MOST_ANIMALS))[None]

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        if "p" in cells:
            return [
                Derived(
                    "mean", "Chance of success, with the zeros", (1 - cells["zero"]) * cells["p"], "logit"
                )
            ]
        return [
            Derived("mean", "Mean count, with the zeros", (1 - cells["zero"]) * cells["lambda"], "lognormal")
        ]
