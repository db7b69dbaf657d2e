"""What a column's heading says of its role."""

import re

from markpy.data.declared import Declared
from markpy.data.records import find_name, folded
from markpy.data.tables.table import Table
from markpy.errors import quote, suggest

# Headings without their case and punctuation, the likeliest first.
USUAL_NAMES = {
    "history": "ch eh history histories capturehistory encounterhistory detectionhistory caphist",
    "frequency": "freq frequency count n",
    "id": "id animalid individualid indid tagid animal individual ind tag ring band pit pittag tagnumber "
    "ringnumber bandnumber label nestid",
    "occasion": "occasion occ date capturedate session visit survey period year season month week day time",
    "state": "state stratum strata detected detection seen captured caught y",
}


def usual_columns(role: str, names: list[str]) -> list[str]:
    usual = USUAL_NAMES[role].split()
    found = sorted(
        (name for name in names if folded(name) in usual), key=lambda own: usual.index(folded(own))
    )
    if role == "id" and not found:
        return [name for name in names if re.search(r"[ _.][iI][dD]$|[a-z]I[dD]$", name)]
    return found


def stated_column(table: Table, declared: Declared, role: str, name: str) -> str:
    if not (found := find_name(name, table.columns)):
        raise declared.error(
            ("columns", role),
            f"{table.heading_place} has no column {quote(name)}. {suggest(name, table.columns)}",
        )
    return found
