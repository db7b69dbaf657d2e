"""The robust design: a population that is closed within sessions, and open between them."""

from dataclasses import replace

from markpy.models.conditioning import FirstSession, NeverCaughtBySession, RecapturedSessions
from markpy.models.derived import SessionAbundance, SessionHorvitzThompson
from markpy.models.heterogeneity import SessionMixture
from markpy.models.mark_conventions import MarkConventions, robust_multinomial
from markpy.models.model_type import ModelType
from markpy.models.observation import ClosedCapture, WithinSessions
from markpy.models.process import Movement, Survival, TemporaryEmigration
from markpy.models.types.closed import CONSTANT_CAPTURE

_CAPTURE = ClosedCapture(
    p=replace(ClosedCapture.p, meaning="first capture in a session"),
    c=replace(ClosedCapture.c, meaning="recapture within a session"),
)

HUGGINS = ModelType(
    "rdhuggins",
    "Robust design, Huggins",
    process=Survival() >> TemporaryEmigration(),
    observation=WithinSessions(_CAPTURE),
    given=FirstSession(),
    derived=SessionHorvitzThompson(),
    in_mark=MarkConventions(robust_multinomial),
    family="robust huggins",
)

HUGGINS_MIXTURE = replace(
    HUGGINS,
    name="rdhhet",
    title="Robust design, Huggins, mixture",
    observation=WithinSessions(CONSTANT_CAPTURE),
    heterogeneity=SessionMixture(on=("p",)),
    order="S GammaDoublePrime GammaPrime pi p",
)

HUGGINS_MIXTURE_BY_OCCASION = replace(
    HUGGINS,
    name="rdhfhet",
    title="Robust design, Huggins, mixture by occasion",
    heterogeneity=SessionMixture(on=("p", "c")),
    order="S GammaDoublePrime GammaPrime pi p c",
)

# Nichols and Coffman (1999).
HUGGINS_MULTISTATE = replace(
    HUGGINS,
    name="hcrdms",
    title="Multistate robust design, Huggins",
    process=Survival() >> Movement(),
    # Its likelihood is of histories with states, so it can't be compared with the others.
    family="",
)


def _full_likelihood(huggins: ModelType, name: str, aliases: tuple[str, ...] = ()) -> ModelType:
    return replace(
        huggins,
        name=name,
        title=huggins.title.replace("Huggins", "full likelihood"),
        uncaught=NeverCaughtBySession(alternative=huggins.name),
        extra_terms=(RecapturedSessions(),),
        derived=SessionAbundance(),
        order=f"{huggins.order} f0" if huggins.order else "",
        aliases=aliases,
        family="robust" if huggins.family else "",
    )


TYPES = (
    _full_likelihood(HUGGINS, "robust", ("robust design",)),
    _full_likelihood(HUGGINS_MIXTURE, "rdhet"),
    _full_likelihood(HUGGINS_MIXTURE_BY_OCCASION, "rdfullhet"),
    HUGGINS,
    HUGGINS_MIXTURE,
    HUGGINS_MIXTURE_BY_OCCASION,
    _full_likelihood(HUGGINS_MULTISTATE, "crdms"),
    HUGGINS_MULTISTATE,
)
