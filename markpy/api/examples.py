"""`markpy examples`."""

from pathlib import Path

from markpy.api.public import public
from markpy.data.files import FilePath, is_file, make_folder, read_file, write_file
from markpy.data.outputs import Writes, check_outputs
from markpy.errors import MarkpyError

_PACKAGE = Path(__file__).parents[1]


@public
def examples(folder: FilePath = ".") -> list[Path]:
    """Copy the folders `examples` and `inp_files` into this one, and return the files that are new.

    Raises MarkpyError, and copies nothing, if a file that is already there differs.
    """
    # A wheel carries them, and an editable install has them beside it.
    home = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
    contents = {
        Path(folder) / path.relative_to(home): path.read_bytes()
        for name in ("examples", "inp_files")
        for path in sorted((home / name).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    for target in (path for path in contents if is_file(path) and read_file(path).content != contents[path]):
        raise MarkpyError(
            f"{target}: this differs from markpy's example, and would be overwritten. Give another folder."
        )
    new = [target for target in contents if not is_file(target)]
    for target in new:
        make_folder(target.parent)
    check_outputs(new)
    writes = Writes()
    for target in new:
        with writes.attempt(target):
            write_file(target, contents[target])
    return writes.finish(new)
