"""The parametric bootstrap: the same animals, with histories drawn from the fit, fitted again."""

from itertools import count

import numpy as np

from markpy.arrays import Array
from markpy.estimate.descent import default_directions, descend
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.result import Fit
from markpy.estimate.starts import retreat
from markpy.goodness.expected import expected_at
from markpy.goodness.result import DispersionRow, Method
from markpy.progress import Progress
from markpy.simulation.replicates import NoReplicates, drawn_again, require_replicable

_METHODS: tuple[Method, ...] = ("bootstrap_deviance", "bootstrap_pearson")
_ITERATIONS = 500
# A mean this small says that the model fits whatever it draws.
_SATURATED = 1e-3


def bootstrap_rows(
    likelihood: Likelihood, fit: Fit, replicates: int, seed: int, progress: Progress
) -> list[DispersionRow]:
    """`likelihood` is of the trials."""
    require_replicable(likelihood)
    # From the boundary itself, where the links are flat, a value could never move.
    has_edges = any(row.status == "boundary" for row in (*fit.real_rows, *fit.beta_rows))
    inside = retreat(likelihood, fit.betas) if has_edges else fit.betas
    start = inside if np.isfinite(likelihood.feasible_value(inside)) else fit.betas
    observed, simulated = _discrepancies(likelihood, fit.betas), []
    for number, rng in enumerate(np.random.default_rng(seed).spawn(replicates), 1):
        progress(f"Bootstrap: replicate {number} of {replicates}")
        again = Likelihood(likelihood.model, likelihood.design, drawn_again(likelihood, fit.betas, rng))
        simulated.append(_discrepancies(again, start))
    rows = []
    # After a loss an animal has no expected history, so Pearson's statistic has no meaning.
    # Among counts, one rare row can swamp it.
    methods = _METHODS[:1] if likelihood.encounters.gone.any() or fit.data.responses else _METHODS
    for method, own, others in zip(methods, observed, np.transpose(simulated), strict=False):
        if (mean := others.mean()) < _SATURATED:
            raise NoReplicates("the model fits every simulated study exactly, so nothing is left to test")
        rows.append(
            DispersionRow(
                method=method,
                chat=own / mean,
                statistic=own,
                expected=mean,
                p_value=(1 + np.sum(others >= own - 1e-6)) / (1 + replicates),
                se=own / mean * np.std(others / mean, ddof=1) / np.sqrt(replicates)
                if replicates > 1
                else None,
            )
        )
    return rows


def _discrepancies(likelihood: Likelihood, start: Array) -> tuple[float, float]:
    betas, iterations = start, count(1)
    if likelihood.scaling[0].size:
        betas = descend(
            likelihood, start, default_directions(likelihood), lambda *_: next(iterations) > _ITERATIONS
        )
    expected = expected_at(likelihood, betas)
    return expected.deviance, expected.pearson
