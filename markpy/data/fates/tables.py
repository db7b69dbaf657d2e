"""Whether a table is of nests or of known fates, and its Records if it is."""

import numpy as np

from markpy.arrays import Array
from markpy.data.declared import ColumnRoles, Declared
from markpy.data.nests import nest_histories
from markpy.data.records import Needs, Records, Remarks, folded
from markpy.data.tables.animal_rows import animal_records
from markpy.data.tables.numbers import complete_numbers
from markpy.data.tables.table import Table

NEST_ROLES = {
    "firstfound": "day found",
    "lastpresent": "last day active",
    "lastchecked": "last day checked",
    "fate": "fate",
}
"""By RMark's headings, without their case and punctuation."""


def is_fate_heading(stated: ColumnRoles, cells: list[str]) -> bool:
    return set(NEST_ROLES) <= set(map(folded, cells))


def fate_records(table: Table, declared: Declared, needs: Needs, remarks: Remarks) -> Records | None:
    """Return None if the table is to be read as encounter histories instead."""
    stated = declared.data.columns
    if stated.history or stated.occasions or not is_fate_heading(stated, list(table.columns)):
        return None
    named = {NEST_ROLES[folded(name)]: name for name in table.columns if folded(name) in NEST_ROLES}

    def histories(kept: Table) -> tuple[Array, None]:
        advice = " Number the days of the season from 1."
        days = [complete_numbers(kept, named[role], declared.data, advice) for role in NEST_ROLES.values()]
        occasions = declared.data.stated_occasions
        return nest_histories(
            np.column_stack(days), occasions, lambda row: f"{kept.place(row)}:", remarks
        ), None

    roles = {name: role for role, name in named.items()}
    return animal_records(table, "nests", roles, histories, declared, remarks, coding="nest")
