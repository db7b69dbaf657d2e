"""Closed populations by Huggins's likelihood, which is conditional on capture and so takes covariates."""

from typing import ClassVar

from markpy.models.closed_captures import CAPTURE_MEANINGS, ClosedCaptures
from markpy.models.conditioning import CountsDetected
from markpy.models.mixtures import PI_MEANING


class Huggins(CountsDetected, ClosedCaptures):
    name = "huggins"
    title = "Closed population, Huggins"
    family = "huggins"
    options: ClassVar[tuple[str, ...]] = ("heterogeneity",)
    meanings: ClassVar = CAPTURE_MEANINGS


class HugginsFullHeterogeneity(Huggins):
    name = "hugfullhet"
    title = "Closed population, Huggins, mixture by occasion"
    options = ("mixtures",)
    meanings: ClassVar = PI_MEANING | CAPTURE_MEANINGS


class HugginsHeterogeneity(HugginsFullHeterogeneity):
    name = "hughet"
    title = "Closed population, Huggins, mixture"
    varies_by_occasion = False
    meanings: ClassVar = PI_MEANING | {"p": "capture"}
