"""What the occupancy types share: a history is of a site, and counts whether or not it has a detection."""

import numpy as np

from markpy.data.encounters import NOT_SAMPLED, Encounters
from markpy.models.base import Model


class Sites(Model):
    subject = "sites"
    has_losses = False

    def stages(self) -> dict[int, float | None]:
        return {0: None}

    def effective_sample_size(self, encounters: Encounters) -> float:
        """The sites that were ever visited."""
        return float(encounters.count @ np.any(encounters.symbols != NOT_SAMPLED, axis=1))
