"""The `rmark` command."""

import click

import markpy
from markpy.cli import completers, options
from markpy.cli.streams import errors_as_messages, print_message, print_text


@options.command("markpy rmark markpy-bin")
@click.argument("folder", shell_complete=completers.folders)
def rmark(folder: str) -> None:
    """Let RMark run markpy in place of MARK.

    Puts a program named mark in FOLDER, and prints the line of R that makes RMark use it. Run that line
    before library(RMark), or add it to your .Rprofile.
    """
    with errors_as_messages():
        line = markpy.rmark(folder)
        print_message("Made the program. In R, run this before library(RMark):")
        print_text(f"{line}\n")
