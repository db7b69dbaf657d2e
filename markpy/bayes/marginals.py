"""One value's draws, summarised, with ArviZ's diagnostics."""

import warnings

import numpy as np

from markpy.arrays import Array
from markpy.bayes.columns import Column
from markpy.bayes.libraries import array_stats
from markpy.bayes.result import Marginal
from markpy.estimate.records import finite


def marginal(column: Column, level: float, most_ess: float) -> Marginal:
    """`most_ess` is that of any pool which the draws were taken from, whose own error adds to theirs."""
    draws, blank = column.draws, dict.fromkeys(Marginal.model_fields)
    if not np.isfinite(draws).all():
        return Marginal.model_validate(blank | {"status": "undefined"})
    if not column.varies:
        value = dict.fromkeys(("mean", "median", "lcl", "ucl"), float(draws[0, 0]))
        return Marginal.model_validate(blank | value | {"sd": 0.0, "status": "fixed"})
    lcl, median, ucl = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2])
    stats = array_stats()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sd, rhat, mcse = draws.std(ddof=1), stats.rhat(draws), stats.mcse(draws)
        bulk, tail = stats.ess(draws), stats.ess(draws, method="tail", prob=(0.05, 0.95))
        return Marginal(
            mean=finite(draws.mean()),
            sd=finite(sd),
            median=median,
            lcl=lcl,
            ucl=ucl,
            rhat=finite(rhat),
            ess_bulk=finite(1 / (1 / bulk + 1 / most_ess)),
            ess_tail=finite(1 / (1 / tail + 1 / most_ess)),
            mcse=finite(np.sqrt(mcse**2 + sd**2 / most_ess)),
            status="confounded" if column.is_confounded else "estimated",
        )


def least_efficiency(draws: Array) -> float:
    """From (chain, draw, value): the effective draws for each real one, and no more than 1."""
    varying = np.moveaxis(draws, 2, 0)[np.ptp(draws, axis=(0, 1)) > 0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return float(min(np.nanmin(array_stats().ess(varying)) / varying[0].size, 1))
