"""Posterior predictive checks: summaries of the data against those of studies drawn from the posterior."""

import numpy as np

from markpy.arrays import Array
from markpy.bayes.result import CheckRow
from markpy.errors import listing
from markpy.estimate.likelihood import Likelihood
from markpy.progress import Count
from markpy.simulation.replicates import drawn_again, require_replicable

_EXTREME = 0.005
# With fewer, a sound model would too often be outside them all.
_ENOUGH = 100


def predictive_checks(
    likelihood: Likelihood,
    betas: Array,
    replicates: int,
    level: float,
    rng: np.random.Generator,
    count: Count,
) -> list[CheckRow]:
    """`betas` is (draw, beta). Raises NoReplicates where the study can't be simulated."""
    model = likelihood.model
    trials = Likelihood(model, likelihood.design, model.trials(likelihood.encounters))
    require_replicable(trials)
    studies = [model.statistics(trials.encounters)]
    for done, own in enumerate(betas[np.linspace(0, len(betas) - 1, replicates).astype(np.intp)]):
        count(done, replicates)
        studies.append(model.statistics(drawn_again(trials, own, rng)))
    rows = []
    for name in studies[0]:
        values = np.array([own[name] for own in studies], dtype=float)
        if values.ndim > 1:
            # Freeman and Tukey's distance from the replicates' mean table.
            roots = np.sqrt(values.reshape(len(values), -1))
            name, values = f"misfit of the {name}", np.sum((roots - roots[1:].mean(axis=0)) ** 2, axis=1)
        observed, others = values[0], values[1:]
        is_tie = np.isclose(others, observed, rtol=1e-9, atol=1e-12)
        # What the likelihood takes as given can't fail to match.
        if np.isfinite(values).all() and not is_tie.all():
            lcl, ucl = np.quantile(others, [(1 - level) / 2, (1 + level) / 2])
            share = float(np.mean(np.where(is_tie, 0.5, others > observed)))
            rows.append(
                CheckRow(
                    statistic=name, observed=observed, mean=others.mean(), lcl=lcl, ucl=ucl, p_value=share
                )
            )
    return rows


def check_warnings(rows: list[CheckRow], replicates: int) -> list[str]:
    failed = [
        own.statistic
        for own in rows
        if own.p_value < _EXTREME or (own.p_value > 1 - _EXTREME and not own.statistic.startswith("misfit"))
    ]
    text = f"The model hardly ever reproduces these, so it may not fit: {listing(failed, separator='; ')}."
    return [text] * bool(failed and replicates >= _ENOUGH)
