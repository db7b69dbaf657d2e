"""A log of nests or collars, in either layout, to Records."""

from itertools import pairwise

import numpy as np

from markpy.arrays import Array
from markpy.data.column import Column
from markpy.data.declared import Declared
from markpy.data.fates.checks import check_ids, spells_of_checks, with_ids_by_season
from markpy.data.fates.exposure import with_entries_from_exposure
from markpy.data.fates.frequencies import read_frequencies
from markpy.data.fates.headings import headed
from markpy.data.fates.known_fates import known_fates
from markpy.data.fates.nest_days import nest_days
from markpy.data.fates.roles import ROLE_NAMES, Candidates, LogRoles, find_roles
from markpy.data.fates.seasons import first_month, season_of
from markpy.data.fates.spells import spells_of_rows
from markpy.data.fates.times import Times, read_times
from markpy.data.fates.words import read_fates
from markpy.data.records import TEXT, Coding, Layout, Records, Remarks
from markpy.data.tables.columns import read_column
from markpy.data.tables.encounters.row_covariates import of_each_animal
from markpy.data.tables.table import Table, is_missing
from markpy.errors import DataError, quote

_NEST_ROLE_NAMES = {"entry": "day found", "last_alive": "last day active", "exit": "last day checked"}


def log_records(candidates: Candidates, coding: Coding, declared: Declared, remarks: Remarks) -> Records:
    roles, data, is_nest = find_roles(candidates, remarks), declared.data, coding == "nest"
    named = roles.named
    frequency_name, frequency = read_frequencies(candidates, roles, remarks)
    if not frequency.any():
        raise DataError(f"{candidates.table.heading_place}: every frequency is 0, so there are no animals.")
    table, frequency = candidates.table.take(frequency != 0), frequency[frequency != 0]

    role_names = ROLE_NAMES | (_NEST_ROLE_NAMES if is_nest else {})
    role_of = {name: role_names[role] for role, name in named.items()}
    role_of |= dict.fromkeys(roles.other_exits, role_names["exit"])
    role_of |= {frequency_name: "frequency"} if frequency_name else {}
    remarks.roles |= {name: role_of.get(name, "") for name in table.columns}
    times = read_times(table, roles.time_columns, data)
    fates = read_fates(table, named["fate"], data, roles.is_checks, remarks)

    if roles.is_checks:
        check_ids(table, named["id"], remarks)
        if (season := _season_of_checks(table, roles, times, is_nest, candidates)) is not None:
            table = with_ids_by_season(table, named["id"], season, remarks)
        with_entry, times = with_entries_from_exposure(table, roles, times, candidates, remarks)
        spells = spells_of_checks(table, with_entry, times, fates, not is_nest, remarks)
        first_row = np.unique(table.columns[named["id"]].codes, return_index=True)[1]
        counts = of_each_animal(Column(frequency_name or "", frequency), table, named["id"], first_row)
        if counts.fault:
            raise DataError(counts.fault)
        frequency = counts.values
    else:
        spells, first_row = spells_of_rows(table, roles, times, fates), np.arange(len(table.lines))
    columns = [read_column(table, name, data, remarks) for name in table.columns if not remarks.roles[name]]
    if roles.is_checks:
        columns = [of_each_animal(column, table, named["id"], first_row) for column in columns]
    if is_nest:
        histories = nest_days(spells, named["fate"], times.are_dates, declared, remarks)
    else:
        histories = known_fates(spells, roles.is_checks, times.are_dates, declared, remarks)
    if not len(histories.animal):
        raise DataError(remarks.warnings[-1])

    remarks.read_as = _in_a_line(roles, "nest" if is_nest else "animal", histories.unit, times.are_dates)
    layout: Layout = "checks" if roles.is_checks else "nests" if is_nest else "fates"
    rows = first_row[histories.animal]
    return Records(
        where=table.where,
        layout=layout,
        count=len(candidates.table.lines),
        histories=histories.characters,
        frequency=frequency[histories.animal],
        columns=[*(column.take(histories.animal) for column in columns), *histories.columns],
        lines=table.lines[rows],
        labels=table.columns[named["id"]].texts()[rows] if "id" in named else np.zeros(len(rows), dtype=TEXT),
        times=histories.times,
        coding=coding,
    )


def _season_of_checks(
    table: Table, roles: LogRoles, times: Times, is_nest: bool, candidates: Candidates
) -> Array | None:
    """Each row's year, where an id's checks can't run on from one year into the next."""
    table.require_complete(roles.named["occasion"], "Give the time of the check.")
    time, are_nests = times.of_column[roles.named["occasion"]], is_nest and candidates.is_of_nests
    if times.are_dates:
        month = first_month(time, candidates.data) if are_nests else None
        return season_of(time, month) if month else None
    for name in headed("season", table.columns):
        years = table.columns[name]
        if name in roles.named.values() or any(map(is_missing, years.words)):
            continue
        spans = sorted(
            (time[years.codes == code].min(), time[years.codes == code].max())
            for code in range(len(years.words))
        )
        # The numbers begin again each year if the years overlap.
        if are_nests or any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
            return years.codes
    return None


def _in_a_line(roles: LogRoles, subject: str, unit: str, are_dates: bool) -> str:
    named = {role: quote(name) for role, name in roles.named.items()}
    if roles.is_checks:
        rows = f"check of {named['id']}, at {named['occasion']}, with status {named['fate']}"
    else:
        rows = f"{subject}, from {named['entry']} to {named['exit']}, with fate {named['fate']}"
    return f"a row for each {rows}" + (f"; time in {unit}" if are_dates else "")
