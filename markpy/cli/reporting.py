"""The commands that draw."""

from typing import Any

import click

import markpy
from markpy.cli import completing, options
from markpy.cli.streams import errors_as_messages, is_terminal, show, show_file, warn
from markpy.escaping import printable

_rank = click.option(
    "--rank",
    type=int,
    metavar="N",
    help="Show the Nth best model.  [default: the average, or the best posterior]",
)
_level = click.option("--level", type=float, help="The level of the intervals.  [default: the best fit's]")


def _require_somewhere_to_write(out: str | None, example: str) -> None:
    if out is None and is_terminal():
        raise click.UsageError(f"Give a file to write, as in --out {example}.")


def _pipe(content: str | bytes, warnings: list[str]) -> None:
    """A page or a figure is of no use on a terminal."""
    warn(warnings)
    if not is_terminal():
        show_file(content)


@options.command(options.SAVING_A_SET, "markpy report fits/*.json --out report.html")
@options.fits
@options.file("--out", "Save the page here. Without this it goes to a pipe.")
@click.option("--title", help="The page's heading.")
@_rank
@options.new_chat
@_level
def report(**given: Any) -> None:
    """Make one page of HTML from saved FITS: a fit, a set or a folder of them, or posteriors.

    It has the model table, the figures, every warning, and what it takes to repeat the analysis. It needs no
    other file, and no network.
    """
    _require_somewhere_to_write(given["out"], "report.html")
    with errors_as_messages(rescue=lambda page: _pipe(page.html, page.warnings)):
        result = markpy.report(**given)
        if given["out"] is None:
            _pipe(result.html, result.warnings)
        else:
            warn(result.warnings)


@options.command(
    options.SAVING_A_FIT,
    "markpy plot fit.json",
    "markpy plot fit.json --figure abundance --out abundance.pdf",
)
@options.fits
@click.option(
    "--figure", metavar="NAME", shell_complete=completing.figures, help="Without this, list the names."
)
@options.file("--out", "Save the figure here, and print its caption. Without this it goes to a pipe.")
@click.option(
    "--format", type=click.Choice(["svg", "pdf", "png"]), help="[default: the ending of --out, or svg]"
)
@click.option("--width", type=float, metavar="MM", help="[default: 85 for one panel, or 175]")
@click.option("--dpi", default=300, show_default=True, help="For a PNG.")
@click.option("--font", metavar="NAME", help="An installed font, such as Arial.  [default: DejaVu Sans]")
@_rank
@options.new_chat
@_level
def plot(**given: Any) -> None:
    """Draw one figure of saved FITS as SVG, PDF or PNG. Several fits are averaged."""
    if given["figure"] is None:
        _list_figures(given)
        return
    _require_somewhere_to_write(given["out"], "figure.pdf")
    with errors_as_messages(rescue=lambda drawn: _pipe(drawn.content, drawn.warnings)):
        result = markpy.plot(**given)
        if given["out"] is None:
            _pipe(result.content, result.warnings)
        else:
            warn(result.warnings)
            show(printable(result.caption) + "\n")


def _list_figures(given: dict[str, Any]) -> None:
    with errors_as_messages():
        titles = markpy.figures(given["fits"], rank=given["rank"], chat=given["chat"])
        if given["out"] or given["format"]:
            raise markpy.MarkpyError(
                f"Say which figure to draw, with --figure. The choices are: {', '.join(titles)}."
            )
        width = max(map(len, titles), default=0)
        show("".join(printable(f"{name:<{width}}  {title}") + "\n" for name, title in titles.items()))


COMMANDS = (report, plot)
