"""The robust design, with the full likelihood or Huggins's within each session."""

from typing import ClassVar

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array, sum_by
from markpy.data.encounters import NOT_SEEN, Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.models.base import RoughValues, Totals
from markpy.models.batch import Batch, Units
from markpy.models.count_errors import CountError
from markpy.models.derived import Derived
from markpy.models.factorials import log_factorials
from markpy.models.robust_captures import ROBUST_MEANINGS, RobustCaptures
from markpy.models.saturated import saturated_within
from markpy.models.unseen import CAUGHT, NeverCaught, Unseen, WithUnseen

_TITLE = "N, animals available in each session"


class Robust(RobustCaptures, WithUnseen):
    name = "robust"
    title = "Robust design, full likelihood"
    aliases = ("robust design",)
    options = ("unseen_covariates",)
    unseen_rests_on = ("p", "f0")
    without_unseen = "rdhuggins"
    starter_formulas: ClassVar = {"f0": "~ session"}
    meanings: ClassVar = ROBUST_MEANINGS | {"f0": "number of available animals not caught in a session"}

    def declare_parameters(self) -> list[Parameter]:
        unseen = Parameter("f0", self.axes(session=self.sessions.times), "~ session", kind="count")
        return [*super().declare_parameters(), unseen]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        return super().rough_values(encounters) | {"f0": self._caught_by_session(encounters) / 3 + 1}

    def _caught_by_session(self, encounters: Encounters) -> Array:
        """(group, session)"""
        is_caught = self.sessions.any_in(encounters.symbols.T > NOT_SEEN)
        return sum_by(encounters.group, is_caught * encounters.count, len(self.study.groups)).T

    def log_likelihoods(self, cells: Cells, batch: Batch) -> Array:
        """As in MARK, this is an open likelihood times a closed one, and both count a recapture's p*."""
        session = np.arange(len(self.sessions.times))[:, None]
        is_again = self.is_caught(batch) & (session > self.sessions.of_occasion[batch.start][batch.unit])
        again = anp.log(anp.where(is_again, self.chance_in_session(cells, batch)[:, batch.unit], 1.0))
        return super().log_likelihoods(cells, batch) + anp.sum(again, axis=0)

    def unseen(self, cells: Cells, units: Units) -> Unseen:
        return NeverCaught(cells["f0"], self.chance_in_session(cells, units))

    def saturated_log_likelihood(self, encounters: Encounters) -> float:
        return saturated_within(encounters) + log_factorials(self._caught_by_session(encounters))

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        caught, axes = totals[CAUGHT], {"time": self.sessions.times}
        return [Derived("N", _TITLE, caught + cells["f0"].T, "abundance", axes, seen=caught)]

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        return self.shared_unseen_cautions(cells, "f0")


class RobustHuggins(RobustCaptures):
    name = "rdhuggins"
    title = "Robust design, Huggins"
    meanings: ClassVar = ROBUST_MEANINGS

    def _caught_and_chance(self, cells: Cells, batch: Batch) -> tuple[Array, Array]:
        """Each is (session, unit)."""
        caught = sum_by(batch.unit, self.is_caught(batch) * batch.count, len(batch.group))
        return caught, np.where(caught != 0, self.chance_in_session(cells, batch), 1.0)

    def totals(self, cells: Cells, batch: Batch) -> Totals:
        caught, p_star = self._caught_and_chance(cells, batch)
        return {"caught": self.by_group(batch, caught), "N": self.by_group(batch, caught / p_star)}

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        caught, axes = totals["caught"], {"time": self.sessions.times}
        return [
            Derived(
                "N",
                _TITLE,
                totals["N"],
                "abundance",
                axes,
                caught,
                vanished=caught == 0,
                has_total_variance=True,
            )
        ]

    def count_errors(self, cells: Cells, batch: Batch) -> dict[str, CountError]:
        caught, p_star = self._caught_and_chance(cells, batch)
        return {"N": CountError(caught * (1 - p_star) / p_star**2)}
