"""`markpy plot`."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from markpy.api.arguments import written
from markpy.api.findings import findings_of
from markpy.api.loading import Saved
from markpy.api.public import public
from markpy.data.files import FilePath
from markpy.data.table_files import require_ending
from markpy.errors import MarkpyError, quote, suggest
from markpy.extras import import_from_extra
from markpy.limits import MAX_DPI, MAX_FIGURE_WIDTH
from markpy.reporting.findings import Findings
from markpy.reporting.gathering import Choices

_FORMATS = ("svg", "pdf", "png")
_LEAST_WIDTH, _LEAST_DPI = 40, 30


@dataclass(frozen=True)
class Plot:
    content: bytes = field(repr=False)
    caption: str
    warnings: list[str]
    figure: Any = field(repr=False)
    """matplotlib's, to alter and save again."""


@public
def figures(fits: Saved, *, rank: int | None = None, chat: float | None = None) -> dict[str, str]:
    """Return the name and the title of each figure that `plot` can draw."""
    return {own.name: own.title for own in _with_figures(fits, None, Choices(rank, chat, None)).figures}


@public
def plot(
    fits: Saved,
    figure: str,
    *,
    out: FilePath | None = None,
    format: str | None = None,
    width: float | None = None,
    dpi: int = 300,
    font: str | None = None,
    rank: int | None = None,
    chat: float | None = None,
    level: float | None = None,
) -> Plot:
    """Draw one figure. It needs the `report` extra.

    figure: its name, which `figures` lists.
    out: a file to save it in.
    format: svg, pdf or png; by default the ending of `out`, or else svg.
    width: in millimetres; by default one column of a journal for one panel, and otherwise two.
    dpi: of a PNG.
    font: the name of an installed one.

    The other arguments are as for `report`.
    """
    import_from_extra("matplotlib", "report")
    from markpy.output.drawing.rendering import render

    format = _format_of(out, format)
    if width is not None and not _LEAST_WIDTH <= width <= MAX_FIGURE_WIDTH:
        raise MarkpyError(
            f"--width is in millimetres, from {_LEAST_WIDTH} to {MAX_FIGURE_WIDTH}; found {width:g}."
        )
    if not _LEAST_DPI <= dpi <= MAX_DPI:
        raise MarkpyError(f"--dpi must be from {_LEAST_DPI} to {MAX_DPI}, not {dpi}.")
    findings = _with_figures(fits, out, Choices(rank, chat, level))
    by_name = {own.name: own for own in findings.figures}
    if figure not in by_name:
        why = "".join(f" {note}" for note in findings.notes if ":" in figure)
        raise MarkpyError(
            f"--figure: there is no figure {quote(figure)}. {suggest(figure, by_name, 40)}{why}"
        )
    drawn = render(by_name[figure], format, findings.converged, width, dpi, font)
    result = Plot(drawn.content, by_name[figure].caption, [*findings.warnings, *drawn.warnings], drawn.sheet)
    return written(result, out, lambda _: drawn.content)


def _format_of(out: FilePath | None, format: str | None) -> str:
    ending = Path(out or "").suffix.lower().removeprefix(".")
    if format is None:
        if out is not None and ending not in _FORMATS:
            raise MarkpyError(
                f"{os.fspath(out)}: give a name that ends in .svg, .pdf or .png, or give --format."
            )
        return ending or "svg"
    if format not in _FORMATS:
        raise MarkpyError(f"--format: there is no format {quote(format)}. {suggest(format, _FORMATS)}")
    if ending in _FORMATS and ending != format:
        raise MarkpyError(f"--format is {format}, but the file's name ends in .{ending}. Leave out --format.")
    require_ending(out, [f".{format}"], f"Give a name that ends in .{format}.")
    return format


def _with_figures(fits: Saved, out: FilePath | None, choices: Choices) -> Findings:
    findings = findings_of(fits, out, choices)
    if findings.shown is None:
        raise MarkpyError(
            "A saved table has no estimates to draw. Give the folder that 'markpy select --out' filled."
        )
    return findings
