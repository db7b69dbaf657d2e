"""A sheet of panels, with one legend beneath them."""

import math
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Sheet

from markpy.output.drawing.style import INCH, LETTER, wrapped

_NARROWEST_PANEL = 52
_MARGIN = 14
_LEGEND_KEY = 12
_LEGEND_LINE = 4.2


class Grid(NamedTuple):
    sheet: Sheet
    axes: list[Axes]
    lowest: list[Axes]
    """Those with none below them."""
    panel_width: float


def columns_for(panels: int, width: float, wanted: int = 0) -> int:
    most = max(int(width // _NARROWEST_PANEL), 1)
    if wanted and width / wanted >= 0.8 * _NARROWEST_PANEL:
        return min(wanted, panels)
    # Four panels make a square, and not a row of three and one more.
    return math.ceil(panels / math.ceil(panels / most))


def grid(panels: int, columns: int, width: float, row_height: float, legend: dict[str, Artist]) -> Grid:
    labels = [wrapped(label, width - _LEGEND_KEY - 4, most_lines=1) for label in legend]
    entries = [_LEGEND_KEY + LETTER * len(label) for label in labels]
    across = len(labels) if sum(entries) < width else max(int(width // max(entries)), 1)
    rows, legend_rows = math.ceil(panels / columns), math.ceil(len(labels) / max(across, 1))
    height = rows * row_height + _MARGIN + legend_rows * _LEGEND_LINE
    sheet = Sheet(figsize=(width / INCH, height / INCH), layout="constrained")
    axes = [sheet.add_subplot(rows, columns, number + 1) for number in range(panels)]
    if legend:
        across = math.ceil(len(labels) / legend_rows)
        sheet.legend(list(legend.values()), labels, loc="outside lower center", ncols=across)
    return Grid(sheet, axes, axes[-columns:], (width - _MARGIN) / columns)
