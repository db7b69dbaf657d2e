"""How every figure looks. A series differs in colour, marker and dashes, so that grey print loses nothing."""

import textwrap
from typing import Any, NamedTuple

from markpy.escaping import printable

INCH = 25.4
ONE_COLUMN, TWO_COLUMNS = 85.0, 175.0
"""Of a journal's page, in millimetres like every other length here."""
FONT_SIZE = 8
LETTER = 1.7
"""The width of an average one."""
FONTS = ("DejaVu Sans", "Arial", "Helvetica")
INK, GREY, ALARM = "#000000", "#555555", "#b00020"
_LONGEST_LABEL = 150


class Pen(NamedTuple):
    colour: str
    marker: str
    dashes: Any


# Okabe and Ito's colours, which the colour-blind can tell apart, without the yellow that is faint on white.
PENS = (
    Pen("#0072b2", "o", "-"),
    Pen("#d55e00", "s", (0, (4, 1.5))),
    Pen("#000000", "^", (0, (1, 1.2))),
    Pen("#009e73", "D", (0, (5, 1.2, 1, 1.2))),
    Pen("#e69f00", "v", (0, (8, 1.5))),
    Pen("#cc79a7", "P", (0, (3, 1, 1, 1, 1, 1))),
    Pen("#56b4e9", "X", (0, (2, 2))),
)


def settings(font: str | None) -> dict[str, Any]:
    sizes = ("font.size", "axes.titlesize", "axes.labelsize", "figure.labelsize", "figure.titlesize")
    return dict.fromkeys(sizes, FONT_SIZE) | {
        "font.sans-serif": [*filter(None, [font]), *FONTS],
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.linewidth": 0.6,
        "axes.titlelocation": "left",
        "axes.formatter.useoffset": False,
        "axes.axisbelow": True,
        "grid.color": "#e6e6e6",
        "grid.linewidth": 0.5,
        "xtick.major.width": 0.6,
        "ytick.major.width": 0.6,
        "legend.frameon": False,
        "legend.handlelength": 2.6,
        "legend.columnspacing": 1.4,
        "lines.markersize": 4,
        "lines.markeredgewidth": 0.8,
        # A label with two dollar signs is not a formula.
        "text.parse_math": False,
        # Text stays text, and journals refuse Type 3 fonts.
        "svg.fonttype": "none",
        "pdf.fonttype": 42,
        "svg.hashsalt": "markpy",
    }


def wrapped(text: str, width: float, most_lines: int = 3) -> str:
    """Fit a user's text into a width. The tables have it whole."""
    shown = printable(text[:_LONGEST_LABEL])
    return "\n".join(textwrap.wrap(shown, max(int(width / LETTER), 8), max_lines=most_lines, placeholder="…"))
