"""Printing: results go to standard output, and warnings and errors to standard error."""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

import click

import markpy
from markpy.escaping import delimited, printable

EXIT_FAULT = 1
EXIT_BAD_INPUT = 2
EXIT_NOT_CONVERGED = 3

Printer = Callable[[Any], None]


def print_message(message: str) -> None:
    """Print a line on standard error."""
    try:
        click.echo(printable(message), err=True)
    except OSError:
        # There is nowhere to report this, and the result can still be printed.
        _discard(sys.stderr)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print_message(f"Warning: {warning}")


def printer(format: str, table: str | None, as_text: Callable[[Any], str]) -> Printer:
    """Return a function that prints a result in this format, and its warnings on standard error.

    `table` chooses the table of a CSV. `as_text` formats the result for any format but CSV and JSON.
    """

    def print_result(result: Any) -> None:
        # The text ends in its warnings, so a terminal would show them twice.
        if not (format == "text" and is_terminal()):
            print_warnings(getattr(result, "warnings", ()))
        if format == "csv":
            from markpy.results.table_export import flat_table

            print_file(delimited(*flat_table(result, table)))
        elif format == "text":
            print_text(as_text(result))
        else:
            print_file(result.to_json() if format == "json" else as_text(result))

    return print_result


def is_terminal() -> bool:
    return sys.stdout is not None and sys.stdout.isatty()


def print_text(text: str) -> None:
    """Print text for a person to read, in the terminal's encoding."""
    print_file(text.encode(sys.stdout.encoding if sys.stdout else "utf-8", errors="backslashreplace"))


def print_file(content: str | bytes) -> None:
    """Print the content of a file. Text is UTF-8 on every system, so that a program gets labels intact."""
    if sys.stdout is None:
        raise OSError(errno.EBADF, "can't be written: it is closed", "standard output")
    try:
        encoded = content.encode(errors="backslashreplace") if isinstance(content, str) else content
        sys.stdout.buffer.write(encoded)
        sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        # A pipe closed by its reader, as by `head`, is not an error. Windows reports it as EINVAL.
        if not (isinstance(error, BrokenPipeError) or (sys.platform, error.errno) == ("win32", errno.EINVAL)):
            from markpy.data.io.files import reason_for

            raise OSError(error.errno, f"can't be written: {reason_for(error)}", "standard output") from error


def pipe_file(content: str | bytes, warnings: list[str]) -> None:
    """Print a page or a figure, unless standard output is a terminal, where it would be of no use."""
    print_warnings(warnings)
    if not is_terminal():
        print_file(content)


def require_file_or_pipe(out: str | None, example: str) -> None:
    if out is None and is_terminal():
        raise click.UsageError(f"Give a file to write, as in --out {example}.")


def _discard(stream: TextIO) -> None:
    """Redirect a broken stream to the null device, so that Python's flush at exit doesn't fail on it."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


def refuse_redirection(_context: click.Context, _option: click.Parameter, path: str | None) -> str | None:
    """Refuse an output file that standard output also goes to, as saving would replace what is printed."""
    from markpy.data.io.outputs import file_identity, stream_identity

    stdout_file = stream_identity(sys.stdout)
    with errors_as_messages():
        if path and stdout_file and file_identity(path) == stdout_file and not path.startswith("/dev/"):
            raise markpy.MarkpyError(
                f"{path}: this is the name of two outputs, as printing goes there too. Give each its own."
            )
    return path


@contextmanager
def errors_as_messages(
    rescue: Printer | None = None, *, prefix: str = "", also: Callable[[str], None] | None = None
) -> Iterator[None]:
    """Turn any exception into a one-line message and an exit code.

    If the work was finished but could not be saved, `rescue` is first called to print the result. Any other
    error's message is passed to `also` as well.
    """
    try:
        yield
    except markpy.SaveError as error:
        try:
            if rescue and error.result is not None:
                with errors_as_messages():
                    rescue(error.result)
        finally:
            print_message(f"{prefix}Error: {error}")
        sys.exit(EXIT_FAULT)
    except markpy.MarkpyError as error:
        message, code = str(error), EXIT_BAD_INPUT
    except MemoryError:
        message, code = "this model is too large for the memory of this computer.", EXIT_BAD_INPUT
    except OSError as error:
        from markpy.data.io.files import reason_for

        place = "" if error.filename is None else f"{error.filename}: "
        message, code = f"{place}{reason_for(error)}.", EXIT_FAULT
    except Exception as error:
        if os.environ.get("MARKPY_TRACEBACK"):
            raise
        message = f"a fault in markpy itself ({error!r}). Set MARKPY_TRACEBACK=1 to see where, and report it."
        code = EXIT_FAULT
    else:
        return
    print_message(f"{prefix}Error: {message}")
    if also:
        also(message)
    sys.exit(code)
