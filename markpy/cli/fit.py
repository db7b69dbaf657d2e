"""The `fit` command."""

import sys
from operator import attrgetter
from typing import Any

import markpy
from markpy.cli import options
from markpy.cli.status_line import terminal_progress
from markpy.cli.streams import EXIT_NOT_CONVERGED, errors_as_messages, printer


@options.command(options.EXAMPLE_FIT)
@options.data
@options.model
@options.overrides
@options.data_layout
@options.format_and_table(
    "real", "beta", "derived", "real_vcov", "beta_vcov", "derived_vcov", formats=("mark",)
)
@options.out
@options.file("--start", "Start from a saved fit, or a JSON list of betas.")
@options.fit_settings
def fit(format: str, table: str | None, **arguments: Any) -> None:
    """Fit a model to DATA, an .inp file or a table (- for standard input). A MARK batch file holds its own.

    With --format mark, prints a listing in the layout of MARK's output.

    Exits with 2 for a bad file or spec, and 3 if the fit did not converge.
    """
    arguments["table"] = options.table_to_save(format, table, arguments["out"])
    as_mark = format == "mark"
    print_result = printer(format, table, attrgetter("listing") if as_mark else markpy.format_fit)
    with errors_as_messages(rescue=print_result):
        with terminal_progress() as progress:
            result = (markpy.mark_files if as_mark else markpy.fit)(progress=progress, **arguments)
        print_result(result)
    if not result.converged and arguments["max_iter"] > 0:
        sys.exit(EXIT_NOT_CONVERGED)
