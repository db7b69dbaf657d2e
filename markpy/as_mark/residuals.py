"""The observed and expected frequencies of each history in each group."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from markpy.data.encounters import Encounters, history_strings
from markpy.likelihood.likelihood import Likelihood
from markpy.models.patterns import collapsed
from markpy.models.saturated import cohorts_of
from markpy.numerics.arrays import Array, distinct_rows_in_order


class Frequencies(NamedTuple):
    histories: list[str]
    observed: Array
    """(history, group), negative for animals lost on capture."""
    expected: Array


def frequencies(likelihood: Likelihood, encounters: Encounters, betas: Array, by_record: bool) -> Frequencies:
    """Return a row for each distinct history, with the number expected in its cohort.

    With `by_record`, as MARK does for individual covariates, return a row for each record instead, with the
    probability of its history.
    """
    model, group_count = likelihood.model, len(encounters.study.groups)
    keys = [encounters.lines, *encounters.covariates.T] if by_record else []
    first, row = distinct_rows_in_order(encounters.distinct_histories[1], encounters.lost, *keys)
    observed = np.zeros((len(first), group_count))
    np.add.at(observed, (row, encounters.group), encounters.count)

    in_each_group = replace(
        encounters.subset(np.repeat(first, group_count)),
        group=np.tile(np.arange(group_count), len(first)),
        count=observed.ravel(),
    )
    expected = _probabilities(likelihood, in_each_group, betas)
    if not by_record:
        cohort = cohorts_of(in_each_group, model.schedules(in_each_group))[1]
        expected *= np.bincount(cohort, in_each_group.count)[cohort]
    return Frequencies(
        history_strings(encounters.symbols[first], encounters.study),
        np.where(encounters.lost[first, None], -observed, observed) + 0.0,
        expected.reshape(observed.shape),
    )


def _probabilities(likelihood: Likelihood, encounters: Encounters, betas: Array) -> Array:
    """Return the probability of each row's history, as it enters the likelihood."""
    model, sizes = likelihood.model, likelihood.array_sizes
    features = likelihood.design.features(encounters.covariates)
    histories, history_of_row = collapsed(encounters, model.schedules(encounters), features)
    batches = map(histories.with_only, histories.spans(sizes.max_patterns, sizes.max_histories))
    with np.errstate(all="ignore"):
        logs = [model.log_likelihoods(likelihood.cells(betas, batch), batch) for batch in batches]
    return np.nan_to_num(np.exp(np.concatenate(logs)))[history_of_row]
