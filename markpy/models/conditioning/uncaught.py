"""Full likelihoods, which have a term for the animals never caught.

A group has one population, or in a robust design one for each stratum and session.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

import autograd.numpy as anp
import numpy as np

from markpy.data.encounters import Encounters, first_capture
from markpy.design.design import Cells
from markpy.limits import MAX_NUMBER
from markpy.models.declaration import Along, Declaration
from markpy.models.layout import Layout, sessions
from markpy.models.part import Part
from markpy.models.patterns import HistoryBatch, Patterns
from markpy.models.rough_estimates import rough_detection, rough_survival
from markpy.models.saturated import saturated_within
from markpy.models.session_captures import is_caught_in_session, session_capture_probabilities
from markpy.numerics.arrays import Array, sum_by
from markpy.numerics.factorials import log_factorial_ratio, log_factorials

if TYPE_CHECKING:
    from markpy.models.model import Model

# This keeps the probability of being missed above 0 where rounding, or a fixed value, makes capture certain.
ROUNDING = 1e-14


class Uncaught(Protocol):
    """The animals never caught, at given values of the parameters. Each array is (population, pattern)."""

    def log_likelihoods(self, caught: Array) -> Array: ...

    def log_expected_caught(self) -> Array: ...

    def draw(self, caught: Array, rng: np.random.Generator) -> Array: ...


@dataclass(frozen=True)
class UncaughtTerm(Part, ABC):
    alternative: str
    """The type to suggest where a covariate would be needed for the animals never caught."""

    @property
    @abstractmethod
    def is_given_detection(self) -> bool:
        """Whether this multiplies the likelihood conditional on detection, and not the unconditional one."""

    @abstractmethod
    def uncaught(self, model: "Model", cells: Cells, patterns: Patterns) -> Uncaught: ...

    def is_caught(self, model: "Model", symbols: Array) -> Array:
        """From (character, history), mark where each history is caught, as (population, history)."""
        return np.ones((1, symbols.shape[1]))

    def caught(self, model: "Model", batch: HistoryBatch) -> Array:
        """Count the animals caught, as (group, population)."""
        counts = self.is_caught(model, batch.symbols) * batch.count
        return sum_by(batch.group[batch.pattern], counts, len(model.study.groups)).T

    def parameters_needed(self, model: "Model") -> list[str]:
        """Name the parameters that apply to the animals never caught, whose covariates are unknown."""
        after_capture = model.observation.recapture_parameters
        return [parameter.name for parameter in model.parameters if parameter.name not in after_capture]

    def log_constant(self, model: "Model", encounters: Encounters) -> float:
        """Return any term that MARK adds to the log-likelihood, and that no parameter affects."""
        return 0.0

    def saturated_log_likelihood(self, model: "Model", encounters: Encounters) -> float:
        return model.type.given.saturated_log_likelihood(model, encounters)


class _EstimatedNumber(NamedTuple):
    number: Array
    capture_probability: Array

    def log_likelihoods(self, caught: Array) -> Array:
        """Return f0 ln(1 - p*) + ln (M + f0)! - ln f0!, where M animals were caught."""
        log_missed = anp.log1p(-self.capture_probability * (1 - ROUNDING))
        return self.number * log_missed + log_factorial_ratio(self.number, caught)

    def log_expected_caught(self) -> Array:
        return np.log(self.number * self.capture_probability / (1 - self.capture_probability))

    def draw(self, caught: Array, rng: np.random.Generator) -> Array:
        """Return the number never caught, as whole animals."""
        return np.minimum(self.number, MAX_NUMBER).round()


def _rough_never_caught(model: "Model", encounters: Encounters) -> Along:
    missed = (1 - rough_detection(model, encounters)) ** model.study.occasions
    return Along(encounters.animals_by_group * missed / (1 - missed) + 1, ("group",))


class NeverCaught(UncaughtTerm):
    """Their number is a parameter, f0, of a multinomial likelihood (Darroch 1958; Otis et al. 1978)."""

    is_given_detection = False
    number = Declaration("f0", "number of animals never caught", start=_rough_never_caught, kind="count")

    def uncaught(self, model: "Model", cells: Cells, patterns: Patterns) -> Uncaught:
        return _EstimatedNumber(cells[self.number.name][None], model.p_star(cells, patterns)[None])

    def saturated_log_likelihood(self, model: "Model", encounters: Encounters) -> float:
        """Include the factorials that the fitted likelihood has.

        For POPAN, MARK leaves them out of the saturated model, so its deviance can be negative.
        """
        factorials = log_factorials(encounters.animals_by_group) + self.log_constant(model, encounters)
        return super().saturated_log_likelihood(model, encounters) + factorials

    def warnings(self, model: "Model", cells: Cells, encounters: Encounters) -> list[str]:
        numbers = cells[self.number.name].reshape(-1, len(model.study.groups))
        if numbers.shape[1] == 1 or np.any(numbers != numbers[:, :1]) or not numbers.any():
            return []
        return [
            "Every group is taken to have the same number of animals never caught, however large it is. "
            f"If that is not meant, put group in the formula for {self.number.name}."
        ]


def _rough_super_population(model: "Model", encounters: Encounters) -> Along:
    survival, detection = rough_survival(model, encounters), rough_detection(model, encounters)
    missed_per_caught = (1 - survival) * (1 - detection) / detection
    return Along(missed_per_caught * encounters.animals_by_group + 1, ("group",))


class SuperPopulation(NeverCaught):
    """POPAN's N. As in MARK, the link is for the number never caught, and the rest are added to that."""

    options = ("unseen_covariates",)
    number = Declaration(
        "N",
        "super-population: the animals present on any occasion",
        start=_rough_super_population,
        kind="population",
    )

    def log_constant(self, model: "Model", encounters: Encounters) -> float:
        cohort = encounters.group * model.study.occasions + first_capture(encounters.symbols)
        return -log_factorials(np.bincount(cohort, encounters.count))


def caught_by_session(model: "Model", encounters: Encounters) -> Array:
    """Return (group, stratum, session)."""
    counts = is_caught_in_session(model.layout, encounters.symbols.T) * encounters.count
    return np.moveaxis(sum_by(encounters.group, counts, len(model.study.groups)), -1, 0)


def _rough_missed_by_session(model: "Model", encounters: Encounters) -> Along:
    return Along(caught_by_session(model, encounters) / 3 + 1, ("group", "stratum", "session"))


class NeverCaughtBySession(NeverCaught):
    """Each session of a robust design is a closed population, with its own f0 in each stratum."""

    options = ("unseen_covariates",)
    number = Declaration(
        "f0",
        "number of available animals not caught in a session",
        sessions,
        by=("stratum",),
        start=_rough_missed_by_session,
        kind="count",
    )

    def declare(self, layout: Layout) -> Sequence[Declaration]:
        return [replace(self.number, formula="~ 0 + stratum:session" if layout.has_strata else "~ session")]

    def uncaught(self, model: "Model", cells: Cells, patterns: Patterns) -> Uncaught:
        shape, p_star = (-1, len(patterns.group)), session_capture_probabilities(model, cells, patterns)
        return _EstimatedNumber(anp.reshape(cells["f0"], shape), anp.reshape(p_star, shape))

    def is_caught(self, model: "Model", symbols: Array) -> Array:
        return is_caught_in_session(model.layout, symbols).reshape(-1, symbols.shape[1])

    def parameters_needed(self, model: "Model") -> list[str]:
        between_sessions = {
            declared.name for step in model.type.process.steps for declared in step.declarations
        }
        return [name for name in super().parameters_needed(model) if name not in between_sessions]

    def saturated_log_likelihood(self, model: "Model", encounters: Encounters) -> float:
        return saturated_within(encounters) + log_factorials(caught_by_session(model, encounters))


class ExtraTerm(Part, ABC):
    """A further factor in the likelihood of each history."""

    @abstractmethod
    def log_likelihoods(self, model: "Model", cells: Cells, batch: HistoryBatch) -> Array:
        """Return (history,)."""


class RecapturedSessions(ExtraTerm):
    """MARK's full robust design multiplies an open likelihood by a closed one for each session.

    Both hold p* for a session in which a marked animal is caught again. The HMM has it once, so this adds it.
    """

    def log_likelihoods(self, model: "Model", cells: Cells, batch: HistoryBatch) -> Array:
        layout = model.layout
        first_session = layout.session_of_character[batch.start][batch.pattern]
        is_later = np.arange(len(layout.session_times))[:, None] > first_session
        is_recaptured = is_caught_in_session(layout, batch.symbols) & is_later
        p_star = session_capture_probabilities(model, cells, batch)[..., batch.pattern]
        return anp.sum(anp.log(anp.where(is_recaptured, p_star, 1.0)), axis=(0, 1))
