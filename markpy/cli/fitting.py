"""The commands that fit by maximum likelihood."""

import sys
from typing import Any

import click

import markpy
from markpy.cli import completing, options
from markpy.cli.progress import terminal_bar, terminal_progress
from markpy.cli.streams import (
    EXIT_FAULT,
    EXIT_NOT_CONVERGED,
    errors_as_messages,
    printer,
    refuse_redirection,
    tell,
)
from markpy.data.table_files import names_a_table
from markpy.errors import plural


@options.command(options.SAVING_A_FIT)
@options.data
@options.one_model
@options.overrides
@options.columns
@options.output("real", "beta", "derived")
@options.result_out
@options.file("--start", "Start from a saved fit, or a JSON list of betas.")
@options.fitting
def fit(format: str, table: str | None, **given: Any) -> None:
    """Fit a model to DATA, an .inp file or a table (- for standard input). A MARK batch file holds its own.

    Exits with 2 for a bad file or spec, and 3 if the fit did not converge.
    """
    given["table"] = options.table_to_save(format, table, given["out"])
    print_result = printer(format, table, markpy.format_fit)
    with errors_as_messages(rescue=print_result):
        with terminal_progress() as progress:
            result = markpy.fit(progress=progress, **given)
        print_result(result)
    if not result.converged and given["max_iter"] > 0:
        sys.exit(EXIT_NOT_CONVERGED)


@options.command(options.SAVING_A_SET)
@options.data
@click.argument("specs", nargs=-1, shell_complete=completing.files)
@click.option(
    "--model",
    "-m",
    multiple=True,
    metavar="SPEC",
    shell_complete=completing.files,
    help="A YAML spec of one or more models. Repeatable.",
)
@options.overrides
@options.columns
@options.output()
@click.option(
    "--out",
    metavar="DIR",
    shell_complete=completing.folders,
    help="Save each fit here as it ends, and resume from those already here. "
    "A name that ends in .csv or .xlsx gets only the table.",
    callback=refuse_redirection,
)
@click.option("--jobs", "-j", type=int, help="How many models to fit at once.  [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Fit on the dask.distributed cluster at this address.")
@options.fitting
def select(format: str, model: tuple[str, ...], specs: tuple[str, ...], **given: Any) -> None:
    """Fit a set of models to DATA, and rank them by AICc.

    The set is every combination of a spec's lists of formulas, its list of models, or several SPECS.
    A model that fails gets a row with the reason. Exits with 3 if a fit did not converge.
    """
    print_result = printer(format, None, markpy.format_table)
    with errors_as_messages(rescue=print_result):
        try:
            with terminal_bar("Fitting") as count:
                result = markpy.select(model=[*model, *specs], count=count, **given)
        except KeyboardInterrupt:
            kept = f" Finished fits are in {given['out']}, and the same command resumes."
            tell("Interrupted." + (kept if given["out"] and not names_a_table(given["out"]) else ""))
            sys.exit(EXIT_FAULT)
        if result.reused:
            tell(f"Reused {plural(result.reused, 'fit')} from {given['out']}.")
        print_result(result)
    if not all(own.converged for own in result.fits) and given["max_iter"] > 0:
        sys.exit(EXIT_NOT_CONVERGED)


COMMANDS = (fit, select)
