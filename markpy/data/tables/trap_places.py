"""A table of where the traps are."""

from markpy.data.declared import DataSection
from markpy.data.files import File
from markpy.data.records import Remarks, folded
from markpy.data.tables.numbers import complete_numbers
from markpy.data.tables.opening import open_table
from markpy.data.tables.trap_counts import TRAP_HEADINGS
from markpy.errors import DataError, quote
from markpy.limits import MAX_TRAPS

_HEADINGS = ((*TRAP_HEADINGS, "id"), ("x", "easting"), ("y", "northing"))


def _columns(names: list[str]) -> list[str]:
    found = (next((name for name in names if folded(name) in usual), "") for usual in _HEADINGS)
    return list(filter(None, found))


def read_trap_places(file: File, data: DataSection, remarks: Remarks) -> dict[str, list[float]]:
    table = open_table(file, data, lambda cells: 2 * (len(_columns(cells)) == len(_HEADINGS)), remarks)
    if table is None:
        raise DataError(f"{file.source}: a table of traps needs a heading, as in 'trap,x,y'.")
    if len(table.lines) > MAX_TRAPS:
        raise DataError(f"{file.source}: there are {len(table.lines):,} traps. The limit is {MAX_TRAPS:,}.")
    names, *axes = _columns(list(table.columns))
    coordinates = [complete_numbers(table, axis, data) for axis in axes]
    places: dict[str, list[float]] = {}
    for row, code in enumerate(table.columns[names].codes):
        if not (trap := table.columns[names].words[code]) or trap in places:
            raise DataError(
                f"{table.place(row)}: each trap needs a name of its own, and {quote(trap)} is not."
            )
        places[trap] = [float(own[row]) for own in coordinates]
    return places
