"""Open populations in which entry is modelled too, so that abundance or growth can be estimated."""

from dataclasses import replace

from markpy.models.conditioning import AugmentedEntry, Detected, SuperPopulation
from markpy.models.derived import AbundanceAndResidence, AugmentedDynamics, PopanDynamics, PopulationGrowth
from markpy.models.heterogeneity import EntryCohorts
from markpy.models.mark_conventions import MarkConventions, one_multinomial
from markpy.models.model_type import ModelType
from markpy.models.observation import CAPTURE, REPORTING, Detection, FirstCapture, LiveDead
from markpy.models.process import (
    PHI,
    SURVIVAL,
    Entry,
    EntryByState,
    EntryFromPool,
    Growth,
    Movement,
    Recruitment,
    Seniority,
    Survival,
)
from markpy.models.process.entry import PradelEntry
from markpy.models.sample_size import animals, captures

# docs/model.md has the definitions and their source.
MULTISTATE_JOLLY_SEBER = ModelType(
    "msjs",
    "Multistate Jolly-Seber",
    process=Survival() >> Movement() >> EntryByState(),
    observation=Detection(replace(CAPTURE, meaning="detection")),
    given=Detected(),
    heterogeneity=EntryCohorts(on=("S", "p", "Psi")),
    derived=AbundanceAndResidence(),
    sample_size=animals,
    order="S p Psi pent pi",
    # MARK's "Abundance Estimates" are those of method 2, and its estimates "without TSA" those of method 1.
    in_mark=MarkConventions(one_multinomial, derived=("N_star", "N_dynamics", "N_counts")),
    aliases=("MSJollySeber",),
    starter_formulas={"pi": "~ stratum"},
    joint_priors={"entry": ("pi", "pent")},
)

POPAN = ModelType(
    "popan",
    "POPAN Jolly-Seber",
    process=Survival(PHI) >> Entry(),
    observation=Detection(),
    given=Detected(),
    uncaught=SuperPopulation(alternative="msjs"),
    derived=PopanDynamics(),
    sample_size=captures,
    order="Phi p pent N",
    in_mark=MarkConventions(one_multinomial, derived=("B_gross", "B", "N", "N_gross")),
    starter_formulas={"N": "~ group"},
)

AUGMENTED_JOLLY_SEBER = ModelType(
    "js",
    "Jolly-Seber, data augmentation",
    process=Survival(replace(SURVIVAL, name="Phi")) >> EntryFromPool(),
    observation=Detection(),
    given=Detected(),
    uncaught=AugmentedEntry(alternative="msjs"),
    derived=AugmentedDynamics(),
    sample_size=captures,
    order="Phi p gamma",
    aliases=("Jolly-Seber",),
)

JOLLY_SEBER_WITH_RECOVERIES = replace(
    AUGMENTED_JOLLY_SEBER,
    name="jsdead",
    title="Jolly-Seber with dead recoveries, data augmentation",
    observation=LiveDead(
        FirstCapture(), replace(REPORTING, meaning="being found, for one that has just died")
    ),
    uncaught=AugmentedEntry(alternative="burnham"),
    order="Phi p gamma r",
    aliases=(),
)


def _pradel(name: str, title: str, entry: PradelEntry, order: str) -> ModelType:
    return ModelType(
        name,
        title,
        process=Survival(PHI) >> entry,
        observation=Detection(),
        given=Detected(),
        derived=PopulationGrowth(entry),
        sample_size=captures,
        order=order,
        in_mark=MarkConventions(one_multinomial),
        family="pradel",
    )


TYPES = (
    POPAN,
    AUGMENTED_JOLLY_SEBER,
    JOLLY_SEBER_WITH_RECOVERIES,
    _pradel("pradsen", "Pradel, by seniority", Seniority(), "Phi p Gamma"),
    _pradel("pradlambda", "Pradel, by growth", Growth(), "Phi p Lambda"),
    _pradel("pradrec", "Pradel, by recruitment", Recruitment(), "Phi p f"),
)
