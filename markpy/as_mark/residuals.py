"""The observed and expected frequencies of each history in each group."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from markpy.data.encounters import NOT_SEEN, Encounters, first_capture, history_strings
from markpy.likelihood.likelihood import Likelihood
from markpy.models.patterns import collapsed, patterns_of
from markpy.numerics.arrays import Array, distinct_rows, distinct_rows_in_order


class Frequencies(NamedTuple):
    histories: list[str]
    observed: Array
    """(history, group), negative for animals lost on capture."""
    expected: Array


def frequencies(likelihood: Likelihood, encounters: Encounters, betas: Array, by_record: bool) -> Frequencies:
    """Return a row for each distinct history, with the number that is expected of its cohort.

    With `by_record`, as for individual covariates, each record is a row and a cohort of its own.
    """
    group_count, history = len(encounters.study.groups), encounters.distinct_histories[1]
    keys = [encounters.lines, *encounters.covariates.T] if by_record else []
    first, row = distinct_rows_in_order(history, encounters.lost, *keys)
    if len(first) < len(np.unique(encounters.lines)):
        # MARK keeps the file's order unless it has records to pool.
        first, row = distinct_rows(-history, encounters.lost, *keys)
    observed = np.zeros((len(first), group_count))
    np.add.at(observed, (row, encounters.group), encounters.count)

    in_each_group = replace(
        encounters.subset(np.repeat(first, group_count)),
        group=np.tile(np.arange(group_count), len(first)),
        count=observed.ravel(),
    )
    probabilities, cohort = _probabilities_in_cohorts(likelihood, in_each_group, betas)
    counts = in_each_group.count
    # A group that has no animal in a record gets the probability itself.
    sizes = np.where(counts > 0, counts, 1) if by_record else np.bincount(cohort, counts)[cohort]
    return Frequencies(
        history_strings(encounters.symbols[first], encounters.study),
        np.where(encounters.lost[first, None], -observed, observed) + 0.0,
        np.nan_to_num(sizes * probabilities).reshape(observed.shape),
    )


def _probabilities_in_cohorts(
    likelihood: Likelihood, encounters: Encounters, betas: Array
) -> tuple[Array, Array]:
    """Return the probability of each row's history, and the cohort that this is conditional on."""
    model, logs = likelihood.model, _log_likelihoods(likelihood, encounters, betas)
    if not model.type.is_of_live_recaptures or model.type.given.has_cohorts:
        no_features = np.empty((0, len(logs)))
        patterns, pattern = patterns_of(encounters.group, no_features, model.schedules(encounters))
        return np.exp(logs), distinct_rows(patterns.group, patterns.start, patterns.first_stratum)[1][pattern]
    # In the Jolly-Seber types MARK conditions on first capture, whose probability is that of a loss there.
    symbols, capture = encounters.symbols, first_capture(encounters.symbols)
    to_first = np.where(np.arange(symbols.shape[1]) <= capture[:, None], symbols, np.int8(NOT_SEEN))
    lost_at_first = replace(encounters, symbols=to_first, lost=np.ones(len(logs), dtype=bool))
    with np.errstate(invalid="ignore"):
        probabilities = np.exp(logs - _log_likelihoods(likelihood, lost_at_first, betas))
    return probabilities, distinct_rows(encounters.group, capture, to_first.max(axis=1))[1]


def _log_likelihoods(likelihood: Likelihood, encounters: Encounters, betas: Array) -> Array:
    """Return what one animal of each row adds to the log-likelihood."""
    model, sizes = likelihood.model, likelihood.array_sizes
    features = likelihood.design.features(encounters.covariates)
    histories, history_of_row = collapsed(encounters, model.schedules(encounters), features)
    batches = map(histories.with_only, histories.spans(sizes.max_patterns, sizes.max_histories))
    with np.errstate(all="ignore"):
        logs = [model.log_likelihoods(likelihood.cells(betas, batch), batch) for batch in batches]
    return np.concatenate(logs)[history_of_row]
