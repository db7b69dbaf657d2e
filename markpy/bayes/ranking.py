"""Posteriors of the same data, ranked by their leave-one-out scores."""

import numpy as np

from markpy.bayes.loo import WORST_K, error_of_sum
from markpy.bayes.result import LooRow, LooTable, Posterior
from markpy.errors import MarkpyError, listing, quote


def rank_posteriors(posteriors: dict[str, Posterior]) -> LooTable:
    """Each is keyed by its source. They are of the same data."""
    ranked = sorted(posteriors.items(), key=lambda own: -own[1].loo.elpd)
    best, rows = ranked[0][1], []
    for source, own in ranked:
        if not 0 < len(own.loo.pointwise) == len(own.loo.counts) == len(best.loo.pointwise):
            raise MarkpyError(f"{source}: this saved posterior is damaged: its LOO doesn't match its data.")
        gaps, counts = np.subtract(best.loo.pointwise, own.loo.pointwise), np.array(own.loo.counts)
        shared = own.loo.model_dump(include={"elpd", "se", "p_loo", "unreliable"})
        delta, delta_se = best.loo.elpd - own.loo.elpd, error_of_sum(gaps, counts)
        rows.append(
            LooRow(
                name=own.name,
                source=source,
                delta=delta,
                delta_se=delta_se,
                converged=own.converged,
                **shared,
            )
        )
    doubts = {
        "These did not converge, so their rank means little": [own for own in rows if not own.converged],
        f"These have animals with a Pareto k above {WORST_K}, so their elpd may be too high": [
            own for own in rows if own.unreliable
        ],
    }
    found = [
        f"{doubt}: {listing(quote(own.name) for own in some)}." for doubt, some in doubts.items() if some
    ]
    return LooTable(data=best.data, models=rows, warnings=found)
