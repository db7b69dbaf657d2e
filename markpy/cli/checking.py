"""The commands that put a fit beside its data."""

import sys
from typing import Any

import click

import markpy
from markpy.cli import options
from markpy.cli.progress import terminal_progress
from markpy.cli.streams import EXIT_NOT_CONVERGED, errors_as_messages, printer

_saved_fit = options.file("--fit", "A saved fit, in place of a model to fit now.")


@options.command("markpy gof inp_files/fish_stream.inp --type multistate")
@options.data
@options.one_model
@_saved_fit
@options.overrides
@options.columns
@click.option(
    "--bootstrap",
    type=int,
    metavar="N",
    help="How many replicates.  [default: 100, or 0 with only a --type that has U-CARE tests]",
)
@click.option("--seed", default=1, show_default=True, help="For the starts and the replicates.")
@options.output("tests", "components", "chat")
@options.result_out
def gof(format: str, table: str | None, **given: Any) -> None:
    """Test how well a model fits DATA, and estimate c-hat.

    Live recaptures get the U-CARE tests. Every type gets a parametric bootstrap, and Fletcher's c-hat where
    that applies. A type with no U-CARE tests gives the chat table as its CSV.
    """
    given["table"] = options.table_to_save(format, table, given["out"])
    print_result = printer(format, table, markpy.format_gof)
    with errors_as_messages(rescue=print_result):
        with terminal_progress() as progress:
            result = markpy.gof(progress=progress, **given)
        print_result(result)
    if not result.converged:
        sys.exit(EXIT_NOT_CONVERGED)


@options.command(options.SAVING_A_FIT, "markpy decode inp_files/fish_stream.inp --fit fit.json --format csv")
@options.data
@_saved_fit
@options.one_model
@options.overrides
@options.columns
@options.output("probabilities", "paths")
@options.result_out
def decode(format: str, table: str | None, **given: Any) -> None:
    """Give each animal in DATA its state probabilities and its most likely path."""
    given["table"] = options.table_to_save(format, table, given["out"])
    print_result = printer(format, table, markpy.format_decoding)
    with errors_as_messages(rescue=print_result):
        with terminal_progress() as progress:
            result = markpy.decode(progress=progress, **given)
        print_result(result)
    if not result.converged and given["fit"] is None:
        sys.exit(EXIT_NOT_CONVERGED)


COMMANDS = (gof, decode)
