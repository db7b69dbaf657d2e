"""A figure for each parameter: its values against time, or as a dot plot if it has no time axis."""

import math
from collections.abc import Iterator, Sequence

from markpy.design.parameters import Parameter
from markpy.reports.content.cell_layout import (
    CellLayout,
    into_panels,
    join_labels,
    merge_equal_rows,
    scale_of,
)
from markpy.reports.content.estimates import Estimates
from markpy.reports.content.figures import (
    MAX_BANDS,
    MAX_POINTS,
    Chart,
    Figure,
    Panel,
    Series,
    Value,
    values_in,
)

_MAX_CATEGORIES = 30


def parameter_figures(estimates: Estimates) -> Iterator[Figure]:
    for name, (row_of_cell, values) in estimates.reals.items():
        parameter = estimates.model.parameter(name)
        merged_rows = merge_equal_rows(row_of_cell, [[value] for value in values])
        layout = CellLayout.of(parameter, estimates.model.study, merged_rows)
        if not len(layout.rows):
            continue
        is_long = len(layout.time_axis.levels if layout.time_axis else ()) > MAX_POINTS
        labelled = []
        for labels, times, rows in layout.series():
            is_curve = len(rows) > 1 and (is_long or len(set(rows)) == 1)
            labelled.append((labels, Series("", times, [values[row] for row in rows], is_curve)))
        title, panels = parameter_title(estimates, name), into_panels(labelled, layout.grouping_factors)
        time_label = _time_label(parameter, layout.time_axis_name)
        has_too_many_bands = not layout.varies_in_time and len(labelled) > MAX_BANDS * min(len(panels), 2)
        if not time_label or has_too_many_bands:
            time_label = ""
            panels = dot_panels(
                [(join_labels(labels) or name, series.values[0]) for labels, series in labelled]
            )
        remarks = estimates.method_note + layout.remark
        if any(
            series.is_curve and len(set(series.values)) == 1 for panel in panels for series in panel.series
        ):
            remarks += " A level line in a band is one value for the whole study."
        if name in estimates.parameters_with_covariates:
            remarks += f" {estimates.covariates_note}"
        chart = Chart(time_label, title, scale_of(parameter), panels)
        yield Figure(name, "parameters", title, remarks, chart, is_reported=has_several_values(chart))


def parameter_title(estimates: Estimates, name: str) -> str:
    return f"{name}, {estimates.model.declarations[name].meaning}"


def _time_label(parameter: Parameter, axis: str) -> str:
    return "Occasion in the session" if axis == "time" and "session" in parameter.axes else axis.capitalize()


def dot_panels(labelled: Sequence[tuple[str, Value]]) -> list[Panel]:
    """Make a dot plot of labelled values, split evenly over several panels if there are many."""
    size = math.ceil(len(labelled) / math.ceil(len(labelled) / _MAX_CATEGORIES))
    runs = (labelled[start : start + size] for start in range(0, len(labelled), size))
    return [
        Panel("", [Series("", range(len(run)), [value for _, value in run])], [label for label, _ in run])
        for run in runs
    ]


def has_several_values(chart: Chart) -> bool:
    return sum(value.status != "undefined" for value in values_in(chart.panels)) > 1
