"""How many nests or animals each row of a log stands for. In a log of collars, 'frequency' is the radio's."""

import numpy as np

from markpy.arrays import Array
from markpy.data.fates.advice import column_option, setting
from markpy.data.fates.headings import headed
from markpy.data.fates.roles import Candidates, LogRoles
from markpy.data.records import Remarks, folded, formula_name
from markpy.data.tables.headings import usual_columns
from markpy.data.tables.numbers import complete_numbers, read_numbers
from markpy.errors import DataError, quote

_LOWEST_MEGAHERTZ, _LOWEST_KILOHERTZ = 27, 27_000


def read_frequencies(candidates: Candidates, roles: LogRoles, remarks: Remarks) -> tuple[str | None, Array]:
    """Return the column, if there is one, and each row's number."""
    name = _frequency_column(candidates, roles, remarks)
    if name is None:
        return None, np.ones(len(candidates.table.lines))
    return name, complete_numbers(candidates.table, name, candidates.data)


def _frequency_column(candidates: Candidates, roles: LogRoles, remarks: Remarks) -> str | None:
    table = candidates.table
    if "frequency" in candidates.of_role:
        return candidates.stated.get("frequency")
    for name in headed("count", candidates.free):
        return name
    for name in usual_columns("frequency", candidates.free):
        numbers = read_numbers(table, name, candidates.data)[0]
        is_named_frequency = folded(name).startswith("freq")
        if (candidates.is_rmark and folded(name) == "freq") or np.all(numbers == 1):
            return name
        # Beside an id, 'n' or 'count' is more likely of eggs or of locations.
        counts_something_else = "id" in roles.named and not (is_named_frequency or candidates.is_rmark)
        if counts_something_else or _are_radio_frequencies(numbers):
            remarks.warnings.append(
                f"{table.heading_place}: {quote(name)} was not read as a number of nests or animals. "
                f"If it is one, use {column_option('frequency', name)}."
            )
        elif candidates.is_rmark or (is_named_frequency and "id" not in roles.named and np.any(numbers == 1)):
            remarks.warnings.append(
                f"{table.heading_place}: {quote(name)} was read as the number of nests or animals in each "
                "row."
            )
            return name
        else:
            factors = ", ".join([*candidates.data.factors, formula_name(name)])
            raise DataError(
                f"{table.heading_place}: {quote(name)} may be the number of nests or animals in each row. If "
                f"it is, use {column_option('frequency', name)}. If it is only a label, such as a radio's "
                f"channel, use {setting('factors', f'[{factors}]')}."
            )
    return None


def _are_radio_frequencies(numbers: Array) -> bool:
    given = numbers[~np.isnan(numbers)]
    lowest = given.min(initial=np.inf)
    return bool(lowest >= _LOWEST_KILOHERTZ or (lowest >= _LOWEST_MEGAHERTZ and np.any(given % 1)))
