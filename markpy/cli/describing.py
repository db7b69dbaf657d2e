"""The commands that fit nothing."""

import json
from typing import Any

import click

import markpy
from markpy.cli import completing, options
from markpy.cli.streams import errors_as_messages, printer, show_file, tell, warn


@options.command("markpy summary inp_files/fish_stream.inp")
@options.data
@options.one_model
@options.overrides
@options.columns
@options.output("counts", "marray", "columns")
@options.result_out
def summary(format: str, table: str | None, **given: Any) -> None:
    """Say what DATA holds and how it was read: counts by occasion, the m-array, and anything suspicious."""
    given["table"] = options.table_to_save(format, table, given["out"])
    print_result = printer(format, table, markpy.format_summary)
    with errors_as_messages(rescue=print_result):
        print_result(markpy.summary(**given))


@options.command("markpy init inp_files/fish_stream.inp --type msjs --out spec.yaml")
@options.data
@options.overrides
@options.columns
@options.file("--out", "Write the spec to this new file instead of printing it.")
def init(**given: Any) -> None:
    """Write a commented spec for DATA, ready to fit. The type is msjs unless --type gives another."""
    with errors_as_messages(rescue=show_file):
        text = markpy.init(**given)
        if given["out"] is None:
            show_file(text)


@options.command("markpy design inp_files/fish_stream.inp --model examples/fish_stream.yaml --format yaml")
@options.data
@options.one_model
@options.overrides
@options.columns
@click.option(
    "--format",
    type=click.Choice(["text", "json", "csv", "yaml"]),
    default="text",
    show_default=True,
    help="csv is the design matrix, and yaml is a spec that can be edited and fitted.",
)
@options.second_output(
    "--out",
    "Also save it: as a spec if FILE ends in .yaml, as the matrix if in .csv or .xlsx, or else as JSON.",
)
def design(format: str, **given: Any) -> None:
    """Show the PIMs and the design matrix that a spec compiles to."""
    print_result = printer(
        format, None, markpy.format_design_spec if format == "yaml" else markpy.format_design
    )
    with errors_as_messages(rescue=print_result):
        print_result(markpy.design_of(**given))


@options.command("markpy convert inp_files/fish_stream.inp fish.xlsx --layout captures")
@options.data
@click.argument("target", metavar="[OUT]", required=False, shell_complete=completing.files)
@options.file("--out", "The same as OUT. Without either, the result is printed.")
@click.option(
    "--to",
    "--format",
    type=click.Choice(["inp", "csv", "tsv", "xlsx"]),
    help="[default: the ending of OUT, or else csv from inp and inp from a table]",
)
@click.option(
    "--layout",
    type=click.Choice(["histories", "occasions", "captures", "nests", "checks", "fates"]),
    help="A column of histories (the default), a column for each occasion, or a row for each capture. "
    "For nests and known fates: RMark's nest columns, a row for each check, or entry, exit and fate.",
)
@options.one_model
@options.overrides
@options.columns
def convert(target: str | None, out: str | None, **given: Any) -> None:
    """Turn the table DATA into an .inp file, or either into a table."""
    if target and out:
        raise click.UsageError("Give OUT or --out, not both.")
    out = target or out
    if out is None and given["to"] == "xlsx":
        raise click.UsageError("A workbook can't be printed. Give a file to write, as in --out data.xlsx.")

    def print_result(result: "markpy.Conversion", is_saved: bool = False) -> None:
        for note in result.notes:
            tell(f"Note: {note}")
        warn(result.warnings)
        if not is_saved and isinstance(result.content, str):
            show_file(result.content)

    with errors_as_messages(rescue=print_result):
        print_result(markpy.convert(out=out, **given), is_saved=out is not None)


@options.command("markpy types")
@options.output()
def types(format: str) -> None:
    """List the model types, with their parameters."""
    with errors_as_messages():
        printer(format, None, markpy.format_types)(markpy.types())


@options.command("markpy schema > spec.schema.json")
def schema() -> None:
    """Print the JSON Schema of a spec, which lets an editor complete and check it."""
    with errors_as_messages():
        show_file(json.dumps(markpy.schema(), indent=1) + "\n")


COMMANDS = (summary, init, design, convert, types, schema)
