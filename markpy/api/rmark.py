"""`markpy.rmark`: a program named `mark`, for RMark to run."""

import os
import tempfile
from pathlib import Path

from markpy.api.arguments import public
from markpy.data.io.files import FilePath, make_folder, read_file, write_file
from markpy.errors import MarkpyError

_ENTRY_POINT = "markpy.cli.mark"


@public
def rmark(folder: FilePath) -> str:
    """Put a program named `mark` in a folder, so that RMark can run markpy in place of MARK.

    The program runs this installation of markpy. Nothing else is changed: R finds it only after running the
    line that is returned.

    Parameters
    ----------
    folder : path
        The folder for `mark`, or `mark.exe` on Windows. It is made if need be.

    Returns
    -------
    str
        The line of R that puts the folder first on the PATH.

    Raises
    ------
    MarkpyError
        If the folder has a `mark` that markpy didn't make, or can't be written to.

    See Also
    --------
    mark_files : What the program writes.

    Examples
    --------
    >>> markpy.rmark("markpy-bin")
    'Sys.setenv(PATH = paste("...markpy-bin", Sys.getenv("PATH"), sep = .Platform$path.sep))'
    """
    directory = Path(os.path.abspath(os.path.expanduser(folder)))  # noqa: PTH100, PTH111
    if os.pathsep in str(directory):
        raise MarkpyError(f"{directory}: a folder on the PATH can't have '{os.pathsep}' in its name.")
    name, content = _launcher()
    target = directory / name
    make_folder(directory)
    if os.path.lexists(target) and _ENTRY_POINT.encode() not in read_file(target).content:
        raise MarkpyError(
            f"{target}: markpy didn't make this, and it may be MARK itself. Choose another folder."
        )
    write_file(target, content)
    target.chmod(0o755)
    quoted = _r_string(directory.as_posix())
    return f'Sys.setenv(PATH = paste({quoted}, Sys.getenv("PATH"), sep = .Platform$path.sep))'


def _launcher() -> tuple[str, bytes]:
    """Return the name and content of the program, made as pip makes a package's commands."""
    from distlib.scripts import ScriptMaker

    with tempfile.TemporaryDirectory() as scratch:
        maker = ScriptMaker(None, scratch)
        maker.variants = {""}
        [path] = map(Path, maker.make(f"mark = {_ENTRY_POINT}:main"))
        return path.name, path.read_bytes()


def _r_string(text: str) -> str:
    """Quote text for R in ASCII, which survives any terminal's encoding."""
    return '"{}"'.format(
        "".join(
            character if " " <= character <= "~" and character not in '"\\' else f"\\U{{{ord(character):x}}}"
            for character in text
        )
    )
