"""A spec's parameter index matrices, read into a real-parameter index for each cell."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from markpy.arrays import Array, distinct_rows_as_met
from markpy.design.parameters import Parameter
from markpy.errors import listing, plural, quote
from markpy.sections import KeyPath
from markpy.spec.schema import Spec

_SHORTHAND = re.compile(r"(constant|time|age|cohort|all)(?:\s*=\s*([1-9]\d{0,6}))?", re.IGNORECASE)
_FILLERS = ("to", "session")
_INDEX = re.compile(r"[1-9]\d{0,6}")


def read_pims(spec: Spec, parameters: Sequence[Parameter]) -> dict[str, Array]:
    """Return each cell's index, from 0, and -1 for a subtracted cell."""
    indices: dict[str, Array] = {}
    highest = 0
    for parameter in parameters:
        index = np.zeros(len(parameter.subtracted), dtype=np.intp)
        pims = cells_of_pims(parameter)
        for path, given, names in _assignments(spec, parameter, list(pims)):
            numbers = _numbers(spec, path, given, parameter, pims[names[0]], highest + 1)
            for name in names:
                index[pims[name]] = numbers
            highest = max(highest, int(numbers.max()))
        indices[parameter.name] = index - 1
    used = np.concatenate(list(indices.values()))
    if unused := np.setdiff1d(np.arange(highest), used).tolist():
        raise spec.error(
            ("pims",),
            f"the indices run to {highest}, but no PIM uses {listing(index + 1 for index in unused)}.",
        )
    return indices


def _columns_axis(parameter: Parameter) -> str:
    return next(
        (own for own in ("time", "method", "mixture") if own in parameter.axes), parameter.sums_over or ""
    )


def rows_of_cells(parameter: Parameter) -> Array:
    """The row of its PIM that each cell is on: there is one for each cohort, or each class of a mixture."""
    axes = [own for own in ("cohort", "mixture") if own in parameter.axes and own != _columns_axis(parameter)]
    return parameter.positions[axes[0]] if axes else np.zeros(len(parameter.subtracted), dtype=np.intp)


def cells_of_pims(parameter: Parameter) -> dict[tuple[str, ...], Array]:
    """There is a PIM for each group, state, pair of states and session, named by those labels."""
    axes = [axis for axis in parameter.axes if axis not in ("cohort", "mixture", _columns_axis(parameter))]
    cells = np.flatnonzero(~parameter.subtracted)
    first, pim = distinct_rows_as_met(*(parameter.positions[axis][cells] for axis in axes))
    return {
        tuple(str(parameter.axes[axis][parameter.positions[axis][cell]]) for axis in axes): cells[
            pim == number
        ]
        for number, cell in enumerate(cells[first])
    }


def _assignments(
    spec: Spec, parameter: Parameter, pims: list[tuple[str, ...]]
) -> list[tuple[KeyPath, Any, list[tuple[str, ...]]]]:
    """Pair each PIM in the spec with those of the model that it stands for, in MARK's order."""
    root: KeyPath = ("pims", parameter.name)
    given = (spec.pims or {}).get(parameter.name)
    if not pims:
        if given:
            raise spec.error(root, f"{parameter.name} has no free cells in this study. Leave it out.")
        return []
    if given is None:
        raise spec.error(
            ("pims",), f"{parameter.name} has no PIM. Give one, such as '{parameter.name}: constant'."
        )
    groups = parameter.axes["group"]
    keys = listing(quote(_key(name, groups)) for name in pims)
    owner: dict[tuple[str, ...], KeyPath] = {}
    assignments = []
    for path, pim in _leaves(given, root):
        labels = tuple(word for key in path[2:] for word in _labels(str(key), groups))
        by_group = [name for name in pims if name[: len(labels)] == labels] if len(groups) > 1 else []
        in_every_group = [name for name in pims if name[1 : len(labels) + 1] == labels]
        if by_group and in_every_group and labels:
            raise spec.error(
                path, "this could be a group, or a state or session. Rename the groups under 'data: groups'."
            )
        names = by_group or in_every_group
        if not names:
            raise spec.error(path, f"{parameter.name} has no such PIM. Its PIMs are: {keys}.")
        for name in names:
            if owner.setdefault(name, path) != path:
                raise spec.error(path, f"this PIM is already given ({spec.place(owner[name])}).")
        assignments.append((path, pim, names))
    if missing := [quote(_key(name, groups)) for name in pims if name not in owner]:
        raise spec.error(root, f"there is no PIM for {listing(missing)}.")
    return sorted(assignments, key=lambda assignment: pims.index(assignment[2][0]))


def _key(name: tuple[str, ...], groups: tuple[str, ...]) -> str:
    return " ".join([name[0]] * (len(groups) > 1) + [" to ".join(name[1:])]).strip()


def _labels(key: str, groups: tuple[str, ...]) -> list[str]:
    """Split a key such as 'female N to T'. A group's label may hold blanks."""
    group = max((group for group in groups if f"{key} ".startswith(f"{group} ")), key=len, default="")
    return [group] * bool(group) + [word for word in key.removeprefix(group).split() if word not in _FILLERS]


def _leaves(given: Any, path: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    if isinstance(given, dict):
        for key, inner in given.items():
            yield from _leaves(inner, (*path, key))
    else:
        yield path, given


def _numbers(
    spec: Spec, path: KeyPath, given: Any, parameter: Parameter, cells: Array, next_index: int
) -> Array:
    axis, row = _columns_axis(parameter), rows_of_cells(parameter)[cells]
    column = parameter.positions[axis][cells] if axis else np.zeros_like(cells)
    if isinstance(given, str) and (shorthand := _SHORTHAND.fullmatch(given)):
        patterns = {"constant": 0 * cells, "time": column, "age": column - row, "cohort": row, "all": cells}
        return int(shorthand[2] or next_index) + distinct_rows_as_met(patterns[shorthand[1].lower()])[1]
    if isinstance(given, str) and _INDEX.fullmatch(given):
        return np.full(len(cells), int(given))
    if not isinstance(given, list):
        raise spec.error(path, "a PIM is rows of indices, or one of: constant, time, age, cohort, all.")
    rows = given if all(isinstance(entry, list) for entry in given) else [given]
    if axis == "mixture" and all(len(entries) == 1 for entries in rows):
        # MARK stands these on end.
        rows = [[entries[0] for entries in rows]]
    lengths, needed = [len(entries) for entries in rows], np.bincount(row).tolist()
    if lengths != needed:
        raise spec.error(
            path,
            f"this PIM needs {plural(len(needed), 'row')} of length {listing(needed)}, "
            f"but its rows have length {listing(lengths) or 0}.",
        )
    for number, entries in enumerate(rows):
        for entry in entries:
            if not (isinstance(entry, str) and _INDEX.fullmatch(entry)):
                raise spec.error((*path, number), f"{quote(entry)} is not an index. Indices count from 1.")
    return np.array([int(entry) for entries in rows for entry in entries])
