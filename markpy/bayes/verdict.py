"""Whether the draws can be trusted, and what else a reader of them should know."""

from collections.abc import Sequence

import numpy as np

from markpy.bayes.columns import Column
from markpy.bayes.result import Marginal, Sampler
from markpy.errors import listing
from markpy.estimate.likelihood import Likelihood
from markpy.models.augmentation import NEARLY_ALL, Augmented, too_few_zeros

# As Vehtari and others (2021) advise.
_WORST_RHAT = 1.01
_LEAST_ESS = 400
_MOST_DIVERGENT = 0.001
_MOST_NEAR_M = 0.01

Judged = Sequence[tuple[Column, Marginal]]


def worst_rhat(rows: Judged) -> float | None:
    return max((own.rhat for _, own in rows if own.rhat is not None), default=None)


def least_ess(rows: Judged) -> float | None:
    return min((_ess(own) for _, own in rows if own.ess_bulk is not None), default=None)


def _ess(row: Marginal) -> float:
    return min(own for own in (row.ess_bulk, row.ess_tail, np.inf) if own is not None)


def _named(columns: list[Column]) -> str:
    """Real and derived values say more to a reader than betas."""
    ordered = sorted(columns, key=lambda own: own.table == "beta")
    return listing(dict.fromkeys(own.label for own in ordered), limit=5)


def failures(rows: Judged, sampler: Sampler, has_limits: bool) -> list[str]:
    """Any of these means that the chains have not converged."""
    found = []
    if apart := [column for column, own in rows if (own.rhat or 0) > _WORST_RHAT]:
        found.append(
            f"The chains disagree: R-hat is up to {sampler.worst_rhat:.3f}, and is above {_WORST_RHAT} for "
            f"{_named(apart)}. Raise --draws and --warmup. If it stays, the posterior may have several modes."
        )
    if few := [column for column, own in rows if _ess(own) < _LEAST_ESS]:
        found.append(
            f"There are too few effective draws: as few as {sampler.least_ess:.0f}, and under {_LEAST_ESS} "
            f"for {_named(few)}. Raise --draws"
            + ", or use one stage." * (sampler.stages > 1)
            + "." * (sampler.stages < 2)
        )
    if sampler.divergences > _MOST_DIVERGENT * sampler.transitions:
        found.append(_about_divergences(sampler, has_limits))
    return found


def _about_divergences(sampler: Sampler, has_limits: bool) -> str:
    nearer = 1 - (1 - sampler.target_accept) / 4
    return (
        f"{sampler.divergences} of {sampler.transitions} transitions diverged, so part of the posterior may "
        f"have been missed. Try --target-accept {nearer:.4g}, or stronger priors."
    ) + has_limits * (
        " A step past one of this model's limits also counts, however small. The logit link, and mlogit for "
        "a set that sums to 1, keep within theirs."
    )


def cautions(likelihood: Likelihood, rows: Judged, sampler: Sampler) -> list[str]:
    found, columns = [], [column for column, own in rows if own.status in ("estimated", "confounded")]
    if 0 < sampler.divergences <= _MOST_DIVERGENT * sampler.transitions:
        found.append(_about_divergences(sampler, likelihood.is_constrained))
    if confounded := [own for own in columns if own.is_confounded]:
        found.append(
            f"The data can't separate these, so their posteriors rest on the priors whatever the number "
            f"of animals: {_named(confounded)}."
        )
    if heavy := [own for own in columns if own.is_abundance and _has_heavy_tail(own)]:
        found.append(
            f"These have such long upper tails that their means and SDs are unstable, and may be infinite: "
            f"{_named(heavy)}. Use the median and the interval."
        )
    if isinstance(model := likelihood.model, Augmented):
        sizes = np.array([own.draws for own, _ in rows if own.keys.get("quantity") == model.population])
        is_held = np.mean(sizes >= NEARLY_ALL * model.sizes[:, None, None], axis=(1, 2)) > _MOST_NEAR_M
        found += [too_few_zeros(model.sizes[is_held])] * int(is_held.any())
    return found


def _has_heavy_tail(column: Column) -> bool:
    """A normal's SD is a quarter of its central 95%, and an exponential's little more."""
    low, high = np.quantile(column.draws, [0.025, 0.975])
    return bool(column.draws.std() > (high - low) / 2 > 1)
