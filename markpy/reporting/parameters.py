"""A figure for each parameter: over time where it has times, and otherwise value by value."""

import math
from collections.abc import Iterator, Sequence

from markpy.design.parameters import Parameter
from markpy.reporting.cells import CellLayout, into_panels, joined, scale_of, with_equals_merged
from markpy.reporting.figures import MOST_BANDS, MOST_POINTS, Chart, Figure, Panel, Series, Value, values_in
from markpy.reporting.subject import Subject

_MOST_CATEGORIES = 30


def parameter_figures(subject: Subject) -> Iterator[Figure]:
    for name, (row_of_cell, values) in subject.reals.items():
        parameter = subject.model.parameter(name)
        layout = CellLayout.of(
            parameter, subject.model.study, with_equals_merged(row_of_cell, [[own] for own in values])
        )
        if not len(layout.rows):
            continue
        is_long = len(layout.clock.levels if layout.clock else ()) > MOST_POINTS
        labelled = []
        for labels, times, rows in layout.series():
            is_curve = len(rows) > 1 and (is_long or len(set(rows)) == 1)
            labelled.append((labels, Series("", times, [values[row] for row in rows], is_curve)))
        title, panels = parameter_title(subject, name), into_panels(labelled, layout.grouping)
        clock = _clock_label(parameter, layout.clock_name)
        if not clock or (not layout.varies_in_time and len(labelled) > MOST_BANDS * min(len(panels), 2)):
            clock = ""
            panels = dot_panels([(joined(labels) or name, own.values[0]) for labels, own in labelled])
        is_flat = any(own.is_curve and len(set(own.values)) == 1 for panel in panels for own in panel.series)
        remarks = (
            subject.basis
            + layout.remark
            + " A level line in a band is one value for the whole study." * is_flat
            + " Covariates are at their means." * (name in subject.with_covariates)
        )
        chart = Chart(clock, title, scale_of(parameter), panels)
        yield Figure(name, "parameters", title, remarks, chart, is_reported=has_several_values(chart))


def parameter_title(subject: Subject, name: str) -> str:
    return f"{name}, {subject.model.meaning_of(name)}"


def _clock_label(parameter: Parameter, clock: str) -> str:
    return (
        "Occasion in the session" if clock == "time" and "session" in parameter.axes else clock.capitalize()
    )


def dot_panels(labelled: Sequence[tuple[str, Value]]) -> list[Panel]:
    size = math.ceil(len(labelled) / math.ceil(len(labelled) / _MOST_CATEGORIES))
    runs = (labelled[at : at + size] for at in range(0, len(labelled), size))
    return [
        Panel("", [Series("", range(len(run)), [value for _, value in run])], [label for label, _ in run])
        for run in runs
    ]


def has_several_values(chart: Chart) -> bool:
    return sum(value.mark != "undefined" for value in values_in(chart.panels)) > 1
