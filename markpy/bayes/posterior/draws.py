"""The draws of every reported value (betas, sds, reals and derived values), and the summary of each."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from markpy.bayes.priors.prior import Prior
from markpy.bayes.sampler.nuts import Chains
from markpy.design.inverse import beta_directions
from markpy.estimate.optimise.starting_values import arbitrary_point
from markpy.estimate.uncertainty.confounding import model_ridges
from markpy.estimate.uncertainty.hessian import ESTIMABILITY_TOLERANCE
from markpy.likelihood.likelihood import Likelihood
from markpy.models.derived.derivation import Derived
from markpy.numerics.arrays import Array, central_differences
from markpy.results.base import finite
from markpy.results.libraries import array_stats
from markpy.results.posterior import Marginal

_NUMBERS_PER_CHUNK = 1_000_000


def in_chunks(draws: Array, numbers_per_draw: int) -> list[Array]:
    """Split the draws along their first axis, so that the work on each chunk needs bounded memory."""
    size = max(_NUMBERS_PER_CHUNK // max(numbers_per_draw, 1), 1)
    return np.split(draws, range(size, len(draws), size))


@dataclass(frozen=True)
class Estimand:
    """One scalar that the posterior reports, with its draws."""

    table: Literal["beta", "sd", "real", "derived"]
    variable: str
    """The variable that holds it in the saved draws."""
    label: str
    keys: dict[str, Any]
    """The fields that identify its row in the table."""
    draws: Array
    """(chain, draw)"""
    is_confounded: bool = False
    is_abundance: bool = False

    @property
    def varies(self) -> bool:
        """Whether the draws are finite, and differ by more than rounding error."""
        return bool(np.isfinite(self.draws).all() and np.ptp(self.draws) > 1e-12 * np.abs(self.draws).max())


def marginal_summary(estimand: Estimand, level: float, pool_ess: float) -> Marginal:
    """Summarise the draws, with ArviZ's rank-normalised R-hat and bulk and tail ESS (Vehtari et al. 2021).

    If the draws were resampled from a first stage, `pool_ess` is its effective sample size, and its Monte
    Carlo variance is added to theirs.
    """
    draws, blank = estimand.draws, dict.fromkeys(Marginal.model_fields)
    if not np.isfinite(draws).all():
        return Marginal.model_validate(blank | {"status": "undefined"})
    if not estimand.varies:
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
            ess_bulk=finite(1 / (1 / bulk + 1 / pool_ess)),
            ess_tail=finite(1 / (1 / tail + 1 / pool_ess)),
            mcse=finite(np.sqrt(mcse**2 + sd**2 / pool_ess)),
            status="confounded" if estimand.is_confounded else "estimated",
        )


def min_relative_ess(draws: Array) -> float:
    """Return the smallest ESS per draw of any value, capped at 1. `draws` is (chain, draw, value)."""
    varying = np.moveaxis(draws, 2, 0)[np.ptp(draws, axis=(0, 1)) > 0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return float(min(np.nanmin(array_stats().ess(varying)) / varying[0].size, 1))


@dataclass(frozen=True)
class _Confounding:
    """Parameter redundancy (Catchpole and Morgan 1997) among the fixed effects.

    It belongs to the model and not to the data, so it is judged at an arbitrary point.
    """

    likelihood: Likelihood
    point: Array
    flat_directions: Array
    """(beta, direction): along these the reals change, but the probability of every history does not."""
    is_aliased: Array
    """Marks the betas whose columns of the design matrix are linearly dependent."""

    @classmethod
    def of(cls, likelihood: Likelihood, prior: Prior) -> "_Confounding":
        # Any point will do, so this doesn't depend on the user's seed.
        rng, is_fixed_effect = np.random.default_rng(0), np.count_nonzero(prior.to_betas, axis=1) > 0
        point = arbitrary_point(likelihood, rng)
        directions, null_space = beta_directions(likelihood.design, likelihood.features, is_fixed_effect)
        is_aliased = is_fixed_effect & (np.linalg.norm(null_space, axis=1) > ESTIMABILITY_TOLERANCE)
        return cls(likelihood, point, model_ridges(likelihood, point, directions, rng), is_aliased)

    def affects(self, function: Callable[[Array], Array]) -> Array:
        """Mark the elements of a function of the betas that change along a flat direction."""
        with np.errstate(all="ignore"):
            slopes = np.linalg.norm(central_differences(function, self.point, self.flat_directions), axis=1)
            return slopes > 1e-6 * np.maximum(np.abs(function(self.point)), 1e-2)

    def affects_betas(self) -> Array:
        scales = np.linalg.norm(self.likelihood.beta_directions[0], axis=1)
        return self.is_aliased | (
            np.linalg.norm(self.flat_directions, axis=1) > ESTIMABILITY_TOLERANCE * scales
        )


def estimands_of(
    likelihood: Likelihood, prior: Prior, chains: Chains, derived: list[Derived]
) -> list[Estimand]:
    """Return every value that the posterior reports. The estimates in `derived` have an axis for the draw."""
    design, confounding = likelihood.design, _Confounding.of(likelihood, prior)
    beta_draws, sd_draws = np.moveaxis(chains.betas, 2, 0), np.moveaxis(chains.sds, 2, 0)
    betas = [
        Estimand("beta", "beta", beta.label, {"label": beta.label}, draws, is_confounded)
        for beta, draws, is_confounded in zip(
            design.betas, beta_draws, confounding.affects_betas().tolist(), strict=True
        )
    ]
    sds = [
        Estimand("sd", "sd", f"sd({effect})", {"label": effect}, draws)
        for effect, draws in zip(design.random_effects, sd_draws, strict=True)
    ]
    return [
        *betas,
        *sds,
        *_reals(likelihood, chains.betas, confounding),
        *_derived(likelihood, derived, chains.betas.shape[:2], confounding),
    ]


def _reals(likelihood: Likelihood, betas: Array, confounding: _Confounding) -> Iterator[Estimand]:
    design = likelihood.design

    def values_at(points: Array) -> Array:
        with np.errstate(all="ignore"):
            return design.within_range(design.values(points, likelihood.reported_features))

    values = np.hstack(list(map(values_at, in_chunks(np.concatenate(betas), len(design.reals)))))
    reported = (values + design.offsets[:, None]).reshape(len(values), *betas.shape[:2])
    confounded = confounding.affects(lambda point: values_at(point)[:, 0]).tolist()
    for real, draws, is_confounded in zip(design.reals, reported, confounded, strict=True):
        if not real.trivial:
            keys = {"parameter": real.parameter, "label": real.label, "subtracted": real.link is None}
            yield Estimand("real", real.parameter, real.label, keys | real.keys, draws, is_confounded)


def _derived(
    likelihood: Likelihood, tables: list[Derived], shape: tuple[int, ...], confounding: _Confounding
) -> Iterator[Estimand]:
    """`shape` is (chains, draws). A count of drawn animals is confounded if its expected value is."""
    if not tables:
        return

    def expected_values(betas: Array) -> Array:
        return np.concatenate(
            [table.estimate.ravel() for table in likelihood.derived(betas, as_expected=True)]
        )

    groups, layout = likelihood.model.study.groups, likelihood.derived(confounding.point)
    ends = np.cumsum([table.estimate.size for table in layout])
    parts = np.split(confounding.affects(expected_values), ends[:-1])
    confounded = {table.quantity: part.tolist() for table, part in zip(layout, parts, strict=True)}
    for table in tables:
        name, is_abundance = table.quantity, table.interval == "abundance"
        variable = f"{name}_derived" if name in likelihood.design.real_of_cell else name
        by_value = table.estimate.reshape(len(table.estimate), -1).T.reshape(-1, *shape)
        for keys, draws, is_confounded in zip(
            table.keys(groups), by_value, confounded[table.expected_as or name], strict=True
        ):
            levels = (f"{axis} {level}" for axis, level in keys.items() if level is not None)
            label, row_keys = " ".join([name, *levels]), {"quantity": name} | keys
            yield Estimand("derived", variable, label, row_keys, draws, is_confounded, is_abundance)
