"""A data file, and what the spec says of it, to Encounters."""

from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median_low

import numpy as np

from markpy.arrays import Array
from markpy.data.account import column_roles
from markpy.data.coding import (
    CODING_NAMES,
    in_declared_case,
    infer_coding,
    states_in,
)
from markpy.data.column import Column, number_text
from markpy.data.covariates import read_covariates
from markpy.data.data_checks import data_warnings
from markpy.data.declared import GROUP, LONGEST_INTERVAL, SHORTEST_INTERVAL, Declared, numbered_groups
from markpy.data.encounters import Encounters, to_symbols
from markpy.data.files import File
from markpy.data.grouping import group_of_rows, grouping_factors
from markpy.data.measures import Measures
from markpy.data.records import (
    NO_MODEL,
    Coding,
    Layout,
    Needs,
    Records,
    Remarks,
    characters_per_occasion,
    formula_name,
)
from markpy.data.sources import read_records
from markpy.data.study import Study, intervals_needed, tidy_time
from markpy.errors import DataError, listing, quote, set_option


@dataclass(frozen=True)
class Reading:
    """The encounters, with what only a summary or a conversion needs."""

    encounters: Encounters
    layout: Layout
    coding: Coding
    records: int
    columns: list[Column]
    """The grouping factors and covariates, usable or not."""
    roles: dict[str, str]


def read_data(file: File, declared: Declared, needs: Needs = NO_MODEL) -> Reading:
    remarks = Remarks(list(declared.warnings))
    records, declared = read_records(file, declared, remarks, needs)
    if not len(records.frequency):
        raise DataError(f"{file.source}: every frequency is 0, so there are no animals.")
    if declared.data.counts and (needs.coding or "single") == "single":
        is_count = (records.histories > ord("1")) & (records.histories <= ord("9"))
        records = replace(records, histories=np.where(is_count, np.uint8(ord("1")), records.histories))
    if declared.data.states:
        records = replace(records, histories=in_declared_case(records.histories, declared.data.states))
    coding = _coding(file, records, declared, needs.coding, remarks)
    begin_time, intervals = _times(records, coding, declared)
    if needs.has_sessions and declared.data.intervals is None and 0 not in intervals:
        _ask_for_sessions(file, intervals)
    found = tuple(states_in(records, declared, coding, needs.states))
    frame = Study(found, intervals, begin_time, coding=coding)
    return _reading(file, records, to_symbols(records.histories, frame), frame, declared, needs, remarks)


def read_measures(file: File, declared: Declared, wanted: Measures) -> Reading:
    remarks = Remarks(list(declared.warnings))
    records, declared = read_records(file, declared, remarks, wanted)
    values = records.histories[:, : len(records.responses)]
    weights = np.broadcast_to(records.frequency[:, None], values.shape)
    mean = np.average(values, weights=weights)
    frame = Study(
        ("1",),
        (1.0,) * ((declared.data.occasions or 1) - 1),
        coding="measures",
        responses=records.responses,
        trials=records.trials,
        moments=(float(mean), float(np.average((values - mean) ** 2, weights=weights) ** 0.5)),
    )
    return _reading(file, records, records.histories, frame, declared, NO_MODEL, remarks)


def _reading(
    file: File,
    records: Records,
    symbols: Array,
    frame: Study,
    declared: Declared,
    needs: Needs,
    remarks: Remarks,
) -> Reading:
    """Give the other columns their roles, which completes the study."""
    labelled = set(map(formula_name, file.factors))
    records = replace(
        records,
        columns=[column.as_factor() if column.name in labelled else column for column in records.columns],
    )
    factors = grouping_factors(records, declared)
    covariates = read_covariates(records, list(factors), declared)
    study = replace(
        frame,
        factors={own.name: own.levels or () for own in factors.values()}
        or {GROUP: tuple(numbered_groups(1))},
        covariates=tuple(covariates.numbers),
        categories=covariates.categories,
        unusable=covariates.unusable,
        unlisted=tuple(covariates.unlisted),
    )
    remarks.warnings += covariates.warnings
    roles = column_roles(records, factors, covariates, remarks)
    encounters = Encounters(
        source=file.source,
        where=records.where,
        study=study,
        symbols=symbols,
        group=group_of_rows(list(factors.values()), len(records.lines)),
        count=np.abs(records.frequency),
        lost=records.frequency < 0,
        covariates=covariates.matrix(len(records.lines)),
        lines=records.lines,
        labels=records.labels,
        warnings=tuple(remarks.warnings),
        notes=tuple(remarks.notes),
        read_as="; ".join(filter(None, (remarks.read_as, remarks.kept))),
        gaps=covariates.gaps,
    )
    doubts = data_warnings(encounters, needs, records.layout != "inp")
    encounters = replace(encounters, warnings=(*encounters.warnings, *doubts))
    columns = [*factors.values(), *covariates.columns.values()]
    return Reading(encounters, records.layout, study.coding, records.count, columns, roles)


def _coding(
    file: File, records: Records, declared: Declared, needed: Coding | None, remarks: Remarks
) -> Coding:
    stated = declared.data.occasions
    found = infer_coding(records, stated if needed is None or stated == records.histories.shape[1] else None)
    if needed and records.coding not in (None, needed):
        raise DataError(
            f"{file.source}: this has {CODING_NAMES[found]}, but the model needs {CODING_NAMES[needed]}."
        )
    if records.histories.shape[1] % characters_per_occasion(needed or found):
        raise DataError(
            f"{records.place(0)}: the history {quote(records.history(0))} has an odd number of characters, "
            f"but the model needs {CODING_NAMES[needed or found]}."
        )
    # Pairs can look like single characters, so only a sign of pairs is worth a word.
    if found not in ("single", needed) and not (records.coding or stated):
        outcome = "The model reads them as " + CODING_NAMES[needed] if needed else "They were read that way"
        (remarks.warnings if needed else remarks.notes).append(
            f"{file.source}: these look like {CODING_NAMES[found]}. {outcome}. "
            "To settle it, give --occasions."
        )
    return needed or found


def _ask_for_sessions(file: File, intervals: tuple[float, ...]) -> None:
    """Offer the sessions that the gaps suggest, if some gaps are far longer than the rest."""
    steps = pairwise(sorted(set(intervals)))
    short, long = max(steps, key=lambda step: step[1] / step[0], default=(1, 1))
    if long < 3 * short:
        return
    unit = median_low(gap for gap in intervals if gap >= long)
    gaps = [number_text(round(gap / unit, 3)) if gap >= long else "0" for gap in intervals]
    raise DataError(
        f"{file.source}: this model needs sessions, and the file doesn't mark them. If each long gap begins "
        f"one, use {set_option('data.intervals', gaps)}, in which the usual long gap is 1. To make a session "
        "of each year's or month's dates, use --set data.period=year or --set data.period=month."
    )


def _times(records: Records, coding: Coding, declared: Declared) -> tuple[float, tuple[float, ...]]:
    """Return the first time and the intervals: the spec's, or else the file's, or else all 1."""
    data, occasions = declared.data, records.histories.shape[1] // characters_per_occasion(coding)
    if (needed := intervals_needed(occasions, coding)) < 1:
        raise DataError(f"{records.place(0)}: the histories have 1 occasion, and at least 2 are needed.")
    if data.occasions not in (None, occasions):
        raise declared.error(
            ("occasions",),
            f"{data.occasions} are given, but the histories ({records.place(0)}) have {occasions}.",
        )
    times = records.times or tuple(range(1, needed + 2))
    steps = tuple(float(tidy_time(later - earlier)) for earlier, later in pairwise(times))
    are_usable = all(own == 0 or SHORTEST_INTERVAL <= own <= LONGEST_INTERVAL for own in steps)
    if data.intervals is None and not (len(steps) == needed and are_usable):
        raise DataError(
            f"{records.place(0)}: the file's times, {listing(times, 8)}, don't suit {occasions} occasions. "
            "Give 'data: intervals'."
        )
    begin_time = times[0] if data.begin_time is None else data.begin_time
    return begin_time, declared.intervals(occasions, coding) or steps
