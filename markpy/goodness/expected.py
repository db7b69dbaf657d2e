"""How often each history was seen, against how often a model expects it.

Animals with one group and schedule are a cohort. Where they differ in their covariates, a history's chance is
the mean over the cohort, as in MacKenzie and Bailey's test of occupancy models.
"""

from dataclasses import dataclass

import numpy as np

from markpy.arrays import Array, distinct_codes, distinct_rows, shared_out
from markpy.estimate.likelihood import Likelihood
from markpy.models.batch import FREE, Units, evidence_in
from markpy.models.saturated import cohorts_of, saturated_multinomial

# Every history is tried with every animal of its cohort. Past this many pairs, a sample stands for them.
_PAIRS = 200_000
_FEWEST_STAND_INS = 100
_MANY_COUNTS = 100.0


@dataclass(frozen=True)
class Expected:
    observed: Array
    """For each distinct history in each cohort."""
    log_chances: Array
    cohort_sizes: Array
    """Of each history's cohort."""
    saturated: float

    @property
    def deviance(self) -> float:
        return max(2 * (self.saturated - float(self.observed @ self.log_chances)), 0.0)

    @property
    def ratios(self) -> Array:
        """Observed over expected."""
        return self.observed / self.cohort_sizes * np.exp(np.minimum(-self.log_chances, 300))

    @property
    def pearson(self) -> float:
        """Over every possible history. One that was never seen adds its expected count."""
        return max(float(self.observed @ self.ratios - self.observed.sum()), 0.0)


def expected_at(likelihood: Likelihood, betas: Array) -> Expected:
    model, encounters = likelihood.model, likelihood.encounters
    schedules = model.schedules(encounters)
    first, cohort = cohorts_of(encounters, schedules)
    evidence = evidence_in(encounters, schedules)
    rows, history = distinct_rows(cohort, distinct_codes(evidence)[1])
    features = likelihood.design.features(encounters.covariates)
    sizes = np.bincount(cohort, encounters.count)
    # A bound, and not a count, so that a study and its replicates have the same stand-ins.
    outcomes = _MANY_COUNTS if model.study.responses else len(model.study.codes) + 1.0
    most_histories = np.minimum(sizes, outcomes ** np.sum(schedules[first] == FREE, axis=1).clip(max=30))
    allowed = max(int(_PAIRS / most_histories.sum()), _FEWEST_STAND_INS)
    stand_ins, weights = _stand_ins(cohort, features, encounters.count, allowed)
    units = Units(encounters.group[stand_ins], features[:, stand_ins], schedules[stand_ins].T)

    # Each history is paired with the run of stand-ins that its cohort has.
    runs = np.bincount(cohort[stand_ins])
    own_runs = runs[cohort[rows]]
    starts, of_pair = np.cumsum(own_runs) - own_runs, np.repeat(np.arange(len(rows)), own_runs)
    unit = (np.cumsum(runs) - runs)[cohort[rows]][of_pair] + np.arange(len(of_pair)) - starts[of_pair]
    size, each = likelihood.footprint.histories_at_once(len(stand_ins)), np.empty(len(unit))
    for pairs in np.split(np.arange(len(unit)), range(size, len(unit), size)):
        used, own_unit = np.unique(unit[pairs], return_inverse=True)
        batch = units.take(used).with_histories(evidence[rows[of_pair[pairs]]].T, own_unit)
        each[pairs] = likelihood.log_chances(betas, batch)
    return Expected(
        observed=np.bincount(history, encounters.count),
        log_chances=np.logaddexp.reduceat(each + np.log(weights)[unit], starts),
        cohort_sizes=sizes[cohort[rows]],
        saturated=saturated_multinomial(encounters, schedules),
    )


def _stand_ins(cohort: Array, features: Array, count: Array, allowed: int) -> tuple[Array, Array]:
    """Return rows, in order of cohort, and each one's share of its cohort."""
    rows, kind = distinct_rows(cohort, *features)
    weights = np.bincount(kind, count)
    for crowded in np.flatnonzero(np.bincount(cohort[rows]) > allowed):
        own = np.flatnonzero(cohort[rows] == crowded)
        weights[own] = np.bincount(shared_out(allowed, weights[own]), minlength=len(own))
    rows, weights = rows[weights > 0], weights[weights > 0]
    return rows, weights / np.bincount(cohort[rows], weights)[cohort[rows]]
