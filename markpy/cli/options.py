"""The options and examples that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from markpy.cli import completing
from markpy.cli.streams import refuse_redirection
from markpy.data.table_files import names_a_table

Decorator = Callable[[Any], Any]


SAVING_A_FIT = "markpy fit inp_files/fish_stream.inp --model examples/fish_stream.yaml --out fit.json"
SAVING_A_SET = (
    "markpy select inp_files/stopover.inp --model examples/stopover.yaml --set 'S=[~1, ~Age]' --out fits"
)


def example(*lines: str) -> str:
    """The end of a help page. click doesn't wrap a paragraph that starts with a backspace."""
    return "\n".join(["\b", "Example:", *(f"  {line}" for line in lines)])


def command(*lines_of_example: str) -> Callable[[Callable[..., None]], click.Command]:
    return click.command(epilog=example(*lines_of_example))


def file(name: str, help: str) -> Decorator:
    return click.option(name, metavar="FILE", help=help, shell_complete=completing.files)


def second_output(name: str, help: str) -> Decorator:
    """A file that is written as well as standard output."""
    return click.option(
        name, metavar="FILE", help=help, callback=refuse_redirection, shell_complete=completing.files
    )


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


data = click.argument("data", shell_complete=completing.files)
fits = click.argument("fits", nargs=-1, required=True, shell_complete=completing.files)
result_out = second_output(
    "--out", "Also save the result: as tables if FILE ends in .csv or .xlsx, or else as JSON."
)
new_chat = click.option("--chat", type=float, help="A c-hat to use in place of the fits' own.")
one_model = click.option(
    "--model", "-m", metavar="SPEC", shell_complete=completing.files, help="A YAML model spec."
)
level = click.option(
    "--level", default=0.95, show_default=True, help="The level of the confidence intervals."
)


def _unquoted(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> tuple[str, ...]:
    """Windows's cmd passes single quotes on, and no key begins with one."""
    return tuple(text[1:-1] if len(text) > 1 and text[0] == text[-1] == "'" else text for text in given)


settings = click.option(
    "--set",
    multiple=True,
    callback=_unquoted,
    metavar="KEY=VALUE",
    help="Override the spec: 'S=~time', 'data.sheet=2024'. Repeatable.",
)
overrides = _together(
    click.option(
        "--type",
        metavar="TYPE",
        shell_complete=completing.model_types,
        help="The model type, such as cjs, with or without a spec.",
    ),
    settings,
)


def _none_if_absent(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> Any:
    return given or None


def _at_most_once(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> str | None:
    """click would keep the last in silence, and so the wrong rows."""
    if len(given) > 1:
        raise click.UsageError("Give --where once, with 'and' or 'or' between the conditions.")
    return given[0] if given else None


columns = _together(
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

fitting = _together(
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

saved_fits = _together(fits, new_chat, result_out)


def output(*tables: str) -> Decorator:
    """`--format`, and `--table` where a CSV could hold any of several. The first is the default."""
    options = [
        click.option(
            "--format", type=click.Choice(["text", "json", "csv"]), default="text", show_default=True
        )
    ]
    if tables:
        text = f"The CSV's table.  [default: {tables[0]}]"
        options.append(click.option("--table", type=click.Choice(tables), help=text))
    return _together(*options)


def table_to_save(format: str, table: str | None, out: str | None) -> str | None:
    """`--table` serves a CSV that is printed, one that is saved, or both."""
    if names_a_table(out):
        return table
    if table and format != "csv":
        raise click.UsageError(
            "--table picks the table of a CSV, so it needs --format csv, or an --out that ends in .csv."
        )
    return None
