"""Results to standard output, and warnings and errors to standard error."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import click

import markpy
from markpy.escaping import printable

EXIT_FAULT = 1
EXIT_BAD_INPUT = 2
EXIT_NOT_CONVERGED = 3


def tell(message: str) -> None:
    click.echo(printable(message), err=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")


def print_result(result: Any, format: str, table: str, as_text: Callable[[Any], str]) -> None:
    # The text ends in its warnings, so a terminal would show them twice.
    if not (format == "text" and sys.stdout.isatty()):
        warn(getattr(result, "warnings", ()))
    if format == "csv":
        from markpy.output.csv_table import format_csv

        show(format_csv(result, table))
    elif format == "json":
        show(result.to_json())
    else:
        show(as_text(result), None if format == "text" else "utf-8")


def show(text: str, encoding: str | None = None) -> None:
    """Give `encoding` for a file that markpy will read, whose labels must survive any terminal's."""
    show_bytes(text.encode(encoding or sys.stdout.encoding, errors="backslashreplace"))


def show_bytes(content: bytes) -> None:
    try:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has what it wanted. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def errors_as_messages() -> Iterator[None]:
    try:
        yield
    except markpy.MarkpyError as error:
        message, code = str(error), EXIT_BAD_INPUT
    except MemoryError:
        message, code = "this model is too large for the memory of this computer.", EXIT_BAD_INPUT
    except OSError as error:
        message, code = f"{error.strerror}.", EXIT_FAULT
    except Exception as error:
        if os.environ.get("MARKPY_TRACEBACK"):
            raise
        message = f"a fault in markpy itself ({error!r}). Set MARKPY_TRACEBACK=1 to see where, and report it."
        code = EXIT_FAULT
    else:
        return
    tell(f"Error: {message}")
    sys.exit(code)
