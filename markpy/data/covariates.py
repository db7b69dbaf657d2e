"""The columns that don't make groups, as numbers. Text becomes a 0/1 column for each level but one."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from markpy.arrays import Array
from markpy.data.column import Column
from markpy.data.declared import Declared
from markpy.data.records import Records, find_name, numbered_after, require_room
from markpy.data.study import Categories
from markpy.errors import quote, suggest
from markpy.limits import MAX_LEVELS

# With more, and no word from the spec, text is more likely notes than a factor.
_MOST_INFERRED_LEVELS = 50


@dataclass
class Covariates:
    columns: dict[str, Column] = field(default_factory=dict)
    """Those asked for, usable or not, under the names that they have in the records."""
    numbers: dict[str, Array] = field(default_factory=dict)
    categories: Categories = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)
    unlisted: list[str] = field(default_factory=list)

    def matrix(self, rows: int) -> Array:
        return np.column_stack([*self.numbers.values(), np.empty((rows, 0))]).astype(float, copy=False)


def read_covariates(records: Records, grouping: list[str], declared: Declared) -> Covariates:
    columns = {column.name: column for column in records.columns}
    asked = _found("covariates", declared.data.covariates or [], columns, declared)
    factors = _found("factors", declared.data.factors, columns, declared)
    result = Covariates()
    for name in dict.fromkeys([*asked, *columns]):
        if name in grouping:
            continue
        spelling = asked.get(name) or factors.get(name)
        if spelling is None and declared.data.covariates is not None:
            result.unlisted.append(name)
            continue
        column = replace(
            columns[name].as_factor() if name in factors else columns[name], name=spelling or name
        )
        result.columns[name] = column
        if fault := column.fault or _too_many_levels(
            column, MAX_LEVELS if spelling else _MOST_INFERRED_LEVELS
        ):
            result.unusable[column.name] = fault
        elif column.levels is None:
            result.numbers[column.name] = column.values
        else:
            require_room(
                len(column.values), len(result.numbers) + len(column.levels), "covariates", records.place(0)
            )
            result.categories[column.name] = indicators = _indicators(
                column, {*columns, *asked.values(), *result.numbers}
            )
            result.numbers |= {
                own: column.values == code for code, own in enumerate(indicators.values()) if own
            }
    return result


def _found(key: str, names: list[str], columns: dict[str, Column], declared: Declared) -> dict[str, str]:
    """Return the spec's spelling of each column that it names."""
    found: dict[str, str] = {}
    for name in names:
        column, series = find_name(name, columns), numbered_after(name, columns)
        if not (column or series):
            raise declared.error((key,), f"the data have no column {quote(name)}. {suggest(name, columns)}")
        found |= {column: name} if column else {own: name + own[len(name) :] for own in series}
    return found


def _too_many_levels(column: Column, limit: int) -> str | None:
    if len(column.levels or ()) <= limit:
        return None
    cure = (
        f"The limit is {limit}."
        if limit == MAX_LEVELS
        else "If it is a factor, list it under 'data: factors'."
    )
    return f"{quote(column.name)} is text with {len(column.levels or ()):,} different values. {cure}"


def _indicators(column: Column, taken: set[str]) -> dict[str, str | None]:
    first, *rest = column.levels or ()
    indicators: dict[str, str | None] = {first: None}
    for level in rest:
        name = column.name + re.sub(r"[^\w.]+", "_", level)
        while name in taken or name in indicators.values():
            name += "_"
        indicators[level] = name
    return indicators
