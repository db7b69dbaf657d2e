"""Studies in which deaths are observed: dead recoveries, known fates and nests."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from markpy.data.encounters import NOT_SEEN, Encounters
from markpy.models.conditioning import FirstFound, FirstRelease, WhileMonitored
from markpy.models.derived import CumulativeSurvival
from markpy.models.layout import intervals_by_end
from markpy.models.mark_conventions import MarkConventions, no_saturated_model
from markpy.models.model_type import ModelType
from markpy.models.observation import RECAPTURE, Detection, KnownFates, LiveDead, NestVisits
from markpy.models.observation.nest_visits import FAILED
from markpy.models.process import SURVIVAL, Fidelity, Movement, Survival, SurvivalAndRecovery

if TYPE_CHECKING:
    from markpy.models.model import Model

BURNHAM = ModelType(
    "burnham",
    "Live and dead encounters (Burnham)",
    process=Survival() >> Fidelity(),
    observation=LiveDead(Detection(RECAPTURE)),
    given=FirstRelease(),
    order="S p r F",
    aliases=("Both",),
)

MULTISTATE_LIVE_DEAD = ModelType(
    "mslivedead",
    "Multistate live and dead encounters",
    process=Survival() >> Movement(),
    observation=LiveDead(Detection(RECAPTURE)),
    given=FirstRelease(),
    order="S p Psi r",
    default_formulas={"S": "~ 1", "p": "~ 1", "r": "~ 1"},
    starter_formulas={"S": "~ stratum", "p": "~ stratum"},
)

SEBER = ModelType(
    "seber",
    "Dead recoveries (Seber)",
    process=Survival(replace(SURVIVAL, start=0.5)),
    observation=LiveDead(),
    given=FirstRelease(),
    aliases=("Recovery", "Dead"),
    family="recoveries",
)

BROWNIE = ModelType(
    "brownie",
    "Dead recoveries (Brownie)",
    process=SurvivalAndRecovery(),
    observation=LiveDead(r=None),
    given=FirstRelease(),
    family="recoveries",
)


def _mayfield_survival(model: "Model", encounters: Encounters) -> float:
    """Return one minus the deaths over the exposure (Mayfield 1961), kept off 0 and 1."""
    symbols = encounters.symbols
    is_death = symbols == FAILED if model.type.coding == "nest" else symbols[:, 1::2] > NOT_SEEN
    return 1 - (encounters.count @ np.any(is_death, axis=1) + 0.5) / (
        model.effective_sample_size(encounters) + 1
    )


KNOWN_FATE = ModelType(
    "known",
    "Known fate",
    process=Survival(replace(SURVIVAL, over=intervals_by_end, start=_mayfield_survival)),
    observation=KnownFates(),
    given=WhileMonitored(),
    derived=CumulativeSurvival("Survival through the whole study"),
    subject="fates",
)

_DAILY_SURVIVAL = replace(
    SURVIVAL,
    meaning="survival for one day",
    start=_mayfield_survival,
    shorthands={"NestAge": "I(AgeDay1 + Time)"},
)

NEST = ModelType(
    "nest",
    "Nest survival",
    process=Survival(_DAILY_SURVIVAL, alive="active", dead="failed"),
    observation=NestVisits(),
    given=FirstFound(),
    derived=CumulativeSurvival("Survival through the whole season"),
    in_mark=MarkConventions(no_saturated_model),
    subject="fates",
)

TYPES = (BURNHAM, MULTISTATE_LIVE_DEAD, SEBER, BROWNIE, KNOWN_FATE, NEST)
