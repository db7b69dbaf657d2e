"""Numbers to stand where a covariate is missing, so that every array is whole.

No estimate rests on them: `estimate/missing_values.py` refuses a model that would. They are borrowed from
other records, so each column keeps its range and spread, which scale the search and the default priors.
"""

import numpy as np

from markpy.arrays import Array, distinct_rows, shared_out


def with_placeholders(columns: dict[str, Array], series: list[list[str]]) -> dict[str, Array]:
    """Fill each NaN. A column with no values at all borrows from the other columns of its series."""
    incomplete = {name: values for name, values in columns.items() if np.isnan(values).any()}
    if not incomplete:
        return columns
    # Columns that are missing together borrow from the same records, whatever order the file is in.
    order = np.argsort(
        distinct_rows(*(np.nan_to_num(values, nan=np.inf) for values in incomplete.values()))[1]
    )
    filled = dict(columns)
    for name, values in incomplete.items():
        is_missing = np.isnan(values[order])
        sources = [name] if not is_missing.all() else next(names for names in series if name in names)
        donors = np.concatenate([columns[source][order] for source in sources])
        donors = donors[~np.isnan(donors)]
        filled[name] = values.copy()
        filled[name][order[is_missing]] = donors[shared_out(int(is_missing.sum()), np.ones(len(donors)))]
    return filled
