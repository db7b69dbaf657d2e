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
from markpy.reporting.figures import Chart, Panel, Series, Value

_MOST_POINTS_IN_ONE_COLUMN = 30
_MOST_BARS = 40
_DOT_HEIGHT = 3.0


def draw_chart(chart: Chart, width: float | None) -> Sheet:
    panels, labels = chart.panels, list(dict.fromkeys(own.label for own in _series(chart)))
    points = max(sum(len(own.values) for own in panel.series if not own.is_curve) for panel in panels)
    is_sideways = bool(panels[0].categories)
    is_small = len(panels) == 1 and (is_sideways or points <= _MOST_POINTS_IN_ONE_COLUMN)
    width = width or (ONE_COLUMN if is_small else TWO_COLUMNS)
    columns = columns_for(len(panels), width, chart.columns)
    row_height = (
        max(len(own.categories) * (1 + len(own.series)) * _DOT_HEIGHT + 6 * bool(own.title) for own in panels)
        if is_sideways
        else min(max(0.62 * width / columns, 42), 62)
    )
    pens = {label: PENS[number % len(PENS)] for number, label in enumerate(labels)}
    limits, is_cut = _limits(chart)
    page = grid(len(panels), columns, width, max(row_height, 14), dict(_legend(chart, pens, is_cut)))
    is_shared = len({tuple(own.categories) for own in panels}) == 1
    for number, (axes, panel) in enumerate(zip(page.axes, panels, strict=True)):
        axes.set_title(wrapped(panel.title, page.panel_width, most_lines=2))
        for series, shift in zip(panel.series, _shifts(panel), strict=True):
            plotter = Plotter(axes, pens[series.label], limits, is_sideways)
            plotter.draw(series._replace(is_curve=_is_curve(series)), shift)
        if is_sideways:
            _label_sideways(axes, panel, limits, page.panel_width)
        else:
            _label_upright(axes, chart, limits, page.panel_width)
        axes.tick_params(labelleft=number % columns == 0 or not is_shared)
    for axes in page.lowest:
        axes.set_xlabel(
            wrapped(chart.value_label if is_sideways else chart.position_label, page.panel_width * 0.8)
        )
    rows = -(-len(panels) // columns)
    if side_label := wrapped(chart.position_label if is_sideways else chart.value_label, rows * row_height + 8):
        (page.sheet.supylabel if rows > 1 else page.axes[0].set_ylabel)(side_label)
    return page.sheet


def _series(chart: Chart) -> list[Series]:
    return [series for panel in chart.panels for series in panel.series]


def _values(chart: Chart) -> list[Value]:
    return [value for series in _series(chart) for value in series.values]


def _is_curve(series: Series) -> bool:
    return series.is_curve or len(series.values) > _MOST_BARS


def _shifts(panel: Panel) -> list[float]:
    """Move the series a little apart, so that no interval hides another."""
    gaps = np.diff(np.unique(np.concatenate([own.positions for own in panel.series])))
    apart = [not _is_curve(own) for own in panel.series]
    step = (gaps.min() if len(gaps) else 1) * min(
        0.7 / max(sum(apart), 1), 0.25 if panel.categories else 0.18
    )
    return [
        step * (rank - (sum(apart) + 1) / 2) * own for rank, own in zip(np.cumsum(apart), apart, strict=True)
    ]


def _limits(chart: Chart) -> tuple[tuple[float, float], bool]:
    """Also say whether an interval runs past them, as one must that would flatten all the others."""
    known = [own for own in _values(chart) if own.estimate is not None]
    if not known:
        return (0.0, 1.0), False
    estimate, lcl, ucl = np.array([own[1:] for own in known], dtype=float).T
    low, high = np.nanmin([estimate, lcl]), np.nanmax([estimate, ucl])
    is_open = bool(np.any(np.isnan(lcl) != np.isnan(ucl)))
    if chart.scale == "probability":
        low, high = low if low > 0.8 else 0.0, high if high < 0.4 else 1.0
    else:
        least, most = estimate.min() if chart.scale == "signed" else 0.0, estimate.max()
        widths = (ucl - lcl)[np.isfinite(ucl - lcl)]
        reach = 1.5 * max(most - least, np.quantile(widths, 0.5, method="lower") if len(widths) else 0)
        is_open |= bool(low < least - reach or high > most + reach)
        low, high = max(min(low, least), least - reach), min(high, most + reach)
    margin = 0.04 * (high - low) or 0.04 * (abs(high) or 1)
    # What can't be estimated is marked in a strip of its own, where it can't pass for a value.
    strip = 1.5 * margin * any(own.mark == "unknown" for own in _values(chart))
    return (float(low - margin - strip), float(high + margin)), is_open


def _legend(chart: Chart, pens: dict[str, Pen], is_cut: bool) -> Iterator[tuple[str, Artist]]:
    for label, pen in pens.items():
        if label:
            has_points = not all(_is_curve(own) for own in _series(chart) if own.label == label)
            line: dict[str, Any] = {"linestyle": "none" if chart.panels[0].categories else pen.dashes}
            yield (
                label,
                Line2D([], [], color=pen.colour, marker=pen.marker * has_points, linewidth=1.1, **line),
            )
    marks, plain = {own.mark for own in _values(chart)}, Pen(GREY, "o", "-")
    for mark, meaning in MARK_MEANINGS.items():
        if mark in marks:
            yield meaning, Line2D([], [], **marker_style(mark, plain))
    if is_cut:
        marker = ">" if chart.panels[0].categories else "^"
        yield "interval runs on", Line2D([], [], color=GREY, marker=marker, markersize=3, linestyle="none")


def _label_upright(axes: Axes, chart: Chart, limits: tuple[float, float], width: float) -> None:
    positions = np.unique(np.concatenate([own.positions for own in _series(chart)]))
    span = positions[-1] - positions[0]
    margin = max(0.03 * span, 0.5 * np.diff(positions).min()) if span else 0.5
    axes.set(xlim=(positions[0] - margin, positions[-1] + margin), ylim=limits)
    letters = max(len(f"{own:.5g}") for own in positions[[0, -1]])
    ticks, is_whole = max(int(width / (LETTER * letters + 5)), 2), bool(np.all(positions % 1 == 0))
    axes.xaxis.set_major_locator(
        MaxNLocator(min(ticks, 12), integer=is_whole, steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    axes.set_yticks(_ticks(chart, limits, 6))
    axes.grid(axis="y")


def _label_sideways(axes: Axes, panel: Panel, limits: tuple[float, float], width: float) -> None:
    labels = [wrapped(own, 0.45 * width, most_lines=2) for own in panel.categories]
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlim=limits, ylim=(len(labels) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    axes.grid(axis="x")


def _ticks(chart: Chart, limits: tuple[float, float], most: int) -> list[float]:
    """Only where a value could be."""
    low = limits[0] if chart.scale == "signed" else max(limits[0], 0)
    high = min(limits[1], 1) if chart.scale == "probability" else limits[1]
    slack = 1e-9 * (high - low)
    ticks = MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    return [own for own in ticks if low - slack <= own <= high + slack]
