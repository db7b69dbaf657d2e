"""Closed populations: three kinds of capture, by each of three likelihoods, and spatial capture-recapture."""

from dataclasses import replace
from typing import NamedTuple

from markpy.models.conditioning import Augmentation, Detected, NeverCaught
from markpy.models.derived import AugmentedAbundance, CaughtAndUncaught, Density, HorvitzThompson
from markpy.models.heterogeneity import ActivityCentres, FiniteMixture, Heterogeneity, NormalEffect
from markpy.models.layout import sessions
from markpy.models.mark_conventions import MarkConventions, closed_multinomial
from markpy.models.model_type import ModelType
from markpy.models.observation import CAPTURE, ClosedCapture, FirstCapture, TrapCaptures
from markpy.models.process import ClosedPopulation
from markpy.models.sample_size import animal_occasions

CONSTANT_CAPTURE = FirstCapture(replace(CAPTURE, over=sessions))
"""One p for all the occasions, or for all those of a session, and no c."""


class _Captures(NamedTuple):
    full_name: str
    huggins_name: str
    title_ending: str
    observation: FirstCapture
    heterogeneity: Heterogeneity


_CAPTURES = (
    _Captures("closed", "huggins", "", ClosedCapture(), NormalEffect(on=("p", "c"))),
    _Captures("hetclosed", "hughet", ", mixture", CONSTANT_CAPTURE, FiniteMixture(on=("p",))),
    _Captures(
        "fullhet", "hugfullhet", ", mixture by occasion", ClosedCapture(), FiniteMixture(on=("p", "c"))
    ),
)


def _huggins(captures: _Captures) -> ModelType:
    """Conditional on capture, so that it takes individual covariates (Huggins 1989)."""
    huggins = ModelType(
        captures.huggins_name,
        f"Closed population, Huggins{captures.title_ending}",
        process=ClosedPopulation(),
        observation=captures.observation,
        given=Detected(),
        heterogeneity=captures.heterogeneity,
        derived=HorvitzThompson(),
        sample_size=animal_occasions,
        in_mark=MarkConventions(closed_multinomial),
        family="huggins",
    )
    augmented = replace(
        huggins,
        name=captures.full_name,
        title=f"Closed population, data augmentation{captures.title_ending}",
        uncaught=Augmentation(alternative="huggins, without 'augment',"),
        derived=AugmentedAbundance(),
        in_mark=MarkConventions(),
        family="augmented closed",
    )
    return replace(huggins, augmented=augmented)


def _full_likelihood(captures: _Captures) -> ModelType:
    return replace(
        _huggins(captures),
        name=captures.full_name,
        title=f"Closed population, full likelihood{captures.title_ending}",
        uncaught=NeverCaught(alternative=captures.huggins_name),
        derived=CaughtAndUncaught(),
        family="closed",
        starter_formulas={"f0": "~ group"},
    )


_IN_REGION = "N, animals with their centres in the region"

# Borchers and Efford (2008).
_SPATIAL = ModelType(
    "scr",
    "Spatial capture-recapture",
    process=ClosedPopulation(),
    observation=TrapCaptures(),
    given=Detected(),
    heterogeneity=ActivityCentres(),
    derived=Density(HorvitzThompson(_IN_REGION)),
    aliases=("secr",),
)
# Royle and Young (2008).
_AUGMENTED_SPATIAL = replace(
    _SPATIAL,
    title="Spatial capture-recapture, data augmentation",
    uncaught=Augmentation(alternative="scr, without 'augment',"),
    derived=Density(AugmentedAbundance(_IN_REGION)),
    family="augmented scr",
)

TYPES = (
    *map(_full_likelihood, _CAPTURES),
    *map(_huggins, _CAPTURES),
    replace(_SPATIAL, augmented=_AUGMENTED_SPATIAL),
)
