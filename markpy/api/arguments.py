"""Checks that several of the public functions make of their arguments."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from markpy.data.files import File, FilePath, write_file
from markpy.data.frames import DataSource, data_file
from markpy.data.inp.batch import is_batch
from markpy.data.outputs import Writes, check_outputs
from markpy.data.reading import Reading
from markpy.errors import MarkpyError
from markpy.estimate.records import Result
from markpy.estimate.result_files import file_content
from markpy.models.base import Model
from markpy.models.batch_type import require_known_type
from markpy.models.registry import model_type
from markpy.spec.draft import Draft, SpecSource
from markpy.spec.flags import Flags
from markpy.spec.joins import joined_files
from markpy.spec.load import load_spec

_Result = TypeVar("_Result", bound=Result)
_Finished = TypeVar("_Finished")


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


def saved(result: _Result, out: FilePath | None, table: str | None) -> _Result:
    """Save a result in the format that the name asks for. If that fails, the SaveError carries the result."""
    return written(result, out, lambda path: file_content(result, path, table))


def written(result: _Finished, out: FilePath | None, content: Callable[[FilePath], str | bytes]) -> _Finished:
    """The same for any other content, which is made from the file's name."""
    writes = Writes()
    if out is not None:
        with writes.attempt(out):
            write_file(out, content(out))
    return writes.finish(result)


def open_data(data: DataSource, flags: Flags, has_model: bool = False) -> tuple[File, Flags]:
    """A MARK batch file says how it is to be read, and that joins the flags."""
    file = data_file(data)
    if not is_batch(file):
        return file, flags
    overridden = [text.partition("=")[0].strip() for text in flags.overrides]
    if not (has_model or flags.type or "type" in overridden):
        require_known_type(file)
    return file, replace(flags, defaults=Draft.of_batch(file, with_models=False))


def model_to_run(
    data: DataSource, model: SpecSource | None, flags: Flags, out: FilePath | None, *other_inputs: object
) -> tuple[Model, Reading]:
    """Load the one model that a command needs, check its files against each other, and read the data."""
    check_standard_input(data, model, *other_inputs)
    file, flags = open_data(data, flags, has_model=model is not None)
    require_a_model(model is not None or flags.type is not None or flags.defaults is not None)
    spec = load_spec(file if model is None and flags.defaults else model, flags)
    check_outputs([out], [data, model, *joined_files(spec)])
    kind = model_type(spec)
    reading = kind.read(file, spec)
    return kind(reading.encounters.study, spec), reading
