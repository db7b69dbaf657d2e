"""Estimates with their intervals, against time, a covariate or a list of labels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Sheet
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from markpy.output.drawing.grid import columns_for, grid
from markpy.output.drawing.marks import MARK_MEANINGS, Plotter, marker_style
from markpy.output.drawing.style import GREY, LETTER, ONE_COLUMN, PENS, TWO_COLUMNS, Pen, wrapped
from markpy.output.drawing.value_axis import ValueAxis
from markpy.reporting.figures import Chart, Panel, Series, values_in

_MOST_POINTS_IN_ONE_COLUMN = 30
_DOT_HEIGHT = 3.0
_LABELS_SHARE = 0.5


def draw_chart(chart: Chart, width: float | None) -> Sheet:
    panels, labels = chart.panels, list(dict.fromkeys(own.label for own in _series(chart)))
    is_sideways = bool(panels[0].categories)
    width = width or (ONE_COLUMN if _fits_one_column(panels) else TWO_COLUMNS)
    columns = columns_for(len(panels), width, chart.columns)
    row_height = (
        _height_of_dots(panels, width / columns) if is_sideways else min(max(0.62 * width / columns, 42), 62)
    )
    pens = {label: PENS[number % len(PENS)] for number, label in enumerate(labels)}
    scales = (
        [ValueAxis.of(panels, chart.scale)] * len(panels)
        if chart.shares_scale
        else [ValueAxis.of([panel], chart.scale) for panel in panels]
    )
    is_cut = any(own.cuts_intervals for own in scales)
    page = grid(len(panels), columns, width, max(row_height, 14), dict(_legend(chart, pens, is_cut)))
    is_shared = chart.shares_scale and len({tuple(own.categories) for own in panels}) == 1
    for number, (axes, panel, scale) in enumerate(zip(page.axes, panels, scales, strict=True)):
        axes.set_title(wrapped(panel.title, page.panel_width, most_lines=2))
        for series, shift in zip(panel.series, _shifts(panel), strict=True):
            plotter = Plotter(axes, pens[series.label], scale, is_sideways)
            plotter.draw(series, shift)
        if is_sideways:
            _label_sideways(axes, panel, scale, page.panel_width)
        else:
            _label_upright(axes, chart, scale, page.panel_width)
        if scale.strip:
            foot = scale.limits[0]
            (axes.axvspan if is_sideways else axes.axhspan)(
                foot, foot + scale.strip, color="#eeeeee", linewidth=0
            )
        axes.tick_params(labelleft=number % columns == 0 or not is_shared)
    for axes in page.lowest:
        axes.set_xlabel(
            wrapped(chart.value_label if is_sideways else chart.position_label, page.panel_width * 0.8)
        )
    rows = -(-len(panels) // columns)
    if side_label := wrapped(
        chart.position_label if is_sideways else chart.value_label, rows * row_height + 8
    ):
        (page.sheet.supylabel if rows > 1 else page.axes[0].set_ylabel)(side_label)
    return page.sheet


def _fits_one_column(panels: list[Panel]) -> bool:
    panel, *others = panels
    if others:
        return False
    if panel.categories:
        return _labels_fit(panel, ONE_COLUMN)
    return sum(len(own.values) for own in panel.series if not own.is_curve) <= _MOST_POINTS_IN_ONE_COLUMN


def _labels_fit(panel: Panel, width: float) -> bool:
    """Each on one line, with room to spare for the margins."""
    return LETTER * max(map(len, panel.categories)) <= 0.8 * _LABELS_SHARE * width


def _height_of_dots(panels: list[Panel], width: float) -> float:
    def height(panel: Panel) -> float:
        lines = max(1 + len(panel.series), 0 if _labels_fit(panel, width) else 2.7)
        return len(panel.categories) * lines * _DOT_HEIGHT + 6 * bool(panel.title)

    return max(map(height, panels))


def _series(chart: Chart) -> list[Series]:
    return [series for panel in chart.panels for series in panel.series]


def _shifts(panel: Panel) -> list[float]:
    """Move the series a little apart, so that no interval hides another."""
    gaps = np.diff(np.unique(np.concatenate([own.positions for own in panel.series])))
    apart = [not own.is_curve for own in panel.series]
    step = (gaps.min() if len(gaps) else 1) * min(
        0.7 / max(sum(apart), 1), 0.25 if panel.categories else 0.18
    )
    return [
        step * (rank - (sum(apart) + 1) / 2) * own for rank, own in zip(np.cumsum(apart), apart, strict=True)
    ]


def _legend(chart: Chart, pens: dict[str, Pen], is_cut: bool) -> Iterator[tuple[str, Artist]]:
    for label, pen in pens.items():
        if label:
            has_points = not all(own.is_curve for own in _series(chart) if own.label == label)
            line: dict[str, Any] = {"linestyle": "none" if chart.panels[0].categories else pen.dashes}
            yield (
                label,
                Line2D([], [], color=pen.colour, marker=pen.marker * has_points, linewidth=1.1, **line),
            )
    marks, plain = {own.mark for own in values_in(chart.panels)}, Pen(GREY, "o", "-")
    for mark, meaning in MARK_MEANINGS.items():
        if mark in marks:
            yield meaning, Line2D([], [], **marker_style(mark, plain))
    if is_cut:
        marker = ">" if chart.panels[0].categories else "^"
        yield "interval runs on", Line2D([], [], color=GREY, marker=marker, markersize=3, linestyle="none")


def _label_upright(axes: Axes, chart: Chart, scale: ValueAxis, width: float) -> None:
    positions = np.unique(np.concatenate([own.positions for own in _series(chart)]))
    span = positions[-1] - positions[0]
    margin = max(0.03 * span, 0.5 * np.diff(positions).min()) if span else 0.5
    axes.set(xlim=(positions[0] - margin, positions[-1] + margin), ylim=scale.limits)
    letters = max(len(f"{own:.5g}") for own in positions[[0, -1]])
    ticks, is_whole = max(int(width / (LETTER * letters + 5)), 2), bool(np.all(positions % 1 == 0))
    axes.xaxis.set_major_locator(
        MaxNLocator(min(ticks, 12), integer=is_whole, steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    axes.set_yticks(scale.ticks(6))
    axes.grid(axis="y")


def _label_sideways(axes: Axes, panel: Panel, scale: ValueAxis, width: float) -> None:
    labels = [wrapped(own, _LABELS_SHARE * width, most_lines=2) for own in panel.categories]
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlim=scale.limits, ylim=(len(labels) - 0.5, -0.5))
    ticks = scale.ticks(5)
    # A common power of ten would be written over the label.
    axes.set_xticks(ticks, [f"{own:g}".replace("-", "\N{MINUS SIGN}") for own in np.round(ticks, 15) + 0.0])
    axes.grid(axis="x")
