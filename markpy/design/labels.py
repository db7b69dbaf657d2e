"""Names for sets of cells: a label for people, and keys for programs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from markpy.arrays import Array
from markpy.design.parameters import Parameter
from markpy.errors import listing

Keys = dict[str, Any]
CLOCKS = ("time", "age", "cohort")


def describe(parameter: Parameter, cells: Array, clocks: tuple[str, ...] = CLOCKS) -> tuple[str, Keys]:
    """Name the cells by what sets them apart. `clocks` ranks time, age and cohort where several would do."""
    words = [parameter.name]
    keys = {name: _only_level(parameter, name, cells) for name in parameter.keys}
    groups = _places(parameter, ["group"], cells)
    if len(groups) < len(parameter.axes["group"]):
        words.append("group " + _joined([group for (group,) in groups]))
    else:
        keys["group"] = None
    peers = np.flatnonzero(parameter.subtracted == parameter.subtracted[cells[0]])
    if state_axes := [axis for axis in ("stratum", "tostratum") if axis in keys]:
        states = _places(parameter, state_axes, cells)
        if len(states) == 1 or states != _places(parameter, state_axes, peers):
            words.append(_joined([" to ".join(place) for place in states]))
    for axis in (own for own in ("session", "method", "mixture") if own in keys):
        own = parameter.positions[axis]
        if set(own[cells].tolist()) != set(own[peers].tolist()) or axis == parameter.sums_over:
            words.append(f"{axis} {_spans(parameter, axis, cells)}")
        # Sessions differ in length, so times are judged among those that these cells are in.
        peers = peers[np.isin(own[peers], own[cells])]
    telling = _telling_clocks(parameter, cells, peers, [clock for clock in clocks if clock in keys])
    words += [f"{clock} {_spans(parameter, clock, cells)}" for clock in telling]
    if len(telling) == 1:
        keys |= {clock: None for clock in clocks if clock in keys and clock not in telling}
    return " ".join(words), keys


def ranked_clocks(parameter: Parameter, cell_sets: list[Array]) -> tuple[str, ...]:
    """Rank the clocks by how many of the sets they pin down, so that an age model is labelled by age."""

    def pinned(clock: str) -> int:
        return sum(_only_level(parameter, clock, cells) is not None for cells in cell_sets)

    return tuple(sorted((clock for clock in CLOCKS if clock in parameter.keys), key=pinned, reverse=True))


def _only_level(parameter: Parameter, name: str, cells: Array) -> Any:
    codes = parameter.keys[name].codes[cells]
    return parameter.keys[name].levels[codes[0]] if np.all(codes == codes[0]) else None


def _flat_positions(parameter: Parameter, axes: Sequence[str], cells: Array) -> Array:
    sizes = [len(parameter.axes[axis]) for axis in axes]
    flat = np.ravel_multi_index([parameter.positions[axis][cells] for axis in axes], sizes)
    return np.flatnonzero(np.bincount(flat))


def _places(parameter: Parameter, axes: Sequence[str], cells: Array) -> list[tuple[str, ...]]:
    """Return the distinct combinations of labels that the cells have on these axes."""
    labels = [parameter.axes[axis] for axis in axes]
    positions = np.unravel_index(_flat_positions(parameter, axes, cells), [len(names) for names in labels])
    return list(
        zip(*[[names[i] for i in found] for names, found in zip(labels, positions, strict=True)], strict=True)
    )


def _telling_clocks(parameter: Parameter, cells: Array, peers: Array, clocks: list[str]) -> list[str]:
    """Return no clock if the cells span the study, one if it describes them exactly, and otherwise two."""
    axes = [clock for clock in clocks if clock in parameter.axes]
    if not axes:
        return []
    moments = len(_flat_positions(parameter, axes, cells))
    if moments == len(_flat_positions(parameter, axes, peers)):
        # Still say which occasion is subtracted.
        return axes if moments == 1 and parameter.sums_over in axes else []
    for clock in clocks:
        codes = parameter.keys[clock].codes
        alike = peers[np.isin(codes[peers], codes[cells])]
        if len(_flat_positions(parameter, axes, alike)) == moments:
            return [clock]
        # Its neighbours go by this clock, so another would be a surprise even where it is enough.
        if _only_level(parameter, clock, cells) is not None:
            break
    return clocks[:2]


def _spans(parameter: Parameter, clock: str, cells: Array) -> str:
    factor = parameter.keys[clock]
    codes = np.unique(factor.codes[cells])
    if isinstance(factor.levels[0], str):
        return _joined([factor.levels[code] for code in codes])
    runs = np.split(codes, np.flatnonzero(np.diff(codes) > 1) + 1)
    ends = [dict.fromkeys(str(factor.levels[code]) for code in (run[0], run[-1])) for run in runs]
    return _joined(["-".join(pair) for pair in ends])


def _joined(words: list[str]) -> str:
    return listing(words, limit=6, separator=",")
