"""Logs kept for logistic exposure, where each row is the interval that ends at a check."""

from dataclasses import replace

import numpy as np

from markpy.data.fates.advice import setting
from markpy.data.fates.headings import headed
from markpy.data.fates.roles import Candidates, LogRoles
from markpy.data.fates.times import Times
from markpy.data.records import Remarks, formula_name
from markpy.data.tables.numbers import read_numbers
from markpy.data.tables.table import Table
from markpy.errors import DataError, quote

# The rest may be last intervals that were halved, as in Mayfield's method.
_LEAST_AGREEMENT = 0.5


def with_entries_from_exposure(
    table: Table, roles: LogRoles, times: Times, candidates: Candidates, remarks: Remarks
) -> tuple[LogRoles, Times]:
    """Such a log has no row for the day found, which is the first check less its exposure."""
    names = headed("exposure", candidates.times)
    if not names or "entry" in roles.named:
        return roles, times
    name, occasion = names[0], roles.named["occasion"]
    animal, time = table.columns[roles.named["id"]].codes, times.of_column[occasion]
    exposure = read_numbers(table, name, candidates.data)[0]
    order = np.lexsort((time, animal))
    is_later = np.diff(animal[order]) == 0
    agrees = (np.diff(time[order]) == exposure[order[1:]])[is_later]
    if agrees.sum() < _LEAST_AGREEMENT * len(agrees):
        factors = ", ".join([*candidates.data.factors, formula_name(name)])
        raise DataError(
            f"{table.heading_place}: {quote(name)} is not the time since the check before, so "
            f"{quote(occasion)} may not be when each status was found. Give the time at which each interval "
            f"ends. If that is what it is, and {quote(name)} is something else, use "
            f"{setting('factors', f'[{factors}]')}."
        )
    first = order[np.append(True, ~is_later)]
    entry = np.full(len(time), np.nan)
    entry[first] = time[first] - np.ceil(exposure[first])
    remarks.roles[name] = "time since the check before"
    remarks.notes.append(
        f"Each id was first watched at its first {quote(occasion)}, less that row's {quote(name)}. "
        "The later intervals are the times between its checks."
    )
    return replace(roles, named=roles.named | {"entry": name}), replace(
        times, of_column=times.of_column | {name: entry}
    )
