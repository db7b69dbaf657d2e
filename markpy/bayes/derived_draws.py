"""The derived values of every draw, with populations drawn as whole animals."""

from dataclasses import replace

import numpy as np

from markpy.arrays import Array
from markpy.bayes.census import Populations, in_runs, negative_binomial
from markpy.estimate.likelihood import Likelihood
from markpy.models.base import Census
from markpy.models.derived import Derived
from markpy.progress import Count


def derived_draws(
    populations: Populations, betas: Array, rng: np.random.Generator, count: Count
) -> list[Derived]:
    """`betas` is (draw, beta), and each estimate gains a leading axis for the draw."""
    likelihood, model = populations.likelihood, populations.likelihood.model
    tables = {own.quantity: own for own in likelihood.derived(betas[0])}
    estimates = []
    for done, own in enumerate(betas if tables else ()):
        count(done, len(betas))
        estimates.append([table.estimate for table in likelihood.derived(own)])
    # A count of 0 over any p is 0 in every draw, which would look like certainty.
    for (quantity, table), drawn in zip(tables.items(), zip(*estimates, strict=True), strict=True):
        tables[quantity] = replace(table, estimate=np.where(table.vanished, np.nan, drawn))
    with np.errstate(all="ignore"):
        counted = _counted(populations, tables, betas, rng) if model.population else []
        for table in (own for own in tables.values() if own.has_total_variance and not model.population):
            counted.append(_with_count_error(likelihood, table, betas, rng))
    for table in counted:
        is_defined = np.isfinite(tables[table.expected_as or table.quantity].estimate)
        tables[table.quantity] = replace(table, estimate=np.where(is_defined, table.estimate, np.nan))
    return list(tables.values())


def _counted(
    populations: Populations, tables: dict[str, Derived], betas: Array, rng: np.random.Generator
) -> list[Derived]:
    likelihood, model = populations.likelihood, populations.likelihood.model
    counts_states = model.counts_states and likelihood.encounters.has_whole_animals
    parts = [populations.census(own, counts_states, rng) for own in in_runs(betas, likelihood.work)]
    census = Census(*map(np.concatenate, zip(*parts, strict=True)))
    realised = model.realised(census) if counts_states == model.counts_states else []
    return [replace(tables[model.population], estimate=census.size), *realised]


def _with_count_error(
    likelihood: Likelihood, table: Derived, betas: Array, rng: np.random.Generator
) -> Derived:
    """Draw those not seen from the negative binomial that has their mean and variance."""
    model = likelihood.model

    def variance(own: Array) -> Array:
        errors = (
            model.by_group(
                batch, model.count_errors(likelihood.cells(own, batch), batch)[table.quantity].independent
            )
            for batch in likelihood.batches
        )
        return np.sum(list(errors), axis=0)

    mean = np.maximum(np.nan_to_num(table.estimate - table.seen), 1e-100)
    odds = np.maximum(np.array(list(map(variance, betas))) / mean - 1, 1e-12)
    return replace(table, estimate=table.seen + negative_binomial(mean / odds, odds, rng))
