"""Checks that several of the public functions make of their arguments."""

import os
from collections.abc import Iterable

from markpy.data.files import FilePath, require_writable
from markpy.errors import MarkpyError
from markpy.spec.draft import SpecSource
from markpy.spec.flags import Flags
from markpy.spec.joins import joined_files
from markpy.spec.load import load_spec
from markpy.spec.schema import Spec


def as_tuple(words: Iterable[str]) -> tuple[str, ...]:
    return (words,) if isinstance(words, str) else tuple(words)


def require_a_model(is_given: bool) -> None:
    if not is_given:
        raise MarkpyError("No model is given. Use --model spec.yaml, or --type msjs for the default model.")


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


def spec_to_run(
    data: FilePath, model: SpecSource | None, flags: Flags, out: FilePath | None, *other_inputs: object
) -> Spec:
    """Load the one model that a command needs, and check its files against each other."""
    require_a_model(model is not None or flags.type is not None)
    check_standard_input(data, model, *other_inputs)
    spec = load_spec(model, flags)
    check_out(out, data, model, *joined_files(spec))
    return spec
