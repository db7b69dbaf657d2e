"""Bytes in from files and standard input, and out to files."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from markpy.data.plain_text import Decoded, decode
from markpy.errors import MarkpyError
from markpy.limits import MAX_FILE_BYTES, MEGABYTE

FilePath = str | os.PathLike[str]
STANDARD_INPUT = "standard input"


@dataclass(frozen=True)
class File:
    source: str
    content: bytes

    def decoded(self, encoding: str | None = None) -> Decoded:
        return decode(self.content, self.source, encoding)


def source_name(path: FilePath) -> str:
    return STANDARD_INPUT if path == "-" else os.fspath(path)


def read_file(path: FilePath, limit: int = MAX_FILE_BYTES) -> File:
    """Read a file, or standard input for `-`."""
    source, content = source_name(path), None
    try:
        if path == "-":
            content = _at_most(sys.stdin.buffer, limit)
        elif Path(path).stat().st_size <= limit:
            with Path(path).open("rb") as stream:
                content = _at_most(stream, limit)
    except OSError as error:
        raise MarkpyError(f"{source}: can't be read: {error.strerror}.") from error
    except ValueError as error:
        raise MarkpyError(f"{source}: this is not a name that a file can have.") from error
    if content is None:
        raise MarkpyError(f"{source}: this file is too large. The limit is {limit // MEGABYTE} MB.")
    return File(source, content)


def _at_most(stream: BinaryIO, limit: int) -> bytes | None:
    """A pipe has no size to ask for, and may never end."""
    chunks = []
    while limit >= 0 and (chunk := stream.read(4 * MEGABYTE)):
        chunks.append(chunk)
        limit -= len(chunk)
    return b"".join(chunks) if limit >= 0 else None


def require_writable(path: FilePath) -> None:
    """Fail now, not after the work, where the file can't be written."""
    target = Path(path)
    if target.is_dir():
        raise MarkpyError(f"{target}: this is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise MarkpyError(f"{target}: the folder {target.parent} does not exist.")


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise MarkpyError(f"{path}: this is a file. Give a folder.") from None
    except OSError as error:
        raise MarkpyError(f"{path}: the folder can't be made: {error.strerror}.") from None


def write_file(path: FilePath, content: str | bytes) -> None:
    """Write the whole file or leave the old one untouched."""
    require_writable(path)
    raw = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():
            # A device or a pipe must be written to, not replaced.
            Path(path).write_bytes(raw)
            return
        target = Path(path).resolve()
        partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
        try:
            partial.write_bytes(raw)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise MarkpyError(f"{os.fspath(path)}: can't be written: {error.strerror}.") from error
