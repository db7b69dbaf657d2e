"""A figure for each parameter: over time where it has times, and otherwise value by value."""

from collections.abc import Iterator, Sequence

from markpy.design.parameters import Parameter
from markpy.reporting.cells import CellLayout, into_panels, scale_of
from markpy.reporting.figures import Chart, Figure, Panel, Series, Value
from markpy.reporting.subject import Subject

_MOST_CATEGORIES = 30


def parameter_figures(subject: Subject) -> Iterator[Figure]:
    for name, (row_of_cell, values) in subject.reals.items():
        parameter = subject.model.parameter(name)
        layout = CellLayout.of(parameter, subject.model.study, row_of_cell)
        if not len(layout.rows):
            continue
        title = parameter_title(subject, name)
        if layout.clock:
            labelled = [
                (labels, Series("", times, [values[row] for row in rows], len(set(rows)) == 1 < len(rows)))
                for labels, times, rows in layout.series()
            ]
            panels = into_panels(labelled, layout.grouping)
        else:
            panels = dot_panels([(", ".join(own) or name, values[row]) for own, _, [row] in layout.series()])
        is_flat = any(series.is_curve for panel in panels for series in panel.series)
        remarks = (
            subject.basis
            + " A level line in a band is one value for the whole study." * is_flat
            + " Covariates are at their means." * any(design.covariates_used for design in subject.designs)
        )
        chart = Chart(_clock_label(parameter, layout.clock_name), title, scale_of(parameter), panels)
        yield Figure(name, "parameters", title, remarks, chart, is_reported=has_several_values(chart))


def parameter_title(subject: Subject, name: str) -> str:
    return f"{name}, {subject.model.meaning_of(name)}"


def _clock_label(parameter: Parameter, clock: str) -> str:
    return (
        "Occasion in the session" if clock == "time" and "session" in parameter.axes else clock.capitalize()
    )


def dot_panels(labelled: Sequence[tuple[str, Value]]) -> list[Panel]:
    runs = (labelled[at : at + _MOST_CATEGORIES] for at in range(0, len(labelled), _MOST_CATEGORIES))
    return [
        Panel("", [Series("", range(len(run)), [value for _, value in run])], [label for label, _ in run])
        for run in runs
    ]


def has_several_values(chart: Chart) -> bool:
    return sum(len(series.values) for panel in chart.panels for series in panel.series) > 1
