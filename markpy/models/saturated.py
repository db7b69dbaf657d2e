"""The log-likelihood of the saturated model, from which the deviance is measured."""

import numpy as np

from markpy.data.encounters import Encounters, first_capture
from markpy.numerics.arrays import Array, distinct_codes, distinct_rows


def cohorts_of(encounters: Encounters, schedules: Array) -> tuple[Array, Array]:
    """Return a row for each set of animals with one group and schedule, and the set that each row is in."""
    return distinct_rows(encounters.group, distinct_codes(schedules)[1])


def release_cohort_keys(encounters: Encounters) -> tuple[Array, Array, Array]:
    """Return each row's occasion and state of release, and whether it was lost on capture.

    As in MARK, a cohort's losses on capture are a cohort of their own.
    """
    release = first_capture(encounters.symbols)
    return release, encounters.symbols[np.arange(len(release)), release], encounters.lost


def saturated_multinomial(encounters: Encounters, schedules: Array) -> float:
    """Fit one multinomial for each group and schedule.

    Without losses this is the sum of w ln(w / M), for frequencies w in a cohort of M. It is taken occasion by
    occasion, so that an animal lost on capture counts only until it is lost, as it does in the fitted model.
    """
    _, past = cohorts_of(encounters, schedules)
    total = 0.0
    for symbols, gone in zip(encounters.symbols.T, encounters.after_loss.T, strict=True):
        _, so_far = distinct_rows(past, symbols)
        count, remains = np.where(gone, 0.0, encounters.count), ~gone
        proportion = np.bincount(so_far, count)[so_far[remains]] / np.bincount(past, count)[past[remains]]
        total += float(count[remains] @ np.log(proportion))
        past = so_far
    return total


def saturated_within(encounters: Encounters, *keys: Array) -> float:
    """Return the sum of w ln(w / R), where R counts the animals of a group that are alike in the keys."""
    _, cohort = distinct_rows(encounters.group, *keys)
    _, history = distinct_rows(cohort, encounters.distinct_histories[1])
    count = encounters.count
    return float(count @ np.log(np.bincount(history, count)[history] / np.bincount(cohort, count)[cohort]))
