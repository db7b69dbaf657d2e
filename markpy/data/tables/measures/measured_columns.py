"""Which column of a table of measures has a role, where the headings leave it in doubt."""

import re
from collections.abc import Iterable

import numpy as np

from markpy.arrays import distinct_rows
from markpy.data.declared import Declared
from markpy.data.records import Remarks, find_name, folded, formula_name
from markpy.data.tables.frequencies import is_in_a_narrow_band
from markpy.data.tables.headings import is_declined, stated_column, usual_columns
from markpy.data.tables.numbers import read_numbers
from markpy.data.tables.table import Table
from markpy.errors import DataError, listing, quote, set_option

# Each matches a heading without its case and punctuation.
EFFORT = re.compile(r".*(effort|usage|trials|nights|trapnight|trapday|days|surveys|visits|occasions).*|k")
COUNTS = re.compile(r"(y|n|num|number|total|abundance|response|result|test)\d*|.*(counts?|detections)\d*")
OCCASION = re.compile(r"occ|occasion\w*|so|.*date|datetime|day|night|visit|survey|week|check|session")

_OTHER_ID = re.compile(r"(site|grid|plot|location|observer|photo|image|sample|species|survey|event)id")


def which_column(table: Table, subject: str, key: str, candidates: list[str]) -> DataError:
    options = listing((set_option(key, name) for name in candidates or ["NAME"]), 6, " or ")
    return DataError(
        f"{table.heading_place}: which column has the {subject}? The columns are "
        f"{listing(map(quote, table.columns))}. Say which, with {options}."
    )


def only_column(table: Table, subject: str, key: str, candidates: list[str]) -> str:
    """Columns with the same cells count as one."""
    texts = [table.columns[name].texts() for name in candidates]
    if not candidates or not all(np.array_equal(texts[0], other) for other in texts[1:]):
        raise which_column(table, subject, key, candidates)
    return candidates[0]


def free_columns(table: Table, declared: Declared, taken: Iterable[str]) -> list[str]:
    """Those that have no role yet, from the reader or from the spec."""
    stated = declared.data.columns
    names = [*taken, *filter(None, (stated.id, stated.frequency, stated.trap, stated.occasion))]
    used = {find_name(name, table.columns) for name in names}
    return [name for name in table.columns if name not in used and not declared.lists(name)]


def covariate_option(table: Table, name: str, taken: Iterable[str], declared: Declared) -> str:
    """The flag that makes a column a covariate, and keeps those that there are already."""
    others = declared.data.covariates or [
        formula_name(other)
        for other in free_columns(table, declared, [name, *taken])
        if not looks_like(other) and not read_numbers(table, other, declared.data)[1]
    ]
    return set_option("data.covariates", [*others, formula_name(name)])


def looks_like(name: str) -> str | None:
    patterns = {"effort": EFFORT, "counts": COUNTS, "an occasion": OCCASION}
    found = (role for role, pattern in patterns.items() if pattern.fullmatch(folded(name)))
    return next(found, "an id" if usual_columns("id", [name]) else None)


def remark_on_unused(table: Table, roles: Iterable[str], declared: Declared, remarks: Remarks) -> None:
    is_y_a_coordinate = find_name("x", table.columns)
    for name in free_columns(table, declared, roles):
        if declared.models(name):
            continue
        if (role := looks_like(name)) and not (folded(name) == "y" and is_y_a_coordinate):
            # Counts and effort would change the fit. A spare id or date is usually just that.
            (remarks.warnings if role in ("counts", "effort") else remarks.notes).append(
                f"{table.heading_place}: {quote(name)} looks like {role}, but was not read that way. "
                "It counts only where a formula names it. To give it a role, use 'data: columns'."
            )


def id_of_rows(table: Table, declared: Declared, taken: Iterable[str]) -> str | None:
    """With a row for each animal or site, an id is only a label, so the likeliest will do."""
    if stated := declared.data.columns.id:
        return None if is_declined(table, stated) else stated_column(table, declared, "id", stated)
    free = free_columns(table, declared, taken)
    # Where rows share a site, it is a factor.
    sites = [name for name in free if folded(name) == "site" and not has_repeats(table, name)]
    return next(iter([*usual_columns("id", free), *sites]), None)


def id_of_captures(table: Table, declared: Declared, taken: Iterable[str]) -> str:
    """A column that never repeats numbers the records, and not the animals."""
    if stated := declared.data.columns.id:
        return stated_column(table, declared, "id", stated)
    free = free_columns(table, declared, taken)
    repeating = [name for name in free if has_repeats(table, name)]
    named = [name for name in repeating or free if not _OTHER_ID.fullmatch(folded(name))]
    if not (candidates := usual_columns("id", named)):
        raise which_column(table, "animal's id", "data.columns.id", [*repeating, *usual_columns("id", free)])
    codes = [table.columns[name].codes for name in candidates]
    if any(len(distinct_rows(*codes)[0]) != len(np.unique(column)) for column in codes):
        raise which_column(table, "animal's id", "data.columns.id", candidates)
    return candidates[0]


def has_repeats(table: Table, name: str) -> bool:
    return len(table.columns[name].words) < len(table.lines)


def frequency_of_rows(table: Table, declared: Declared, roles: dict[str, str]) -> str | None:
    """Return the column that says how many rows each row stands for."""
    if stated := declared.data.columns.frequency:
        return None if is_declined(table, stated) else stated_column(table, declared, "frequency", stated)
    free = free_columns(table, declared, roles)
    for name in (name for name in free if folded(name) in ("freq", "frequency")):
        numbers = read_numbers(table, name, declared.data)[0]
        given = numbers[~np.isnan(numbers)]
        # Radio frequencies have decimals, or lie close together and far from 1.
        if is_in_a_narrow_band(given) or np.any(given % 1) or len(given) < len(numbers):
            raise _is_it_a_frequency(table, name, roles, declared)
        return name
    tallies = [name for name in free if folded(name) in ("n", "count", "number", "total", "animals")]
    if tallies and "id" not in roles.values():
        texts = [name for name in table.columns if read_numbers(table, name, declared.data)[1]]
        kinds = distinct_rows(*(table.columns[name].codes for name in [*roles, *texts]))[0]
        # A table in which no two rows are alike may be a tally.
        if len(kinds) == len(table.lines):
            raise _is_it_a_frequency(table, tallies[0], roles, declared)
    return None


def _is_it_a_frequency(table: Table, name: str, taken: Iterable[str], declared: Declared) -> DataError:
    return DataError(
        f"{table.heading_place}: is {quote(name)} the number of animals or sites that a row stands for? "
        f"It has {listing(map(quote, table.columns[name].words), 4)}. If it is, use "
        f"{set_option('data.columns.frequency', name)}. If it is something else, such as a radio frequency, "
        f"use {covariate_option(table, name, taken, declared)}."
    )
