"""Site occupancy. A history is that of a site, and counts whether or not it has a detection."""

from dataclasses import replace

import numpy as np

from markpy.models.declaration import Along, Declaration, Start
from markpy.models.derived import OccupancyChange, ProductOf
from markpy.models.heterogeneity import FiniteMixture
from markpy.models.layout import session_times
from markpy.models.mark_conventions import (
    MarkConventions,
    no_saturated_model,
    one_multinomial,
    site_multinomial,
)
from markpy.models.model_type import ModelType
from markpy.models.observation import (
    CAPTURE,
    BinomialDetections,
    Detection,
    UncertainSecondState,
    WithinSessions,
)
from markpy.models.process import (
    Availability,
    ImpliedColonisation,
    ImpliedExtinction,
    Turnover,
    TwoOccupiedStates,
    TwoStates,
)
from markpy.models.process.static import OCCUPANCY
from markpy.models.rough_estimates import rough_positive
from markpy.models.sample_size import site_sessions

_DETECTION = Detection(replace(CAPTURE, meaning="detection at an occupied site"))
_OCCUPANCY = ProductOf("Psi", "Occupancy", ("Psi",))

_BY_METHOD = ModelType(
    "occupancy",
    "Occupancy, by method of detection",
    process=TwoStates(replace(OCCUPANCY, start=rough_positive)),
    observation=BinomialDetections(),
    derived=_OCCUPANCY,
    order="p Psi",
    family="occupancy by method",
)

SINGLE_SEASON = ModelType(
    "occupancy",
    "Occupancy",
    process=TwoStates(),
    observation=_DETECTION,
    derived=_OCCUPANCY,
    order="p Psi",
    in_mark=MarkConventions(site_multinomial),
    family="occupancy",
    subject="sites",
    for_counts=_BY_METHOD,
)

# Royle (2006).
MIXTURE = replace(
    SINGLE_SEASON,
    name="occuphet",
    title="Occupancy, mixture",
    heterogeneity=FiniteMixture(on=("p",)),
    for_counts=None,
)

MULTISTATE = ModelType(
    "msoccupancy",
    "Multistate occupancy",
    process=TwoOccupiedStates(),
    observation=UncertainSecondState(),
    derived=ProductOf("Psi1_Psi2", "Psi1 x Psi2, occupancy in state 2", ("Psi1", "Psi2")),
    in_mark=MarkConventions(one_multinomial),
    subject="sites",
)

MULTI_SCALE = ModelType(
    "multscalocc",
    "Multi-scale occupancy",
    process=TwoStates(replace(OCCUPANCY, meaning="occupancy of the site")) >> Availability(),
    observation=WithinSessions(Detection(replace(CAPTURE, meaning="detection when available", start=0.5))),
    derived=ProductOf("Psi_Theta", "Psi x Theta, occupied and available", ("Psi", "Theta")),
    in_mark=MarkConventions(no_saturated_model, derived=()),
    subject="sites",
)


def _dynamic(name: str, rates: str, occupancy: Declaration, turnover: Turnover) -> ModelType:
    return ModelType(
        name,
        f"Dynamic occupancy, by {rates}",
        process=TwoStates(occupancy) >> turnover,
        observation=WithinSessions(Detection(replace(_DETECTION.p, start=0.5))),
        derived=OccupancyChange(turnover),
        sample_size=site_sessions,
        in_mark=MarkConventions(one_multinomial),
        family="dynamic occupancy",
        subject="sites",
    )


def _trend(change: float) -> Start:
    """Start occupancy with a trend, so that the implied rate is above 0 even if the other is fixed at 0."""
    return lambda model, _: Along(
        0.5 + change * np.linspace(-1, 1, len(model.layout.session_times)), ("time",)
    )


_IN_FIRST_SESSION = Declaration("Psi", "occupancy in the first session")
_RISING, _FALLING = (Declaration("Psi", "occupancy", session_times, start=_trend(by)) for by in (0.05, -0.05))

TYPES = (
    SINGLE_SEASON,
    MIXTURE,
    MULTISTATE,
    MULTI_SCALE,
    replace(
        _dynamic("rdoccupeg", "extinction and colonisation", _IN_FIRST_SESSION, Turnover()),
        aliases=("dynamic occupancy",),
    ),
    _dynamic("rdoccuppe", "occupancy and extinction", _RISING, ImpliedColonisation()),
    _dynamic("rdoccuppg", "occupancy and colonisation", _FALLING, ImpliedExtinction()),
)
