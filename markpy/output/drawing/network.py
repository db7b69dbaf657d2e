"""The diagram of transitions. The states stand on a circle, and entry and death are outside it."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Sheet
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from markpy.output.drawing.style import FONT_SIZE, GREY, INCH, INK, LETTER, PENS, TWO_COLUMNS, wrapped
from markpy.reporting.figures import Link, Network

_LINE = 3.7
_STUB = 9
_CLEARANCE = 0.8
_LANE = 1.8
"""How far each of two opposite arrows keeps from the middle."""
_NAME_WIDTH = 30
_SHORT_NAME = 4


class _Canvas:
    """Places are complex numbers, in millimetres. Nothing is drawn until the whole size is known."""

    def __init__(self) -> None:
        self.texts: list[tuple[complex, str, dict[str, Any]]] = []
        self.patches: list[FancyArrowPatch | FancyBboxPatch] = []
        self.corners: list[complex] = []

    def write(self, centre: complex, lines: list[str], **style: Any) -> None:
        half = _half_size(lines)
        self.texts.append((centre, "\n".join(lines), style))
        self.corners += [centre - half, centre + half]

    def arrow(
        self, start: complex, end: complex, colour: str = INK, weight: float = 0.8, dashes: str = "-"
    ) -> None:
        ends = (start.real, start.imag), (end.real, end.imag)
        self.patches.append(
            FancyArrowPatch(
                *ends,
                arrowstyle="-|>",
                mutation_scale=9,
                shrinkA=0,
                shrinkB=0,
                color=colour,
                linewidth=weight,
                linestyle=dashes,
            )
        )

    def box(self, centre: complex, half: complex) -> None:
        corner, colour = centre - half, PENS[0].colour
        self.corners += [corner, centre + half]
        self.patches.append(
            FancyBboxPatch(
                (corner.real, corner.imag),
                2 * half.real,
                2 * half.imag,
                boxstyle="round,pad=0,rounding_size=2.5",
                facecolor="#eaf3f9",
                edgecolor=colour,
                zorder=2,
            )
        )

    def as_sheet(self, width: float | None) -> Sheet:
        across, up = np.real(self.corners), np.imag(self.corners)
        left, right, bottom, top = across.min() - 3, across.max() + 3, up.min() - 3, up.max() + 7
        scale = (width or min(right - left, TWO_COLUMNS)) / (right - left)
        sheet = Sheet(figsize=(scale * (right - left) / INCH, scale * (top - bottom) / INCH))
        axes: Axes = sheet.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
        axes.set_axis_off()
        for patch in self.patches:
            axes.add_patch(patch)
        for at, text, style in self.texts:
            axes.text(at.real, at.imag, text, ha="center", va="center", size=FONT_SIZE * scale, **style)
        return sheet


def draw_network(network: Network, width: float | None) -> Sheet:
    states, canvas = network.states, _Canvas()
    names = {state: wrapped(state, _NAME_WIDTH, most_lines=1) for state in states}
    halves = [_half_size([names[state], *lines]) for state, lines in states.items()]
    half = complex(max(own.real for own in halves) + 2.5, max(own.imag for own in halves) + 2)
    inner = [link for link in network.links if link.origin in states and link.target in states]
    widest = max((2 * _half_size(_label(link)).real for link in inner), default=0) * network.is_labelled
    side = 2 * half.real + widest * (1.4 if len(states) > 3 else 1) + (16 if len(states) > 2 else 10)
    centres = dict(zip(states, _circle(len(states), side), strict=True))
    for state, lines in states.items():
        centre, rise = centres[state], 1j * _LINE / 2
        canvas.box(centre, half)
        canvas.write(centre + rise * len(lines), [names[state]], weight="bold")
        if lines:
            canvas.write(centre - rise, lines)
    for link in network.links:
        if link in inner:
            _move(canvas, link, centres[link.origin], centres[link.target], half, network.is_labelled)
        else:
            is_entry = link.target in states
            _stub(
                canvas, link, centres[link.target if is_entry else link.origin], half, is_entry, len(states)
            )
    return canvas.as_sheet(width)


def _half_size(lines: list[str]) -> complex:
    return complex(LETTER * max(map(len, lines)), _LINE * len(lines)) / 2


def _label(link: Link) -> list[str]:
    return [f"{link.name} = {link.value}"] if len(link.name) <= _SHORT_NAME else [link.name, link.value]


def _circle(count: int, side: float) -> list[complex]:
    """Clockwise from the left, with the first two level."""
    if count == 1:
        return [0j]
    radius, first = side / 2 / math.sin(math.pi / count), math.pi / 2 + math.pi / count
    return [radius * np.exp(1j * (first - 2 * math.pi * number / count)) for number in range(count)]


def _to_edge(half: complex, way: complex, start: complex = 0j) -> float:
    """Return how far it is from a point in a box, which is centred on 0, to just outside it."""
    parts = ((half.real, way.real, start.real), (half.imag, way.imag, start.imag))
    return _CLEARANCE + min(
        (math.copysign(size, step) - at) / step for size, step, at in parts if abs(step) > 1e-9
    )


def _move(
    canvas: _Canvas, link: Link, origin: complex, target: complex, half: complex, is_labelled: bool
) -> None:
    way = (target - origin) / abs(target - origin)
    lane = 1j * way * (_LANE if is_labelled else _LANE / 2)
    start = origin + lane + way * _to_edge(half, way, lane)
    end = target + lane - way * _to_edge(half, -way, lane)
    if not is_labelled:
        is_unknown = "?" in link.value
        canvas.arrow(
            start,
            end,
            weight=0.7 if is_unknown else 0.3 + 2.5 * link.largest,
            dashes=":" if is_unknown else "-",
        )
        return
    canvas.arrow(start, end)
    # The diagonals of a square cross at its centre, so their labels keep away from that.
    is_diagonal = abs(origin + target) < 1e-6 and min(abs(way.real), abs(way.imag)) > 0.1
    at = (
        start
        + (end - start) * (0.22 if is_diagonal else 0.5)
        + 1j * way * (_half_size(_label(link)).imag + 0.8)
    )
    slant = (math.degrees(np.angle(way)) + 89) % 180 - 89
    canvas.write(at, _label(link), rotation=slant, rotation_mode="anchor")


def _stub(canvas: _Canvas, link: Link, centre: complex, half: complex, is_entry: bool, count: int) -> None:
    outward = centre / abs(centre) if count > 1 else 1j
    turn = np.exp(1j * (math.pi / 2 if count <= 2 else math.pi / 4))
    # Entry comes from above, or else from the left.
    ways = sorted((outward * turn, outward / turn), key=lambda own: (-round(own.imag, 6), own.real))
    way = complex(ways[0] if is_entry else ways[1])
    near = centre + way * _to_edge(half, way)
    far = near + way * _STUB
    canvas.arrow(*((far, near) if is_entry else (near, far)), colour=GREY)
    lines = [link.origin if is_entry else link.target, f"{link.name} = {link.value}"]
    canvas.write(far + way * _to_edge(_half_size(lines), way), lines)
