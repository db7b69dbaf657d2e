"""Checks that several of the public functions make of their arguments."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from markpy.data.files import File, FilePath, read_file, require_writable
from markpy.data.inp.batch import is_batch
from markpy.data.reading import Reading
from markpy.errors import MarkpyError
from markpy.estimate.records import Result
from markpy.models.base import Model
from markpy.models.registry import model_type
from markpy.spec.draft import Draft, SpecSource
from markpy.spec.flags import Flags
from markpy.spec.joins import joined_files
from markpy.spec.load import load_spec

_Result = TypeVar("_Result", bound=Result)


def as_tuple(words: Iterable[str]) -> tuple[str, ...]:
    return (words,) if isinstance(words, str) else tuple(words)


def require_a_model(is_given: bool) -> None:
    if not is_given:
        raise MarkpyError(
            "No model is given. Use --model spec.yaml, or a --type such as cjs for its default model."
        )


def check_standard_input(*inputs: object) -> None:
    if [isinstance(source, str) and source == "-" for source in inputs].count(True) > 1:
        raise MarkpyError("Only one input can come from standard input.")


def check_out(out: FilePath | None, *inputs: object) -> None:
    if out is None:
        return
    require_writable(out)
    for source in inputs:
        if isinstance(source, str | os.PathLike) and os.path.realpath(source) == os.path.realpath(out):
            raise MarkpyError(
                f"{os.fspath(out)}: this is an input, and would be overwritten. Choose another name."
            )


def saved(result: _Result, out: FilePath | None) -> _Result:
    if out is not None:
        result.save(out)
    return result


def open_data(data: FilePath, flags: Flags) -> tuple[File, Flags]:
    """A MARK batch file says how it is to be read, and that joins the flags."""
    file = read_file(data)
    return file, replace(flags, defaults=Draft.of_batch(file, with_models=False)) if is_batch(file) else flags


def model_to_run(
    data: FilePath, model: SpecSource | None, flags: Flags, out: FilePath | None, *other_inputs: object
) -> tuple[Model, Reading]:
    """Load the one model that a command needs, check its files against each other, and read the data."""
    check_standard_input(data, model, *other_inputs)
    file, flags = open_data(data, flags)
    require_a_model(model is not None or flags.type is not None or flags.defaults is not None)
    spec = load_spec(file if model is None and flags.defaults else model, flags)
    check_out(out, data, model, *joined_files(spec))
    kind = model_type(spec)
    reading = kind.read(file, spec)
    return kind(reading.encounters.study, spec), reading
