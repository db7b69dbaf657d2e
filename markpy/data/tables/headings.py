"""What a column's heading says of its role, and the columns that the spec names."""

import re

from markpy.data.declared import NO_COLUMN, ColumnRoles, Declared
from markpy.data.records import find_name, folded, formula_name
from markpy.data.tables.table import Cells, Table
from markpy.errors import quote, set_option, suggest

HEADED = "H:"
"""Begins the heading of the histories, or of each occasion, in E-SURGE's files."""
# Headings without their case and punctuation, the likeliest first.
_USUAL_NAMES = {
    "history": "ch eh history histories capturehistory encounterhistory detectionhistory caphist caphistory "
    "enchist dethist",
    "frequency": "freq frequency count n",
    "id": "id animalid individualid indid tagid animal individual ind tag ring band pit pittag tagnumber "
    "ringnumber bandnumber label nestid indiv tagno ringno bandno tagnum bandnum tagcode pitcode eartag bague",
    "site": "site sitename sitecode sitenumber siteno station plot point transect pond wetland quadrat cell "
    "camera location locality territory route unit sitio punto",
    "occasion": "occasion occ date capturedate session visit survey period year season month week day time "
    "rep replicate round night trapnight trapday secondary primary visitnumber surveynumber yr "
    "sampling sample fecha anio año annee année datum jahr",
    "session": "session primary primaryperiod primarysession season year yr period anio año annee année jahr",
    "state": "state stratum strata",
    "detection": "detected detection detect det seen captured caught y observed sighted resighted encountered "
    "present presence presabs presenceabsence detections",
}


def usual_columns(role: str, names: list[str]) -> list[str]:
    usual = _USUAL_NAMES[role].split()
    found = sorted(
        (name for name in names if folded(name) in usual), key=lambda name: usual.index(folded(name))
    )
    if (
        role == "history"
        and len(headed := [name for name in names if name.startswith(HEADED)]) == 1
        and " " not in headed[0]
    ):
        return headed
    return [name for name in names if ends_in_id(name)] if role == "id" and not found else found


def ends_in_id(name: str) -> bool:
    return bool(re.search(r"[ _.][iI][dD]$|[a-z]I[dD]$|^[iI][dD][ _.]", name))


def words_of(name: str) -> set[str]:
    """'captureDate_2' has the words capture and date."""
    return {word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+", name)}


def mentions(role: str, name: str) -> bool:
    """Whether the heading, or a word of it, is a usual one for the role."""
    return not (words_of(name) | {folded(name), folded(name).removesuffix("id")}).isdisjoint(
        _USUAL_NAMES[role].split()
    )


def stated_column(table: Table, declared: Declared, role: str, name: str) -> str:
    if found := find_name(name, table.columns):
        return found
    alike = [column for column, written in table.repeated.items() if find_name(name, [written])]
    advice = f"Several have that heading: give {' or '.join(map(formula_name, alike))}." if alike else ""
    raise declared.error(
        ("columns", role),
        f"{table.heading_place} has no column {quote(name)}. {advice or suggest(name, table.columns)}",
    )


def is_declined(table: Table, stated: str | None) -> bool:
    """Whether the spec says that no column has a role."""
    return stated is not None and stated.lower() == NO_COLUMN and not find_name(stated, table.columns)


def stated_occasions(table: Table, declared: Declared) -> list[str]:
    """The spec's list of columns, in which first:last stands for those and all between."""
    names, found = list(table.columns), []
    for entry in declared.data.columns.occasions or ():
        is_range = entry.count(":") == 1 and entry not in names and all(entry.split(":"))
        ends = [
            stated_column(table, declared, "occasions", end)
            for end in (entry.split(":") if is_range else [entry])
        ]
        found += names[names.index(ends[0]) : names.index(ends[-1]) + 1]
    if declared.data.columns.occasions and len(found) < 2:
        raise declared.error(("columns", "occasions"), "at least 2 columns are needed, from left to right.")
    return found


def with_combined_columns(table: Table, stated: ColumnRoles) -> Table:
    """Add a column for each role that takes several, such as 'site+year' or 'year+month+day'."""
    for _, name in stated:
        if isinstance(name, str) and "+" in name and name not in table.columns:
            parts = [find_name(part.strip(), table.columns) or "" for part in name.split("+")]
            if all(parts):
                table = table.with_column(name, Cells.combined([table.columns[part] for part in parts]))
    return table


def spelt(table: Table, name: str) -> str:
    """A way to write a heading that needs no quotes, if one names only this column."""
    if "+" in name and all(part in table.columns for part in name.split("+")):
        return "+".join(spelt(table, part) for part in name.split("+"))
    is_unique = find_name(formula_name(name), table.columns) == name
    return formula_name(name) if is_unique and not re.fullmatch(r"\w[\w.]*", name) else name


def role_option(table: Table, role: str, name: str | None) -> str:
    return set_option(f"data.columns.{role}", NO_COLUMN if name is None else spelt(table, name))
