"""What a shell offers when Tab is pressed."""

import click
from click.shell_completion import CompletionItem

import markpy


def files(_context: click.Context, _option: click.Parameter, typed: str) -> list[CompletionItem]:
    return [CompletionItem(typed, type="file")]


def folders(_context: click.Context, _option: click.Parameter, typed: str) -> list[CompletionItem]:
    return [CompletionItem(typed, type="dir")]


def model_types(_context: click.Context, _option: click.Parameter, typed: str) -> list[CompletionItem]:
    rows = markpy.types().type_rows
    return [CompletionItem(row.name, help=row.title) for row in rows if row.name.startswith(typed)]


def figures(context: click.Context, _option: click.Parameter, typed: str) -> list[CompletionItem]:
    # The fits are not parsed yet while an option still lacks its value.
    fits = context.params.get("fits") or context.args
    try:
        names = markpy.figures([own for own in fits if own != "-"])
    except markpy.MarkpyError:
        return []
    return [CompletionItem(name) for name in names if name.startswith(typed)]
