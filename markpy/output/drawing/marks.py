"""One series on its axes, with a mark of its own for each kind of value that is not a plain estimate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from markpy.arrays import Array
from markpy.output.drawing.style import Pen
from markpy.output.drawing.value_axis import ValueAxis
from markpy.reporting.figures import Mark, Series

MARK_MEANINGS: dict[Mark, str] = {
    "boundary": "on the boundary",
    "fixed": "fixed",
    "prior": "rests on the priors",
    "unknown": "not estimable",
}
_MARKS_ON_A_CURVE = 10


def marker_style(mark: Mark, pen: Pen) -> dict[str, Any]:
    special: dict[Mark, dict[str, Any]] = {
        "boundary": {"markerfacecolor": "white"},
        "fixed": {"marker": "*", "markersize": 6, "markeredgewidth": 0.3},
        "prior": {"fillstyle": "left", "markerfacecoloralt": "white", "markersize": 5},
        "unknown": {"marker": "x", "markeredgewidth": 1.2},
    }
    return {"color": pen.colour, "marker": pen.marker, "linestyle": "none", "zorder": 4} | special.get(
        mark, {}
    )


@dataclass(frozen=True)
class Plotter:
    axes: Axes
    pen: Pen
    scale: ValueAxis
    is_sideways: bool

    def draw(self, series: Series, shift: float) -> None:
        at, marks = np.add(series.positions, shift), np.array([own.mark for own in series.values])
        estimate, lcl, ucl = np.array([own[1:] for own in series.values], dtype=float).T
        # A profile can have one limit and not the other.
        lcl, ucl = (
            np.where(np.isnan(own) & ~np.isnan(other), end, own)
            for own, other, end in ((lcl, ucl, -np.inf), (ucl, lcl, np.inf))
        )
        low, high, colour = self.scale.low, self.scale.high, self.pen.colour
        shown = np.clip([lcl, ucl], low, high)
        is_marked = np.ones(len(at), dtype=bool)
        if series.is_curve:
            self.axes.fill_between(at, *shown, color=colour, alpha=0.14, linewidth=0)
            for edge in shown:
                self._plot(at, edge, color=colour, linestyle=self.pen.dashes, linewidth=0.35)
            self._plot(at, estimate, color=colour, linestyle=self.pen.dashes, linewidth=1.3)
            is_marked = _sparse(marks)
        else:
            bars = self.axes.hlines if self.is_sideways else self.axes.vlines
            has_bar = ~np.isnan(lcl)
            bars(at[has_bar], *shown[:, has_bar], color=colour, linewidth=0.9)
            if not self.is_sideways:
                self._plot(at, estimate, color=colour, linestyle=self.pen.dashes, linewidth=0.7)
        heads = "<>" if self.is_sideways else "v^"
        for ends, is_cut, head in zip(shown, (lcl < low, ucl > high), heads, strict=True):
            self._plot(at[is_cut], ends[is_cut], color=colour, marker=head, markersize=3, linestyle="none")
        heights = np.where(marks == "unknown", self.scale.limits[0] + self.scale.strip / 2, estimate)
        for mark in ("estimated", *MARK_MEANINGS):
            is_own = is_marked & (marks == mark)
            self._plot(at[is_own], heights[is_own], **marker_style(mark, self.pen))

    def _plot(self, positions: Array, values: Array, **style: Any) -> None:
        if len(positions):
            self.axes.plot(*((values, positions) if self.is_sideways else (positions, values)), **style)


def _sparse(marks: Array) -> Array:
    """Choose which to mark on a curve: the start of each unusual stretch, and a few more along it."""
    is_regular = np.arange(len(marks)) % max(len(marks) // _MARKS_ON_A_CURVE, 1) == 0
    return (marks != "estimated") & (is_regular | np.append(True, marks[1:] != marks[:-1]))
