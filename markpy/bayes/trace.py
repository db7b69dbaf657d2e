"""The few draws that a saved posterior keeps, so that a report needs no other file."""

import math

from markpy.bayes.result import Trace, TraceRow
from markpy.bayes.verdict import Judged

_MOST_DRAWS = 1000
_MOST_NUMBERS = 400_000
_WORST_MIXED = 4


def thinned_trace(rows: Judged) -> Trace:
    """Keep the betas, the random effects' SDs, the single derived values, and whatever mixed worst."""
    varying = [pair for pair in rows if pair[0].varies]
    worst = {
        id(column) for column, _ in sorted(varying, key=lambda pair: -(pair[1].rhat or 0))[:_WORST_MIXED]
    }
    kept = [pair for pair in rows if pair[0].table == "beta"] + [
        (column, own)
        for column, own in varying
        if column.table != "beta"
        and (id(column) in worst or (column.table != "real" and column.keys.get("time") is None))
    ]
    draws = rows[0][0].draws.size
    every = math.ceil(max(draws / _MOST_DRAWS, draws * len(kept) / _MOST_NUMBERS))
    return Trace(
        every=every,
        rows=[
            TraceRow(
                table=column.table,
                label=column.label,
                rhat=own.rhat,
                # Enough digits for betas that nearly cancel, as a slope on the year and its intercept do.
                chains=[[float(f"{draw:.10g}") for draw in chain[::every]] for chain in column.draws],
            )
            for column, own in kept
        ],
    )
