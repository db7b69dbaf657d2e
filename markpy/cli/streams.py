"""Results to standard output, and warnings and errors to standard error."""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

import click

import markpy
from markpy.data.files import reason_for
from markpy.data.outputs import file_identity, stream_identity
from markpy.escaping import delimited, printable

EXIT_FAULT = 1
EXIT_BAD_INPUT = 2
EXIT_NOT_CONVERGED = 3

Printer = Callable[[Any], None]


def tell(message: str) -> None:
    try:
        click.echo(printable(message), err=True)
    except OSError:
        # There is nowhere to report this, and the result can still be printed.
        _discard(sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")


def printer(format: str, table: str | None, as_text: Callable[[Any], str]) -> Printer:
    """Return the function that prints a result. `table` is the one for a CSV, by default the main one."""

    def print_result(result: Any) -> None:
        # The text ends in its warnings, so a terminal would show them twice.
        if not (format == "text" and is_terminal()):
            warn(getattr(result, "warnings", ()))
        if format == "csv":
            from markpy.estimate.result_files import flat_table

            show_file(delimited(*flat_table(result, table)))
        elif format == "text":
            show(as_text(result))
        else:
            show_file(result.to_json() if format == "json" else as_text(result))

    return print_result


def is_terminal() -> bool:
    return sys.stdout is not None and sys.stdout.isatty()


def show(text: str) -> None:
    """Print for a person to read, in the terminal's encoding."""
    show_file(text.encode(sys.stdout.encoding if sys.stdout else "utf-8", errors="backslashreplace"))


def show_file(content: str | bytes) -> None:
    """Print for a program to read. Text is UTF-8 on every system, so that labels survive."""
    if sys.stdout is None:
        raise OSError(errno.EBADF, "can't be written: it is closed", "standard output")
    try:
        raw = content.encode(errors="backslashreplace") if isinstance(content, str) else content
        sys.stdout.buffer.write(raw)
        sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        # The reader of a closed pipe has what it wanted. Windows calls that an invalid argument.
        if not (isinstance(error, BrokenPipeError) or (sys.platform, error.errno) == ("win32", errno.EINVAL)):
            raise OSError(error.errno, f"can't be written: {reason_for(error)}", "standard output") from error


def _discard(stream: TextIO) -> None:
    """Python would fail on the stream again when it flushes at exit."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


def refuse_redirection(_context: click.Context, _option: click.Parameter, path: str | None) -> str | None:
    """Check an output option. Saving replaces the file, so whatever was printed into it would be lost."""
    printed_into = stream_identity(sys.stdout)
    with errors_as_messages():
        if path and printed_into and file_identity(path) == printed_into and not path.startswith("/dev/"):
            raise markpy.MarkpyError(
                f"{path}: this is the name of two outputs, as printing goes there too. Give each its own."
            )
    return path


@contextmanager
def errors_as_messages(rescue: Printer | None = None) -> Iterator[None]:
    """`rescue` prints a result that was finished, but could not be saved."""
    try:
        yield
    except markpy.SaveError as error:
        try:
            if rescue and error.result is not None:
                with errors_as_messages():
                    rescue(error.result)
        finally:
            tell(f"Error: {error}")
        sys.exit(EXIT_FAULT)
    except markpy.MarkpyError as error:
        message, code = str(error), EXIT_BAD_INPUT
    except MemoryError:
        message, code = "this model is too large for the memory of this computer.", EXIT_BAD_INPUT
    except OSError as error:
        place = "" if error.filename is None else f"{error.filename}: "
        message, code = f"{place}{reason_for(error)}.", EXIT_FAULT
    except Exception as error:
        if os.environ.get("MARKPY_TRACEBACK"):
            raise
        message = f"a fault in markpy itself ({error!r}). Set MARKPY_TRACEBACK=1 to see where, and report it."
        code = EXIT_FAULT
    else:
        return
    tell(f"Error: {message}")
    sys.exit(code)
