"""The options and examples that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from markpy.cli import completers
from markpy.cli.streams import refuse_redirection

Decorator = Callable[[Any], Any]


# The examples of the commands that need saved fits begin with one of these.
EXAMPLE_FIT = "markpy fit inp_files/fish_stream.inp --model examples/fish_stream.yaml --out fit.json"
EXAMPLE_SELECT = (
    "markpy select inp_files/stopover.inp --model examples/stopover.yaml --set 'S=[~1, ~Age]' --out fits"
)


def example(*lines: str) -> str:
    """Format the example that ends a help page."""
    # click doesn't rewrap a paragraph that starts with a backspace.
    return "\n".join(["\b", "Example:", *(f"  {line}" for line in lines)])


def command(*example_lines: str) -> Callable[[Callable[..., None]], click.Command]:
    """Make a click command whose help page ends with these lines as its example."""
    return click.command(epilog=example(*example_lines))


def file(name: str, help: str) -> Decorator:
    """Make an option that names a file."""
    return click.option(name, metavar="FILE", help=help, shell_complete=completers.files)


def output_file(name: str, help: str) -> Decorator:
    """Make an option that names a file to be written by a command that also prints its result."""
    return click.option(
        name, metavar="FILE", help=help, callback=refuse_redirection, shell_complete=completers.files
    )


def _combine(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


data = click.argument("data", shell_complete=completers.files)
fits = click.argument("fits", nargs=-1, required=True, shell_complete=completers.files)
out = output_file("--out", "Also save the result: as tables if FILE ends in .csv or .xlsx, or else as JSON.")
chat_override = click.option("--chat", type=float, help="A c-hat to use in place of the fits' own.")
model = click.option(
    "--model", "-m", metavar="SPEC", shell_complete=completers.files, help="A YAML model spec."
)
level = click.option(
    "--level", default=0.95, show_default=True, help="The level of the confidence intervals."
)
saved_fit = file("--fit", "A saved fit, in place of a model to fit now.")
rank = click.option(
    "--rank",
    type=int,
    metavar="N",
    help="Show the Nth best model.  [default: the average, or the best posterior]",
)
report_level = click.option(
    "--level", type=float, help="The level of the intervals.  [default: the best fit's]"
)


def _strip_quotes(
    _context: click.Context, _option: click.Parameter, values: tuple[str, ...]
) -> tuple[str, ...]:
    """Remove the single quotes that Windows's cmd passes on. No key of a spec begins with one."""
    return tuple(text[1:-1] if len(text) > 1 and text[0] == text[-1] == "'" else text for text in values)


_set = click.option(
    "--set",
    multiple=True,
    callback=_strip_quotes,
    metavar="KEY=VALUE",
    help="Override the spec: 'S=~time', 'data.sheet=2024'. Repeatable.",
)
overrides = _combine(
    click.option(
        "--type",
        metavar="TYPE",
        shell_complete=completers.model_types,
        help="The model type, such as cjs, with or without a spec.",
    ),
    _set,
)


def _none_if_absent(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> Any:
    return values or None


def _at_most_once(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> str | None:
    """Refuse a repeated --where. click would silently keep only the last, and so select the wrong rows."""
    if len(values) > 1:
        raise click.UsageError("Give --where once, with 'and' or 'or' between the conditions.")
    return values[0] if values else None


data_layout = _combine(
    click.option(
        "--groups",
        multiple=True,
        callback=_none_if_absent,
        metavar="GROUPS",
        help="An .inp file's frequency columns: 2, or f,m, or sex=f,m for each factor. "
        "A table's grouping columns.",
    ),
    click.option(
        "--covariates",
        multiple=True,
        callback=_none_if_absent,
        metavar="NAMES",
        help="The individual covariates: mass,length, or how many.",
    ),
    click.option("--occasions", type=int, help="How many occasions, where the file leaves doubt."),
    click.option(
        "--where",
        multiple=True,
        callback=_at_most_once,
        metavar="EXPRESSION",
        help="Keep only the rows that match, as in \"sex == 'F' and year >= 2015\".",
    ),
)

fit_settings = _combine(
    click.option("--starts", type=int, help="How many starts.  [default: more where they disagree]"),
    click.option("--seed", default=1, show_default=True, help="For the random starts."),
    click.option("--max-iter", default=10_000, show_default=True, help="For each start; 0 only evaluates."),
    level,
    click.option(
        "--chat", default=1.0, show_default=True, help="Overdispersion: inflates errors, gives QAICc."
    ),
    click.option(
        "--variance",
        type=click.Choice(["mark", "total"]),
        default="mark",
        show_default=True,
        help="total adds the counts' sampling variance to N* and the abundances.",
    ),
    click.option("--profile", is_flag=True, help="Profile-likelihood intervals for real parameters and N*."),
)


def format_and_table(*tables: str, formats: tuple[str, ...] = ()) -> Decorator:
    """Make `--format`, and also `--table` if a CSV could hold any of `tables`. The first is the default.

    `formats` are any that the command has besides the usual three.
    """
    options = [
        click.option(
            "--format",
            type=click.Choice(["text", "json", "csv", *formats]),
            default="text",
            show_default=True,
        )
    ]
    if tables:
        text = f"The CSV's table.  [default: {tables[0]}]"
        options.append(click.option("--table", type=click.Choice(tables), help=text))
    return _combine(*options)


def table_to_save(format: str, table: str | None, out: str | None) -> str | None:
    """Return `--table` if `--out` is a table file, and otherwise None. Refuse it if no CSV would use it."""
    from markpy.data.io.table_files import names_a_table

    if names_a_table(out):
        return table
    if table and format != "csv":
        raise click.UsageError(
            "--table picks the table of a CSV, so it needs --format csv, or an --out that ends in .csv."
        )
    return None
