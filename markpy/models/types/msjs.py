"""The multistate Jolly-Seber model, conditional on detection. docs/model.md has the definitions.

The chain's states are the M live states, then dead, then not yet entered. Its class is the occasion of
entry where S, p or Psi depends on that; otherwise there is a single class.
"""

from typing import Any, ClassVar

import numpy as np

from markpy.arrays import Array, sum_by
from markpy.blocks import Block, from_blocks
from markpy.data.encounters import NOT_SEEN, Encounters
from markpy.design.design import Cells
from markpy.design.parameters import Parameter
from markpy.hmm.chain import Chain
from markpy.hmm.forward import filtered_states, smoothed_states, state_probabilities
from markpy.models.base import Census, RoughValues, Totals
from markpy.models.batch import Batch, Units
from markpy.models.chains import over_intervals
from markpy.models.conditioning import OfDetected, own_dots_cautions, why_no_release
from markpy.models.count_errors import CountError, error_of_scaled_count, error_of_share
from markpy.models.derived import Comparison, Derived
from markpy.models.diagram import Diagram, several_states
from markpy.models.never_seen_states import never_seen_cautions
from markpy.models.rough import first_captures, rough_entries, rough_moves, rough_survival_and_detection
from markpy.models.subtraction import entry, movement, shares

# With no animal seen and p below this, a count over p is 0/0.
_UNOBSERVABLE = 1e-5
_LOSSES_AT_ONCE = 500


class MultistateJollySeber(OfDetected):
    name = "msjs"
    title = "Multistate Jolly-Seber"
    aliases = ("MSJollySeber",)
    states = ()
    has_recapture_tests = True
    splits_at_sightings = True
    population = "N_star"
    counts_states = True
    joint_shares: ClassVar = {"entry": ("pi", "pent")}
    meanings: ClassVar = {
        "S": "survival for one unit of time",
        "p": "detection",
        "Psi": "movement from one state to another",
        "pent": "entry on each occasion, given the state of entry",
        "pi": "entry in each state",
    }
    comparisons: ClassVar = {
        "abundance": Comparison(
            "Abundance by each method",
            "Animals",
            {
                "N_counts": "Method 1: count / p",
                "N_dynamics": "Method 2: from N*",
                "N_realised": "Drawn paths",
            },
        ),
        "residence": Comparison(
            "Ingress and egress, the mean first and last occasions present, and residence",
            "Occasions",
            {
                "ingress": "Ingress",
                "egress": "Egress",
                "residence1": "Residence 1",
                "residence2": "Residence 2",
            },
        ),
    }
    starter_formulas: ClassVar = {"pi": "~ stratum"}
    variance_notes: ClassVar = {
        "mark": "As in MARK, the errors of N* and the abundances hold the counts constant. They leave out "
        "the counts' own sampling variance, so they are often too small. --variance total includes it.",
        "total": "The errors of N* and the abundances include the sampling variance of the counts, which "
        "MARK's leave out.",
    }
    posterior_note = (
        "N* and the abundance from the drawn paths are draws of whole animals. Methods 1 and 2 are formulas "
        "in the parameters that hold the counts constant, so their intervals are often too narrow."
    )

    def declare_parameters(self) -> list[Parameter]:
        states, times = self.study.states, self.study.times
        by_interval = self.axes(stratum=states, cohort=times, time=times[:-1])
        return [
            Parameter("S", by_interval, "~ stratum", power=np.array(self.study.intervals)),
            Parameter("p", self.axes(stratum=states, cohort=times, time=times), "~ stratum"),
            movement(self, cohort=times, time=times[:-1]),
            entry(self, stratum=states),
            shares(self, "stratum", states),
        ]

    def rough_values(self, encounters: Encounters) -> RoughValues:
        survival, detection = rough_survival_and_detection(encounters)
        entries = first_captures(encounters)
        return {
            "S": survival,
            "p": detection,
            "Psi": rough_moves(encounters),
            "pent": rough_entries(encounters),
            "pi": entries.sum(axis=1) + entries.sum() / 20 + 1,
        }

    def state_names(self) -> tuple[str, ...]:
        return (*self.study.states, "dead", "not yet entered")

    def chain(self, cells: Cells, units: Units) -> Chain:
        occasions, states, size = self.study.occasions, len(self.study.states), len(units.group)
        classes = max(cells[name].shape[1] for name in ("S", "p", "Psi"))
        every, alive, dead, waiting = slice(None), slice(states), states, states + 1
        admits = np.eye(occasions) if classes > 1 else np.ones((occasions, 1))
        # Waiting has weight 1 for as long as entry is still to come, and entry its unconditional chance.
        waits = (np.cumsum(admits[::-1], axis=0)[::-1] > admits)[:, :, None]
        entering = self._entry(cells)[:, None] * admits[:, :, None, None]
        survival, seen = self._interval_survival(cells), cells["p"]
        initial: list[Block] = [((every, alive), entering[0]), ((every, waiting), waits[0])]
        transition: list[Block] = [
            ((every, every, alive, alive), survival[:, :, :, None] * cells["Psi"]),
            ((every, every, alive, dead), 1 - survival),
            ((every, every, dead, dead), 1.0),
            ((every, every, waiting, alive), entering[1:]),
            ((every, every, waiting, waiting), waits[1:]),
        ]
        emission: list[Block] = [
            ((every, every, np.arange(states), np.arange(states) + 1), seen),
            ((every, every, alive, NOT_SEEN), 1 - seen),
            ((every, every, slice(dead, None), NOT_SEEN), 1.0),
        ]
        return Chain(
            from_blocks((classes, states + 2, size), initial),
            from_blocks((occasions - 1, classes, states + 2, states + 2, size), transition),
            from_blocks((occasions, classes, states + 2, states + 1, size), emission),
        )

    def _entry(self, cells: Cells) -> Array:
        """(occasion, state, unit)"""
        return cells["pi"] * cells["pent"]

    def _interval_survival(self, cells: Cells) -> Array:
        """(interval, class, state, unit)"""
        return over_intervals(cells["S"], self.study.intervals)

    def why_uninformative(self, encounters: Encounters) -> str | None:
        return why_no_release(encounters)

    def effective_sample_size(self, encounters: Encounters) -> float:
        return float(encounters.count.sum())

    def totals(self, cells: Cells, batch: Batch) -> Totals:
        """Each animal detected stands for 1/p* like it, so sums over the population are weighted by that."""
        chain = self.chain(cells, batch)
        animals = batch.animals_per_unit
        population = animals / self.chance_recorded(chain, batch)
        alive, mean_p = self._presence_and_detection(chain, cells)
        seen = batch.sightings(len(self.study.states))
        occasion = np.arange(1.0, self.study.occasions + 1)
        per_unit = {
            "animals": animals,
            "population": population,
            "seen": seen,
            "unsampled": 1.0 * ~batch.sampled,
            "detection": animals * mean_p,
            "by_counts": seen / np.maximum(mean_p, 1e-100),
            "by_dynamics": population * alive - self._losses_carried_forward(chain, batch),
            "ingress": population * np.dot(occasion, np.sum(self._entry(cells), axis=1)),
            "residence1": population * np.sum(alive, axis=(0, 1)),
            "residence2": population * _sum_of_products(self._interval_survival(cells)[:, 0, 0]),
        }
        return {name: self.by_group(batch, value) for name, value in per_unit.items()}

    def count_errors(self, cells: Cells, batch: Batch) -> dict[str, CountError]:
        chain = self.chain(cells, batch)
        p_star = self.chance_recorded(chain, batch)
        alive, mean_p = self._presence_and_detection(chain, cells)
        scaled = self._is_seen(batch) / np.maximum(mean_p, 1e-100)[..., batch.unit]
        present = self._alive(smoothed_states(chain, batch.symbols, batch.unit)) * ~batch.gone[:, None]
        never_seen = batch.never_seen()
        present_unrecorded = self._alive(smoothed_states(chain, never_seen.symbols, never_seen.unit))
        scaled, present, present_unrecorded = (
            _with_state_sum(part, 0) for part in (scaled, present, present_unrecorded)
        )
        return {
            "N_star": error_of_share(1.0, p_star, batch),
            "N_counts": error_of_scaled_count(scaled, present, present_unrecorded, p_star, batch),
            "N_dynamics": error_of_share(_with_state_sum(alive, 0), p_star, batch),
        }

    def _alive(self, weights: Array) -> Array:
        """(occasion, class, any state, ...) to (occasion, live state, ...)."""
        return np.sum(weights[:, :, : len(self.study.states)], axis=1)

    def _is_seen(self, batch: Batch) -> Array:
        """(occasion, state, history)"""
        return batch.symbols[:, None] == np.arange(1, len(self.study.states) + 1)[:, None]

    def _presence_and_detection(self, chain: Chain, cells: Cells) -> tuple[Array, Array]:
        """Return the chance of being alive, and p averaged over the ages, as (occasion, state, unit)."""
        weights = state_probabilities(chain)
        # The tiny term gives a mean where no animal can be present.
        age_mix = weights[:, :, : len(self.study.states)] + 1e-200
        return self._alive(weights), np.sum(age_mix * cells["p"], axis=1) / np.sum(age_mix, axis=1)

    def _losses_carried_forward(self, chain: Chain, batch: Batch) -> Array | float:
        """Return how many of the animals lost would be alive, as (occasion, state, unit)."""
        total: Array | float = 0.0
        for start in range(0, len(batch.lost), _LOSSES_AT_ONCE):
            lost = batch.lost[start : start + _LOSSES_AT_ONCE]
            belief = filtered_states(chain, batch.symbols[:, lost], batch.unit[lost])
            alive = self._alive(belief) * batch.gone[:, None, lost]
            total += sum_by(batch.unit[lost], alive * batch.count[lost], len(batch.group))
        return total

    def derived(self, cells: Cells, totals: Totals) -> list[Derived]:
        animals = totals["animals"]
        # A group with no animals has no estimates.
        population = np.where(animals > 0, totals["population"], np.nan)
        ingress, residence1, residence2 = (
            totals[name] / population for name in ("ingress", "residence1", "residence2")
        )
        unobservable = (totals["seen"] == 0) & (totals["detection"] <= _UNOBSERVABLE * animals[:, None, None])
        by_counts = np.where(
            unobservable | (totals["unsampled"] > 0)[:, :, None], np.nan, totals["by_counts"]
        )
        by_dynamics = np.where(animals[:, None, None] > 0, totals["by_dynamics"], np.nan)
        seen = _with_state_sum(totals["seen"])
        axes = self._abundance_axes
        return [
            Derived("p_star", "p*, chance of ever being detected", animals / population, "logit"),
            Derived(
                "N_star",
                "N*, animals ever present",
                population,
                "abundance",
                seen=animals,
                is_population=True,
            ),
            Derived(
                "N_counts",
                "Abundance, method 1: count / p",
                _with_state_sum(by_counts),
                "abundance",
                axes,
                seen,
                vanished=seen == 0,
            ),
            Derived(
                "N_dynamics",
                "Abundance, method 2: N* through entry, survival and movement",
                _with_state_sum(by_dynamics),
                "abundance",
                axes,
                seen,
            ),
            Derived("ingress", "Ingress, mean occasion of entry", ingress, "wald"),
            Derived("egress", "Egress, mean last occasion present", ingress + residence1 - 1, "wald"),
            Derived("residence1", "Residence 1, egress + 1 - ingress", residence1, "wald"),
            Derived("residence2", "Residence 2, from survival by age", residence2, "wald"),
        ]

    @property
    def _abundance_axes(self) -> dict[str, tuple[Any, ...]]:
        return {"stratum": (*self.study.states, None), "time": self.study.times}

    def realised(self, census: Census) -> list[Derived]:
        alive = _with_state_sum(census.states[..., : len(self.study.states)], 2)
        title = "Abundance, counted from the drawn paths"
        return [
            Derived("N_realised", title, alive, "abundance", self._abundance_axes, expected_as="N_dynamics")
        ]

    def diagram(self) -> Diagram:
        states = self.study.states
        return several_states(states, ("S", "p"), entry="pi" if len(states) > 1 else "pent")

    def cautions(self, cells: Cells, encounters: Encounters) -> list[str]:
        cautions = []
        if not self._survival_depends_on_age_alone(cells):
            cautions.append(
                "residence2 is valid only where survival depends on age alone, and here it varies by state "
                f"or time. As in MARK, it uses S in state {self.study.states[0]}. Prefer residence1."
            )
        return cautions + never_seen_cautions(cells, encounters) + own_dots_cautions(encounters)

    def _survival_depends_on_age_alone(self, cells: Cells) -> bool:
        survival = self._interval_survival(cells)
        interval, cohort = np.tril_indices(len(survival))
        own = survival[interval, np.minimum(cohort, survival.shape[1] - 1)]
        return bool(np.allclose(own, survival[interval - cohort, 0, :1], rtol=1e-9, atol=0))


def _sum_of_products(factors: Array) -> Array:
    """Return 1 + f0 + f0 f1 + ... along the first axis."""
    total = np.ones(factors.shape[1:])
    for factor in factors[::-1]:
        total = 1 + factor * total
    return total


def _with_state_sum(by_state: Array, first: int = 1) -> Array:
    """Turn the axes (occasion, state), which start at `first`, into (state and then their sum, occasion)."""
    total = np.sum(by_state, axis=first + 1, keepdims=True)
    return np.swapaxes(np.concatenate([by_state, total], axis=first + 1), first, first + 1)
