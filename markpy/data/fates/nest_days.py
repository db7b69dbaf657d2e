"""Spells as the histories of the nest survival model."""

import numpy as np

from markpy.arrays import Array
from markpy.data.column import Column
from markpy.data.declared import Declared
from markpy.data.fates.advice import column_option, fates_option
from markpy.data.fates.headings import has_rmark_headings, headed
from markpy.data.fates.seasons import days_of_season
from markpy.data.fates.spells import Histories, Spells
from markpy.data.nests import check_order, is_left_out, nest_histories
from markpy.data.records import Remarks, find_name
from markpy.errors import DataError, quote

_YEAR = "year"
_ENOUGH_FAILURES = 3


def nest_days(spells: Spells, fate: str, are_dates: bool, declared: Declared, remarks: Remarks) -> Histories:
    """`fate` is the heading of the fates."""
    data, table = declared.data, spells.table
    if data.period not in (None, "day"):
        raise declared.error(
            ("period",), "nest survival is by the day, and uses the exact dates. Leave this out."
        )
    days = _with_last_day_active(spells, remarks)
    # Before the dates become days of a season, where a wrong year would not show.
    check_order(np.column_stack([days, spells.is_dead]), spells.place, spells.field, Remarks())
    columns = []
    if are_dates:
        days, seasons, how = days_of_season(days, data)
        if seasons is not None:
            if existing := find_name(_YEAR, table.columns) or next(
                iter(headed("season", table.columns)), None
            ):
                how += f" To let the years differ, use {quote(existing)} in a formula."
            else:
                years, codes = np.unique(seasons, return_inverse=True)
                columns.append(Column(_YEAR, codes.astype(float), tuple(map(str, years.tolist()))))
                how += f" The year is the factor {quote(_YEAR)}."
        remarks.notes.append(how)
        if age := find_name("AgeDay1", table.columns):
            remarks.warnings.append(f"{table.heading_place}: {quote(age)} must be the age on day 1. {how}")
    # Days that are counted from 0 keep their numbers, as times.
    starts_at_zero = bool(days.min() == 0) and not has_rmark_headings(table.columns)
    nests = np.column_stack([days + starts_at_zero, spells.is_dead])
    if not data.fates:
        _refuse_if_most_failures_are_lost(nests, spells, fate)
    histories = nest_histories(nests, data.stated_occasions, spells.place, remarks, spells.field)
    is_kept = ~is_left_out(nests)
    return Histories(
        spells.animal[is_kept],
        histories[is_kept],
        tuple(range(histories.shape[1])) if starts_at_zero else None,
        [column.take(is_kept) for column in columns],
        "days",
    )


def _with_last_day_active(spells: Spells, remarks: Remarks) -> Array:
    entry, last_alive, exit = spells.times.T
    for spell in np.flatnonzero(np.isnan(last_alive))[:1]:
        remarks.warnings.append(
            f"{spells.table.heading_place}: no column has the last day active, so each failure was put in "
            f"the day that ends on {quote(spells.headings[spell, -1])}. If that is only when it was found, "
            "survival is overstated: add the last day active, and name it with "
            f"{column_option('last_alive', 'NAME')}."
        )
    day_before = np.maximum(exit - 1, entry)
    return np.column_stack([entry, np.where(np.isnan(last_alive), day_before, last_alive), exit])


def _refuse_if_most_failures_are_lost(nests: Array, spells: Spells, fate: str) -> None:
    """That is no slip in a record, but a column that means something else."""
    lost, failures = np.flatnonzero(is_left_out(nests)), np.count_nonzero(spells.is_dead)
    if len(lost) >= _ENOUGH_FAILURES and 2 * len(lost) > failures:
        are_codes = set(spells.table.columns[fate].words) == {"0", "1"}
        reversal = f" If 1 in {quote(fate)} is a success, use {fates_option({'0': 'dead', '1': 'alive'})}."
        raise DataError(
            f"{spells.place(lost[0])} the nest failed, but {spells.field(lost[0], 1)} is also "
            f"{spells.field(lost[0], 2)}, which leaves no day for it to fail in. So it is with {len(lost)} "
            f"of the {failures} failures. Give the last day on which each was seen active, and the later "
            f"day on which it was found to have failed.{reversal if are_codes else ''}"
        )
