"""What every public function does at its edge: check the types of its arguments, and word its errors."""

import inspect
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import wraps
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np

from markpy.data.files import File
from markpy.data.frames import DataFrame, in_terms_of
from markpy.errors import MarkpyError

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")

# These are checked where they are used, with messages that say more.
_CHECKED_LATER = ("occasions", "start")
_NAMES: dict[Any, str] = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    os.PathLike: "the path of a file",
    Mapping: "a dictionary",
    DataFrame: "a pandas DataFrame",
    Callable: "a function",
}


def public(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Raise MarkpyError for an argument that doesn't suit its annotation, and name a DataFrame's rows."""
    signature = inspect.signature(function)

    @wraps(function)
    def checked(*positional: _Arguments.args, **named: _Arguments.kwargs) -> _Returned:
        # A misspelt or missing argument is Python's own TypeError.
        bound = signature.bind(*positional, **named)
        given = bound.arguments
        for name, value in given.items():
            wanted = signature.parameters[name].annotation
            if name in _CHECKED_LATER:
                continue
            if not _suits(value, wanted):
                raise MarkpyError(
                    f"{function.__name__}: '{name}' must be {_described(wanted)}, not {_shown(value)}."
                )
            # Such as max_iter=1e4.
            if isinstance(value, float) and not _suits(0.5, wanted):
                given[name] = int(value)
        if _holds_a_frame(given.get("model")):
            raise MarkpyError(
                "A spec is saved with its fit, so it can't hold a DataFrame. Give the path of a file there, "
                "or merge the columns into the data."
            )
        try:
            return function(*bound.args, **bound.kwargs)
        except MarkpyError as error:
            if isinstance(data := given.get("data"), DataFrame):
                error.args = (in_terms_of(data, str(error)),)
            raise

    return checked


def _suits(value: Any, wanted: Any) -> bool:
    """numpy's numbers and arrays pass for Python's, and one item for a list of it."""
    kind, parts = get_origin(wanted) or wanted, get_args(wanted)
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if kind in (Union, UnionType):
        return any(_suits(value, part) for part in parts)
    if kind is Literal:
        return isinstance(value, str)
    if kind in (int, float, bool):
        return isinstance(value, (Real if kind is float else Integral) | np.bool_) or (
            isinstance(value, Real) and float(value).is_integer()
        )
    if not _is_list(kind):
        return isinstance(value, kind)
    if isinstance(value, str | bytes | Mapping | DataFrame) or not isinstance(value, Iterable):
        return _suits(value, parts[0])
    # Looking into a generator would use it up. Labels can be numbers.
    items = value if isinstance(value, Collection) else ()
    return all(_suits(item, parts[0]) or (parts[0] is str and isinstance(item, Real)) for item in items)


def _is_list(kind: Any) -> bool:
    return issubclass(kind, Iterable) and not issubclass(kind, str | Mapping) and inspect.isabstract(kind)


def _described(wanted: Any) -> str:
    kind, parts = get_origin(wanted) or wanted, get_args(wanted)
    if kind in (Union, UnionType):
        is_path = any(get_origin(part) is os.PathLike for part in parts)
        unsaid = (NoneType, File, str) if is_path else (NoneType,)
        return " or ".join(dict.fromkeys(_described(part) for part in parts if part not in unsaid))
    if kind is Literal:
        return " or ".join(map(repr, parts))
    if _is_list(kind):
        return "a list of text" if parts[0] is str else "a list of those"
    return _NAMES.get(kind, f"a {kind.__name__}")


def _shown(value: Any) -> str:
    if value is None or isinstance(value, Real) or (isinstance(value, str) and len(value) < 40):
        return repr(value)
    if isinstance(value, list | tuple) and value:
        return f"a list of {' and '.join(dict.fromkeys(type(item).__name__ for item in value))}"
    return f"an object of type {type(value).__module__}.{type(value).__name__}".replace(" builtins.", " ")


def _holds_a_frame(spec: Any) -> bool:
    if isinstance(spec, Mapping | list | tuple):
        return any(map(_holds_a_frame, spec.values() if isinstance(spec, Mapping) else spec))
    return not isinstance(spec, str | int | float) and isinstance(spec, DataFrame)
