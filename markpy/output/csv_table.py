"""One table of a result as CSV."""

from typing import get_args

from markpy.bayes.result import Posterior
from markpy.decoding.result import Decoding
from markpy.describe.compiled import CompiledDesign
from markpy.escaping import delimited
from markpy.estimate.records import Result
from markpy.estimate.result import Fit
from markpy.selection.results import Prediction


def format_csv(result: Result, table: str) -> str:
    """`table` is the key that the rows have in the JSON."""
    if isinstance(result, CompiledDesign):
        return delimited(*result.flat_matrix())
    if isinstance(result, Decoding):
        return delimited(*result.flat(table))
    name, field = next(pair for pair in type(result).model_fields.items() if pair[1].alias == table)
    headings = list(get_args(field.annotation)[0].model_fields)
    rows = [list(row.model_dump().values()) for row in getattr(result, name)]
    if isinstance(result, Fit | Posterior):
        # A table travels without its summary, so every row says whether the fit converged.
        return delimited([*headings, "converged"], ([*row, result.converged] for row in rows))
    if isinstance(result, Prediction) and table == "real":
        at = headings.index("covariates")
        headings[at : at + 1] = result.covariate_columns.values()
        rows = [[*row[:at], *row[at].values(), *row[at + 1 :]] for row in rows]
    return delimited(headings, rows)
