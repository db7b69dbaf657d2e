"""The draws of a posterior, laid out as ArviZ expects."""

from collections import defaultdict
from typing import Any

import numpy as np

from markpy.arrays import Array
from markpy.bayes.columns import Column
from markpy.bayes.draws_file import Variable, as_tree
from markpy.bayes.loo import log_chances
from markpy.estimate.likelihood import Likelihood

# Of the draws times the animals. A larger table would be most of the file.
_MOST_LOG_LIKELIHOODS = 10_000_000


def tree_of(columns: list[Column], statistics: dict[str, Array]) -> Any:
    """A variable for each parameter and each derived quantity, without the values that never vary."""
    members = defaultdict(list)
    for column in (own for own in columns if own.varies):
        members[column.variable].append(column)
    posterior = {
        name: Variable(own[0].draws)
        if [column.label for column in own] == [name]
        else Variable(np.stack([column.draws for column in own], axis=2), [column.label for column in own])
        for name, own in members.items()
    }
    return as_tree(
        {"posterior": posterior, "sample_stats": {name: Variable(own) for name, own in statistics.items()}}
    )


def with_log_likelihoods(tree: Any, likelihood: Likelihood, betas: Array) -> Any:
    """Add each animal's, for ArviZ's own LOO, unless there are too many. `betas` is (chain, draw, beta)."""
    encounters = likelihood.encounters
    if (
        not encounters.has_whole_animals
        or encounters.count.sum() * betas[..., 0].size > _MOST_LOG_LIKELIHOODS
    ):
        return tree
    history = np.repeat(likelihood.history_of_row, encounters.count.astype(np.intp))
    logs = np.hstack(list(log_chances(likelihood, np.concatenate(betas))))[:, history]
    animals = Variable(logs.reshape(*betas.shape[:2], -1), np.arange(len(history)))
    return tree.assign(log_likelihood=as_tree({"log_likelihood": {"animal": animals}})["log_likelihood"])
