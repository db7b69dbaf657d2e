"""Leave-one-out cross-validation, by Pareto-smoothed importance sampling.

What is left out is one animal's history, given what the type conditions on, such as that it was detected.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from markpy.arrays import Array, distinct_rows
from markpy.bayes.census import in_runs
from markpy.bayes.libraries import array_stats
from markpy.bayes.result import Loo
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.terms import each_history
from markpy.progress import Count

WORST_K = 0.7
_UNKNOWN_K = 10.0
_NUMBERS_AT_ONCE = 10_000_000


def log_chances(likelihood: Likelihood, betas: Array) -> Iterator[Array]:
    """From (draw, beta), yield (draw, history) for a run of the distinct histories at a time."""
    model, footprint, histories = likelihood.model, likelihood.footprint, likelihood.histories
    most = min(max(_NUMBERS_AT_ONCE // len(betas), 1), footprint.max_histories)
    for batch in map(histories.with_only, histories.spans(footprint.max_units, most)):
        runs = in_runs(betas, footprint.numbers_in(len(batch.group), len(batch.count)))
        with np.errstate(all="ignore"):
            logs = [each_history(model, likelihood.design, model.log_chances, batch, own) for own in runs]
        yield np.concatenate(logs)


def leave_one_out(likelihood: Likelihood, betas: Array, count: Count) -> Loo:
    each: list[tuple[float, float, float]] = []
    for logs in log_chances(likelihood, betas):
        count(len(each), len(likelihood.histories.count))
        each += map(_smoothed, logs.T)
    first, kind = distinct_rows(*likelihood.encounters.traits())
    counts = np.bincount(kind, likelihood.encounters.count)
    elpd, shape, p_loo = np.transpose(each)[:, likelihood.history_of_row[first]]
    return Loo(
        elpd=counts @ elpd,
        se=error_of_sum(elpd, counts),
        p_loo=counts @ p_loo,
        worst_k=shape.max(),
        unreliable=counts @ (shape > WORST_K),
        pointwise=elpd.round(8).tolist(),
        counts=counts.tolist(),
    )


def _smoothed(logs: Array) -> tuple[float, float, float]:
    """One history's elpd, Pareto k and effective number of parameters."""
    if np.ptp(logs) < 1e-9:
        return logs[0], 0.0, 0.0
    with warnings.catch_warnings(), suppress(ValueError):
        warnings.simplefilter("ignore")
        elpd, shape, p_loo = map(float, array_stats().loo(logs[None]))
        if math.isfinite(elpd + shape + p_loo):
            return elpd, shape, p_loo
    # The tail is too short to fit, or is mostly one draw of a chain that stuck. So nothing is smoothed.
    elpd = math.log(len(logs)) - np.logaddexp.reduce(-logs)
    return elpd, _UNKNOWN_K, np.logaddexp.reduce(logs) - math.log(len(logs)) - elpd


def error_of_sum(values: Array, counts: Array) -> float:
    return math.sqrt(counts @ (values - np.average(values, weights=counts)) ** 2)


def loo_warnings(loo: Loo) -> list[str]:
    return [
        f"LOO is unreliable: {loo.unreliable:.10g} of the animals have a Pareto k above {WORST_K}, which "
        "means that the posterior rests heavily on them."
    ] * bool(loo.unreliable)
