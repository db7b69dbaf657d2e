"""The commands that work from saved fits alone."""

from typing import Any

import click

import markpy
from markpy.cli import options
from markpy.cli.streams import errors_as_messages, print_result


@options.command(options.SAVING_A_SET, "markpy compare fits/*.json")
@options.output("models", "tests")
@click.option(
    "--tests/--no-tests", default=True, help="Likelihood-ratio tests of nested pairs.  [default: tests]"
)
@options.saved_fits
def compare(format: str, table: str | None, **given: Any) -> None:
    """Rank saved FITS, files or folders, and test the nested pairs. Saved posteriors are ranked by LOO."""
    options.check_table(format, table)
    with errors_as_messages():
        result = markpy.compare(**given)
        is_loo = result.format == "markpy-loo"
        if is_loo and table == "tests":
            raise markpy.MarkpyError("Posteriors have no likelihood-ratio tests. Leave out --table.")
        print_result(result, format, table or "models", markpy.format_loo if is_loo else markpy.format_table)


@options.command(options.SAVING_A_SET, "markpy average fits/*.json --format csv --table derived")
@options.output("real", "derived", "terms", "models")
@options.level
@options.saved_fits
def average(format: str, table: str | None, **given: Any) -> None:
    """Average saved FITS, files or folders, by their AICc weights."""
    options.check_table(format, table)
    with errors_as_messages():
        print_result(markpy.average(**given), format, table or "real", markpy.format_average)


@options.command(
    "markpy simulate --model examples/body_mass.yaml --out mass.inp",
    "markpy fit mass.inp --model examples/body_mass.yaml --out mass.json",
    "markpy predict mass.json --at mass=15:25:2.5",
)
@click.option(
    "--at",
    multiple=True,
    metavar="NAME=VALUES",
    help="Values of a covariate (mass=12,18 or mass=FROM:TO:STEP), or levels to keep (sex=female). "
    "Repeatable.  [default: each covariate over its range]",
)
@click.option("--parameter", multiple=True, help="Repeatable.  [default: those that the covariates affect]")
@options.output("real", "models")
@options.level
@options.saved_fits
def predict(format: str, table: str | None, **given: Any) -> None:
    """Give real values over a grid of covariate values, from one saved fit or averaged over several FITS."""
    options.check_table(format, table)
    with errors_as_messages():
        print_result(markpy.predict(**given), format, table or "real", markpy.format_prediction)


COMMANDS = (compare, average, predict)
