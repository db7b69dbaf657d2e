"""The commands that a new user runs once."""

import click
from click.shell_completion import BashComplete, FishComplete, ZshComplete

import markpy
from markpy.cli import completing, options
from markpy.cli.streams import errors_as_messages, show, tell
from markpy.errors import plural

_SHELLS = {"bash": BashComplete, "zsh": ZshComplete, "fish": FishComplete}


@options.command("markpy examples", options.SAVING_A_FIT)
@click.argument("folder", default=".", shell_complete=completing.folders)
def examples(folder: str) -> None:
    """Copy the example specs and simulated data into FOLDER, or here. No file is overwritten."""
    with errors_as_messages():
        copied = markpy.examples(folder)
        tell(f"Copied {plural(len(copied), 'file')} into examples and inp_files.")


@options.command('eval "$(markpy completion bash)"')
@click.argument("shell", type=click.Choice(list(_SHELLS)))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that makes a shell complete markpy's commands, options, files, types and figures.

    Put the example's line in ~/.bashrc, or the same with zsh in ~/.zshrc after compinit. For fish, save the
    script as ~/.config/fish/completions/markpy.fish.
    """
    with errors_as_messages():
        show(_SHELLS[shell](context.find_root().command, {}, "markpy", "_MARKPY_COMPLETE").source())


COMMANDS = (examples, completion)
