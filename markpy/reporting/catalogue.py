"""Every figure of a subject, on sheets of a size that can be read."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from markpy.bayes.result import Posterior
from markpy.reporting.curves import covariate_figures
from markpy.reporting.derived import derived_figures
from markpy.reporting.figures import Chart, Figure, Network, TracePanel, Traces
from markpy.reporting.parameters import parameter_figures
from markpy.reporting.subject import Subject
from markpy.reporting.transitions import transition_figures

_PANELS_ON_A_SHEET = 12
_DOTS_ON_A_SHEET = 60
_SHEETS_REPORTED = 2


def figures_of(subject: Subject) -> tuple[list[Figure], list[str]]:
    """Also return notes on what a report leaves out."""
    curves, notes = covariate_figures(subject)
    whole = [*transition_figures(subject), *parameter_figures(subject), *derived_figures(subject), *curves]
    if isinstance(subject.result, Posterior):
        whole += _trace_figures(subject.result)
    notes += ["--rank 1 shows the parameters of the best model."] * (not subject.reals)
    figures = []
    for figure in whole:
        sheets = list(_sheets(figure))
        figures += sheets
        if figure.is_reported and len(sheets) > _SHEETS_REPORTED:
            notes.append(
                f"The figure {figure.name} runs to {len(sheets)} sheets, and the first {_SHEETS_REPORTED} "
                f"are here. 'markpy plot' draws the others, up to {sheets[-1].name}."
            )
    return figures, notes


def _trace_figures(posterior: Posterior) -> Iterator[Figure]:
    rows = sorted(posterior.trace.rows, key=lambda row: -(row.rhat or 0))
    panels = [
        TracePanel("beta " * (row.table == "beta") + row.label, row.rhat, row.chains)
        for row in rows
        if np.ptp(row.chains)
    ]
    every = posterior.trace.every
    remarks = (
        f"The chains of {posterior.name}, worst R-hat first"
        + f", showing one draw in {every}" * (every > 1)
        + ". Chains that have converged overlap, and show no trend."
    )
    if panels:
        yield Figure("trace", "traces", "Trace plots", remarks, Traces(every, panels))


def _sheets(figure: Figure) -> Iterator[Figure]:
    content, size = figure.content, _PANELS_ON_A_SHEET
    if isinstance(content, Chart) and content.panels and content.panels[0].categories:
        dots = sum(len(series.values) for series in content.panels[0].series)
        size = max(min(size, _DOTS_ON_A_SHEET // dots), 1)
    if isinstance(content, Network) or len(content.panels) <= size:
        yield figure
        return
    starts = range(0, len(content.panels), size)
    for number, start in enumerate(starts, 1):
        yield replace(
            figure,
            name=figure.name + f"-{number}" * (number > 1),
            title=f"{figure.title} (sheet {number} of {len(starts)})",
            content=content._replace(panels=content.panels[start : start + size]),  # type: ignore[arg-type]
            is_reported=figure.is_reported and number <= _SHEETS_REPORTED,
        )
