"""The commands that work from saved fits alone."""

from typing import Any

import click

import markpy
from markpy.cli import options
from markpy.cli.streams import errors_as_messages, printer


def _format_comparison(result: Any) -> str:
    return markpy.format_loo(result) if result.format == "markpy-loo" else markpy.format_table(result)


@options.command(options.SAVING_A_SET, "markpy compare fits/*.json")
@options.output("models", "tests")
@click.option(
    "--tests/--no-tests", default=True, help="Likelihood-ratio tests of nested pairs.  [default: tests]"
)
@options.saved_fits
def compare(format: str, table: str | None, **given: Any) -> None:
    """Rank saved FITS, files or folders, and test the nested pairs. Saved posteriors are ranked by LOO."""
    given["table"] = options.table_to_save(format, table, given["out"])
    print_result = printer(format, table, _format_comparison)
    with errors_as_messages(rescue=print_result):
        result = markpy.compare(**given)
        if result.format == "markpy-loo" and table == "tests":
            raise markpy.MarkpyError("Posteriors have no likelihood-ratio tests. Leave out --table.")
        print_result(result)


@options.command(options.SAVING_A_SET, "markpy average fits/*.json --format csv --table derived")
@options.output("real", "derived", "terms", "models")
@options.level
@options.saved_fits
def average(format: str, table: str | None, **given: Any) -> None:
    """Average saved FITS, files or folders, by their AICc weights."""
    given["table"] = options.table_to_save(format, table, given["out"])
    print_result = printer(format, table, markpy.format_average)
    with errors_as_messages(rescue=print_result):
        print_result(markpy.average(**given))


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
    given["table"] = options.table_to_save(format, table, given["out"])
    print_result = printer(format, table, markpy.format_prediction)
    with errors_as_messages(rescue=print_result):
        print_result(markpy.predict(**given))


COMMANDS = (compare, average, predict)
