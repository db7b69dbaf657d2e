"""Saved results, read back and checked."""

import json
from typing import Any, TypeVar

from pydantic import ValidationError

from markpy.data.files import FilePath, read_file, source_name
from markpy.errors import MarkpyError
from markpy.estimate.records import Result

_Stored = TypeVar("_Stored", bound=Result)


def read_json(path: FilePath) -> Any:
    try:
        return json.loads(read_file(path).decoded().text)
    except json.JSONDecodeError as error:
        raise MarkpyError(
            f"{source_name(path)}, line {error.lineno}: this is not valid JSON: {error.msg}."
        ) from None
    except (RecursionError, ValueError):
        raise MarkpyError(
            f"{source_name(path)}: this JSON is nested too deep, or has an overlong number."
        ) from None


def is_stored(kind: type[Result], stored: Any) -> bool:
    return isinstance(stored, dict) and stored.get("format") == kind.model_fields["format"].default


def validated(kind: type[_Stored], stored: Any, source: str, noun: str, command: str) -> _Stored:
    if not is_stored(kind, stored):
        raise MarkpyError(f"{source}: this is not a saved {noun}. 'markpy {command} --out' writes one.")
    if (version := stored.get("version")) != kind.model_fields["version"].default:
        raise MarkpyError(f"{source}: this {noun} has format version {version!r}. Upgrade markpy.")
    try:
        return kind.model_validate(stored)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise MarkpyError(f"{source}: this saved {noun} is damaged at {where}: {first['msg']}.") from None
