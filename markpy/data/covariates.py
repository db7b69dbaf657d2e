"""The columns that don't make groups, as numbers. Text becomes a 0/1 column for each level but one."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from markpy.arrays import Array
from markpy.data.column import Column, Gaps
from markpy.data.declared import Declared
from markpy.data.grouping import FREE_TEXT
from markpy.data.placeholders import with_placeholders
from markpy.data.records import Records, find_name, require_room
from markpy.data.series import columns_of, series_among
from markpy.data.study import Categories
from markpy.data.text_series import has_sessions, text_series, with_common_levels
from markpy.errors import quote, suggest
from markpy.limits import MAX_LEVELS

# With more, and no word from the spec, text is more likely notes than a factor.
_MOST_INFERRED_LEVELS = 50


@dataclass
class Covariates:
    columns: dict[str, Column] = field(default_factory=dict)
    """Those asked for, usable or not, under the names that they have in the records."""
    numbers: dict[str, Array] = field(default_factory=dict)
    """With placeholders in the `gaps`."""
    gaps: dict[str, Gaps] = field(default_factory=dict)
    categories: Categories = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)
    unlisted: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def matrix(self, rows: int) -> Array:
        return np.column_stack([*self.numbers.values(), np.empty((rows, 0))]).astype(float, copy=False)


def read_covariates(records: Records, grouping: list[str], declared: Declared) -> Covariates:
    columns = {column.name: column for column in records.columns}
    asked = _found("covariates", declared.data.covariates or [], columns, declared)
    factors = _found("factors", declared.data.factors, columns, declared)
    result, spellings = Covariates(), factors | asked
    names = [name for name in dict.fromkeys([*asked, *columns]) if name not in grouping]
    if declared.data.covariates is not None:
        result.unlisted = [name for name in names if name not in spellings]
        names = [name for name in names if name in spellings]
    kept = {name: columns[name].as_factor() if name in factors else columns[name] for name in names}
    for stem, members in text_series(records, declared).items():
        common = with_common_levels(stem, [kept[name] for name in members if name in kept], records)
        kept |= common.columns
        result.warnings += common.warnings
    result.columns = {name: replace(column, name=spellings.get(name, name)) for name, column in kept.items()}
    for name, column in result.columns.items():
        if fault := _why_unusable(column, is_declared=name in spellings):
            result.unusable[column.name] = fault
    usable = {column.name: column for column in result.columns.values() if column.name not in result.unusable}
    # An empty column is of use only as one occasion of a covariate that has values at others.
    series = [
        members
        for members in series_among(usable, has_sessions(records, declared)).values()
        if len({usable[name].levels for name in members}) == 1
        and not all(usable[name].is_empty for name in members)
    ]
    for name, column in list(usable.items()):
        if column.is_empty and not any(name in members for members in series):
            result.unusable[name] = usable.pop(name).fault or ""
    filled = with_placeholders({name: column.values for name, column in usable.items()}, series)
    result.gaps = {name: column.gaps for name, column in usable.items() if column.gaps}
    for name, column in usable.items():
        if column.levels is None:
            result.numbers[name] = filled[name]
            continue
        require_room(
            len(column.values), len(result.numbers) + len(column.levels), "covariates", records.place(0)
        )
        result.categories[name] = indicators = _indicators(
            column, {*columns, *asked.values(), *result.numbers}
        )
        result.numbers |= {
            indicator: filled[name] == code for code, indicator in enumerate(indicators.values()) if indicator
        }
    return result


def _why_unusable(column: Column, is_declared: bool) -> str | None:
    if column.fault and not column.gaps:
        return column.fault
    # Where 'yes' is the only word, an empty cell more likely means no.
    is_remark = column.name.lower() in FREE_TEXT and not is_declared
    if column.gaps and column.levels is not None and (len(column.levels) < 2 or is_remark):
        return column.fault
    return _too_many_levels(column, MAX_LEVELS if is_declared else _MOST_INFERRED_LEVELS)


def _found(key: str, names: list[str], columns: dict[str, Column], declared: Declared) -> dict[str, str]:
    """Return the spec's spelling of each column that it names."""
    found: dict[str, str] = {}
    for name in names:
        column, series = find_name(name, columns), columns_of(name, columns)
        if not (column or series):
            stems = {
                member: stem for stem, members in series_among(columns, False).items() for member in members
            }
            choices = (
                columns
                if name[-1:].isdigit()
                else dict.fromkeys(stems.get(known, known) for known in columns)
            )
            raise declared.error((key,), f"the data have no column {quote(name)}. {suggest(name, choices)}")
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
