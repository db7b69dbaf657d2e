"""`markpy convert`."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, get_args

from markpy.api.arguments import as_tuple, written
from markpy.api.describing import read_alone
from markpy.api.public import public
from markpy.data.coding import CODING_NAMES
from markpy.data.files import File, FilePath
from markpy.data.frames import DataSource
from markpy.data.reading import Reading, read_data
from markpy.data.records import NO_MODEL, Coding, Needs
from markpy.describe.declaring import stated_covariates, stated_groups, stated_times
from markpy.errors import DataError, MarkpyError, listing, quote, suggest
from markpy.escaping import printable
from markpy.output.data_files import inp_text, table_text, workbook_bytes
from markpy.output.data_tables import table_columns
from markpy.output.fate_tables import as_loggable
from markpy.output.yaml_text import flow
from markpy.spec.draft import SpecSource
from markpy.spec.flags import CovariateNames, Flags, Groups
from markpy.spec.load import load_spec

FileKind = Literal["inp", "csv", "tsv", "xlsx"]
TableLayout = Literal["histories", "occasions", "captures", "nests", "checks", "fates"]

_LOGS: tuple[TableLayout, ...] = ("nests", "checks", "fates")
_LAYOUTS: dict[Coding, tuple[TableLayout, ...]] = {
    "single": ("histories", "occasions", "captures"),
    "live-dead": ("histories", "fates", "checks"),
    "counts": ("histories",),
    "nest": _LOGS,
}
"""Those that can hold each kind of data, with the default first."""


@dataclass(frozen=True)
class Conversion:
    content: str | bytes
    """Bytes for a workbook, and otherwise text."""
    data: dict[str, Any]
    """What a spec's `data` must say for the new file to be read as the old one was."""
    warnings: list[str]
    notes: list[str]


@public
def convert(
    data: DataSource,
    out: FilePath | None = None,
    *,
    to: FileKind | None = None,
    layout: TableLayout | None = None,
    model: SpecSource | None = None,
    type: str | None = None,
    set: Iterable[str] = (),
    groups: Groups = None,
    covariates: CovariateNames = None,
    occasions: int | None = None,
    where: str | None = None,
) -> Conversion:
    """Turn a table into an .inp file, or either into a table.

    out: a file to write.
    to: by default the ending of `out`, or else CSV from an .inp file and .inp from a table.
    layout: a column of histories (the default), a column for each occasion, or a row for each capture.
        For nests, "nests" is RMark's columns (the default). For nests and known fates, "checks" is a row
        for each check, and "fates" is entry, exit and fate.

    The other arguments say how to read the data, as for `fit`.
    """
    for given, choices in ((to, get_args(FileKind)), (layout, get_args(TableLayout))):
        if given is not None and given not in choices:
            raise MarkpyError(f"markpy can't write {quote(given)}. {suggest(given, choices)}")
    reading = read_alone(data, model, Flags(type, as_tuple(set), groups, covariates, occasions, where), out)
    kind, source = to or _kind(out, reading, layout), reading.encounters.source
    if kind == "inp" and layout:
        raise MarkpyError("--layout is for a table, and an .inp file has only one.")
    if reading.coding == "measures":
        raise DataError(
            f"{source}: measurements and counts can't be converted, since they are not histories."
        )
    layouts = _LAYOUTS[reading.coding]
    if layout and layout not in layouts:
        cure = " If they are nests or known fates, give --type nest or --type known."
        raise DataError(
            f"{source}: this has {CODING_NAMES[reading.coding]}, so the choices for --layout are "
            f"{listing(layouts)}.{cure if reading.coding == 'single' and layout in _LOGS else ''}"
        )
    warnings, notes = list(reading.encounters.warnings), list(reading.encounters.notes)
    if layout in _LOGS:
        reading = as_loggable(reading, layout, warnings)
    needs = NO_MODEL
    if reading.coding == "nest" or reading.layout in _LOGS or layout in _LOGS or type == "known":
        needs = Needs(reading.coding, reading.encounters.study.states, "fates")
        notes.append(f"Read the new file with --type {'nest' if reading.coding == 'nest' else 'known'}.")
    if kind == "inp":
        content: str | bytes = inp_text(reading, warnings)
        reading = replace(reading, encounters=reading.encounters.without_incomplete(()))
    else:
        columns = table_columns(reading, layout or layouts[0])
        content = (
            workbook_bytes(columns) if kind == "xlsx" else table_text(columns, "," if kind == "csv" else "\t")
        )
    if needed := _still_to_declare(
        reading, File("the new file", content.encode() if isinstance(content, str) else content), needs
    ):
        warnings.append(
            f'The new file can\'t say everything. To read it the same way, give "data: {flow(needed)}".'
        )
    return written(Conversion(content, needed, warnings, notes), out, lambda _: content)


def _kind(out: FilePath | None, reading: Reading, layout: str | None) -> str:
    ending = Path(out or "").suffix[1:].lower()
    if ending in get_args(FileKind):
        return ending
    if ending:
        raise MarkpyError(
            f"{out}: the ending doesn't say what to write. Use .inp, .csv, .tsv or .xlsx, or give --to."
        )
    return "csv" if reading.layout == "inp" or layout else "inp"


def _frame(reading: Reading) -> dict[str, Any]:
    study = reading.encounters.study
    # A table spells out any control characters in a label.
    factors = {name: tuple(map(printable, levels)) for name, levels in study.factors.items()}
    return {
        "states": list(study.states),
        "groups": stated_groups(replace(study, factors=factors)),
        "covariates": stated_covariates(study),
        "factors": list(study.categories),
        "occasions": study.occasions,
    } | stated_times(study)


def _still_to_declare(old: Reading, new: File, needs: Needs) -> dict[str, Any]:
    """Read the new file back, stating more until it gives the same animals in the same study."""
    wanted, needed = _frame(old), dict[str, Any]()
    while True:
        try:
            again = read_data(new, load_spec({"data": needed}).declared, needs)
        except MarkpyError as error:
            differing, fault = wanted, str(error)
        else:
            found = _frame(again)
            # The order of the factors decides that of the groups.
            differing = {key: own for key, own in wanted.items() if repr(found[key]) != repr(own)}
            if not differing and again.encounters.fingerprint() == old.encounters.fingerprint():
                return needed
            fault = "A label may look like a missing value, or differ from another only in its case."
        if differing.keys() <= needed.keys():
            raise DataError(f"{old.encounters.source}: the new file would not give the same data. {fault}")
        needed |= differing
