"""The tables that variables and traps name, read into the spec so that a saved fit doesn't need them."""

from pathlib import Path

import numpy as np

from markpy.data.column import Column, number_text
from markpy.data.declared import DataSection
from markpy.data.files import read_file
from markpy.data.records import Remarks, find_name
from markpy.data.study import DESIGN_COLUMNS
from markpy.data.tables.columns import read_column
from markpy.data.tables.files.heading_rows import HeadingTest
from markpy.data.tables.files.opening import open_table
from markpy.data.tables.files.workbook import SeveralSheets
from markpy.data.tables.labels import plain_years
from markpy.data.tables.spatial.trap_places import TrapColumns, read_traps
from markpy.data.tables.table import Table
from markpy.data.traps import Traps
from markpy.errors import DataError, MarkpyError, listing, quote, suggest
from markpy.sections import KeyPath
from markpy.spec.schema import Spec
from markpy.spec.traps import TrapsSection
from markpy.spec.variables import TableForm, as_form

_KEYS = (*(name for name in DESIGN_COLUMNS if name.islower()), "occasion", "state")
_OTHER_HEADINGS = {"time": "year", "stratum": "state", "state": "stratum"}


def joined_files(spec: Spec) -> list[Path]:
    files = [spec.declared.folder / spec.data.join] if spec.data.join else []
    files += [_traps_file(spec)] if spec.traps and spec.traps.csv else []
    return files + [_file(spec, name) for name, given in spec.variables.items() if "csv" in given]


def with_joined_rows(spec: Spec) -> Spec:
    variables, remarks = dict(spec.variables), Remarks()
    for name, given in spec.variables.items():
        if "csv" in given and (form := as_form(TableForm, given, ("variables", name), spec)).rows is None:
            variables[name] = given | _rows(spec, name, form, remarks)
    changes: dict[str, object] = {} if variables == spec.variables else {"variables": variables}
    if spec.traps:
        traps = _with_trap_table(spec, spec.traps, remarks) if not spec.traps.places else spec.traps
        changes["traps"] = traps
        if (occasions := _occasions_of_traps(spec, traps.layout)) != spec.data.occasions:
            changes["data"] = spec.data.model_copy(update={"occasions": occasions})
    if not changes:
        return spec
    joined = spec.model_copy(update=changes)
    joined._warnings = (*spec._warnings, *remarks.warnings)
    return joined


def _traps_file(spec: Spec) -> Path:
    return spec.folder_of(("traps", "csv")) / ((spec.traps and spec.traps.csv) or "")


def _with_trap_table(spec: Spec, section: TrapsSection, remarks: Remarks) -> TrapsSection:
    try:
        file = read_file(_traps_file(spec))
    except MarkpyError as error:
        raise spec.error(("traps", "csv"), str(error)) from None
    columns = section.columns or TrapColumns()
    if section.usage or section.effort:
        # The spec's own usage takes the place of the table's.
        columns = columns.model_copy(update={"usage": [], "effort": None})
    data = _how_saved(spec, section.sheet).model_copy(update={"occasions": spec.data.occasions})
    try:
        return section.with_table(read_traps(file, columns, data, remarks))
    except SeveralSheets as error:
        question = SeveralSheets(error.source, error.sheets, "traps.sheet")
        raise spec.error(("traps", "csv"), str(question)) from None


def _occasions_of_traps(spec: Spec, traps: Traps) -> int | None:
    """Check the usage, and return the number of occasions that the spec states or the usage implies."""
    key = "usage" if traps.usage else "effort"
    occasions = spec.data.occasions or traps.implied_occasions
    for name in (*traps.usage, *traps.effort):
        if name not in traps.places:
            raise spec.error(("traps", key, name), f"there is no such trap. {suggest(name, traps.names, 8)}")
        if name in traps.usage and len(traps.usage[name]) != occasions:
            raise spec.error(
                ("traps", key, name),
                f"{quote(traps.usage[name])} needs a 0 or 1 for each of the {occasions} occasions. "
                "A number of occasions goes under 'effort'.",
            )
        if occasions and traps.effort.get(name, 0) > occasions:
            raise spec.error(("traps", key, name), f"this is more than the {occasions} occasions.")
    if not traps.occasions_set(occasions or 1).any():
        raise spec.error(("traps", key), "no trap was ever set.")
    return occasions


def _how_saved(spec: Spec, sheet: str | None) -> DataSection:
    return DataSection(encoding=spec.data.encoding, decimal=spec.data.decimal, sheet=sheet)


def _file(spec: Spec, name: str) -> Path:
    return spec.folder_of(("variables", name, "csv")) / spec.variables[name]["csv"]


def _rows(spec: Spec, name: str, form: TableForm, remarks: Remarks) -> dict[str, object]:
    path = ("variables", name)
    data = _how_saved(spec, form.sheet)
    table = _open(spec, name, form, data, remarks)
    keys = _key_columns(spec, path, form, table)
    others = [own for own in table.columns if own not in keys.values()]
    wanted = form.column or name
    if not (heading := find_name(wanted, others) or (len(others) == 1 and not form.column and others[0])):
        raise spec.error(
            (*path, "column"),
            f"{table.heading_place} has no column {quote(wanted)}. {suggest(wanted, others)}",
        )
    values = read_column(table, heading, data, remarks).checked(table.where, table.lines)
    if values.fault:
        raise DataError(values.fault)
    rows = list(zip(*(_keys(table, own) for own in keys.values()), _words(values), strict=True))
    first_row: dict[tuple[str, ...], int] = {}
    for at, row in enumerate(rows):
        if rows[earlier := first_row.setdefault(row[:-1], at)] != row:
            raise DataError(
                f"{table.place(at)}: {listing(keys)} {listing(map(quote, row[:-1]))} already has another "
                f"value ({table.place(earlier)}). Keep one row, "
                "or add to 'by' the column that tells them apart."
            )
    return {"by": list(keys), "rows": [list(row) for row in rows]}


def _open(spec: Spec, name: str, form: TableForm, data: DataSection, remarks: Remarks) -> Table:
    path = ("variables", name, "csv")
    keys = [*_KEYS, "year", *(spec.data.groups or ()), *_stated_keys(form).values()]
    try:
        file = read_file(_file(spec, name))
    except MarkpyError as error:
        raise spec.error(path, str(error)) from None

    def has_values(cells: list[str]) -> bool:
        return bool(find_name(form.column or name, cells))

    def has_key(cells: list[str]) -> bool:
        return any(find_name(key, cells) for key in keys)

    # In a workbook, the data's own sheet often has the key too, but seldom the values.
    tests: list[HeadingTest] = [
        lambda cells: 2 * (has_values(cells) and has_key(cells)),
        lambda cells: 2 * (has_values(cells) or has_key(cells)),
    ]
    try:
        for test in tests:
            if table := open_table(file, data, test, remarks):
                return table
    except SeveralSheets as error:
        question = SeveralSheets(error.source, error.sheets, f"variables.{name}.sheet")
        raise spec.error(path, str(question)) from None
    raise spec.error(path, f"{file.source} needs a heading, as in 'time,{form.column or name}'.")


def _stated_keys(form: TableForm) -> dict[str, str]:
    return form.by if isinstance(form.by, dict) else {own: own for own in form.by or ()}


def _key_columns(spec: Spec, path: KeyPath, form: TableForm, table: Table) -> dict[str, str]:
    """Return the heading for each design column that is matched."""
    stated = _stated_keys(form)
    if any(own.lower() == "id" for own in stated):
        raise spec.error((*path, "by"), "a table with a row for each animal goes under 'data: join'.")
    keys: dict[str, str] = {}
    for key, wanted in (stated or {own: own for own in (*_KEYS, *(spec.data.groups or ()))}).items():
        heading = find_name(wanted, table.columns) or find_name(
            _OTHER_HEADINGS.get(wanted, wanted), table.columns
        )
        if heading and heading not in keys.values():
            keys[key] = heading
        elif stated:
            raise spec.error(
                (*path, "by"),
                f"{table.heading_place} has no column {quote(wanted)}. {suggest(wanted, table.columns)}",
            )
    if not keys:
        example = f"by: {{time: {next(iter(table.columns))}}}"
        raise spec.error(path, f"say which column of {table.heading_place} to match, as in {quote(example)}.")
    return keys


def _keys(table: Table, heading: str) -> list[str]:
    cells = table.columns[heading]
    table.require_complete(heading)
    words = plain_years(cells.words)
    return [words[code] for code in cells.codes]


def _words(column: Column) -> list[str]:
    if column.levels is None:
        return list(map(number_text, column.values))
    return [column.levels[code] for code in column.values.astype(np.intp)]
