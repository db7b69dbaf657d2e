"""What the types share in which animals of one state enter, stay a while, and leave."""

from markpy.data.encounters import Encounters
from markpy.models.chains import ENTRY_STATES
from markpy.models.conditioning import OfDetected, captures, why_no_release


class OpenPopulation(OfDetected):
    has_recapture_tests = True
    splits_at_sightings = True

    def state_names(self) -> tuple[str, ...]:
        return ENTRY_STATES

    def effective_sample_size(self, encounters: Encounters) -> float:
        return captures(encounters)

    def why_uninformative(self, encounters: Encounters) -> str | None:
        return why_no_release(encounters)
