"""What MARK's output files hold for a type: its saturated model, and its derived values in order.

markpy's own deviance is from the saturated form of the likelihood that was fitted. MARK's often is not, which
shifts every model's deviance by one constant. These follow real runs of MARK.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from markpy.data.encounters import Encounters, first_capture
from markpy.models.conditioning import FirstRelease, WhileMonitored
from markpy.models.conditioning.uncaught import caught_by_session
from markpy.models.saturated import cohorts_of, release_cohort_keys, saturated_within
from markpy.numerics.arrays import Array, distinct_rows
from markpy.numerics.factorials import log_factorials

if TYPE_CHECKING:
    from markpy.models.model import Model


class Saturated(NamedTuple):
    log_likelihood: float
    parameters: float
    """Their number. The deviance's degrees of freedom are this, less the fitted model's parameters."""


SaturatedModel = Callable[["Model", Encounters], Saturated]


def _count_histories(encounters: Encounters, *covariates: Array) -> int:
    keys = encounters.group, encounters.distinct_histories[1], encounters.lost, *covariates
    return len(distinct_rows(*keys)[0])


def _multinomial_log_likelihood(encounters: Encounters) -> float:
    """The animals of a group that were lost on capture have a multinomial of their own."""
    return saturated_within(encounters, encounters.lost)


def _count_release_cohorts(encounters: Encounters) -> int:
    return len(distinct_rows(encounters.group, *release_cohort_keys(encounters))[0])


def multinomial_by_cohort(model: "Model", encounters: Encounters) -> Saturated:
    """Use the saturated model of `markpy fit`, which MARK shares for releases and for known fates."""
    given, trials = model.type.given, model.type.given.trials(model, encounters)
    if isinstance(given, FirstRelease):
        parameters = _count_histories(encounters) - _count_release_cohorts(encounters)
    else:
        cohorts = len(cohorts_of(trials, model.schedules(trials))[0])
        # Known fates are a binomial for each group and interval, which counts even if nothing dies in it.
        parameters = cohorts if isinstance(given, WhileMonitored) else _count_histories(trials) - cohorts
    return Saturated(model.saturated_log_likelihood(encounters), parameters)


def one_multinomial(model: "Model", encounters: Encounters) -> Saturated:
    """Give each group one multinomial over its histories, in which a dot is a character like any other."""
    return Saturated(_multinomial_log_likelihood(encounters), _count_histories(encounters))


def site_multinomial(model: "Model", encounters: Encounters) -> Saturated:
    """In single-season occupancy, MARK allows for each group's probabilities summing to 1."""
    return Saturated(
        _multinomial_log_likelihood(encounters), _count_histories(encounters) - len(model.study.groups)
    )


def closed_multinomial(model: "Model", encounters: Encounters) -> Saturated:
    """MARK keeps the factorials of the full likelihood, even for Huggins's, which has none."""
    factorials = log_factorials(encounters.animals_by_group)
    return Saturated(_multinomial_log_likelihood(encounters) + factorials, _count_histories(encounters))


def robust_multinomial(model: "Model", encounters: Encounters) -> Saturated:
    """As for a closed population, but with a factorial for each session."""
    factorials = log_factorials(caught_by_session(model, encounters))
    return Saturated(_multinomial_log_likelihood(encounters) + factorials, _count_histories(encounters))


def no_saturated_model(model: "Model", encounters: Encounters) -> Saturated:
    """Measure the deviance from 0, as MARK also does for any type when there are individual covariates."""
    if not isinstance(model.type.given, FirstRelease):
        return Saturated(0.0, float(encounters.count.sum()))
    released = encounters.subset(first_capture(encounters.symbols) < encounters.symbols.shape[1] - 1)
    return Saturated(
        0.0, _count_histories(released, *released.covariates.T) - _count_release_cohorts(released)
    )


@dataclass(frozen=True)
class MarkConventions:
    saturated: SaturatedModel = multinomial_by_cohort
    derived: tuple[str, ...] | None = None
    """The derived quantities that MARK gives, in its order, where those are not all of the type's."""
