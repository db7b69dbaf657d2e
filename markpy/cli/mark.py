"""The `mark` program that `markpy rmark` sets up. It takes MARK's arguments, and writes MARK's files.

RMark ignores the exit status, and shows the program's messages in the R console. So every warning and error
goes both to standard error and into the listing.
"""

import sys
from contextlib import suppress
from pathlib import Path

import markpy
from markpy.cli.main import prepare_process
from markpy.cli.streams import EXIT_NOT_CONVERGED, errors_as_messages, print_message, print_text
from markpy.errors import MarkpyError, quote

# RMark takes the first number on this line as MARK's version, and warns of any below 11.2.
_VERSION = f"markpy (version-{markpy.__version__}), in place of Program MARK 11.2\n"
_USAGE = "Usage: mark i=BATCH_FILE [o=LISTING] [v=COVARIANCES] [r=RESIDUALS] [threads=N]"
_FILE_KEYS = ("i", "o", "v", "r")
# These set only the layout of MARK's own console and pages.
_IGNORED = ("batch", "lines", "linesize", "noecho", "nolist")


def main() -> None:
    words = sys.argv[1:]
    if words in (["-v"], ["--version"]):
        print_text(_VERSION)
    elif words in (["-h"], ["--help"]):
        print_text(f"{_VERSION}{_USAGE}\n")
    else:
        with errors_as_messages(prefix="markpy: "):
            arguments = _parsed(words)
        # MARK takes 0 for all the cores and -1 for all but one. For either, markpy chooses.
        threads = arguments.get("threads", "")
        prepare_process(int(threads) if threads.isdecimal() else 0)
        _run(arguments)


def _parsed(words: list[str]) -> dict[str, str]:
    arguments: dict[str, str] = {}
    for word in words:
        key, _, value = word.partition("=")
        if key.lower() not in (*_FILE_KEYS, "threads", *_IGNORED):
            raise MarkpyError(f"{quote(word)} is not an argument. A file's name can't hold a blank. {_USAGE}")
        arguments[key.lower()] = value
    if not arguments.get("i"):
        raise MarkpyError(f"No batch file is given. {_USAGE}")
    # Off Windows, RMark leaves out the blank before 'batch', and then looks for the file without it.
    if arguments.get("r", "").endswith(".resbatch"):
        arguments["r"] = arguments["r"].removesuffix("batch")
    return arguments


def _run(arguments: dict[str, str]) -> None:
    from markpy.data.inp.batch_file import is_batch
    from markpy.data.io.files import read_file, write_file
    from markpy.data.io.outputs import check_outputs
    from markpy.output.mark_files import refusal

    batch_file, listing, covariances, residuals = (arguments.get(key) or None for key in _FILE_KEYS)
    assert batch_file

    def leave_refusal(message: str) -> None:
        with suppress(MarkpyError, OSError):
            if listing:
                write_file(listing, refusal(message))
            # Files from an earlier run must not pass for this one's.
            for path in filter(None, (covariances, residuals)):
                if Path(path).is_file():
                    Path(path).unlink()

    with errors_as_messages(prefix="markpy: "):
        check_outputs([listing, covariances, residuals], [batch_file])
    with errors_as_messages(prefix="markpy: ", also=leave_refusal):
        if not is_batch(file := read_file(batch_file)):
            raise MarkpyError(
                f"{batch_file}: this is not a MARK batch file, since it has no 'proc chmatrix'."
            )
        files = markpy.mark_files(file)
        for warning in files.warnings:
            print_message(f"markpy: Warning in {files.fit.name}: {warning}")
        for path, content in ((covariances, files.covariances), (residuals, files.residuals)):
            if path:
                write_file(path, content)
        if listing:
            write_file(listing, files.listing)
        else:
            print_text(files.listing)
    if not files.converged:
        sys.exit(EXIT_NOT_CONVERGED)
