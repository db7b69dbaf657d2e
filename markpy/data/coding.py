"""Whether a history has one character for each occasion or two, and which of its characters are states."""

import numpy as np

from markpy.arrays import Array, distinct_codes
from markpy.data.declared import Declared
from markpy.data.histories import characters_in, rows_with
from markpy.data.records import Coding, Records, characters_per_occasion
from markpy.data.study import FOUND_DEAD
from markpy.errors import DataError, listing, quote

# With fewer, an ordinary study could look as if it were in pairs.
_ENOUGH_HISTORIES = 10
_ENOUGH_CHARACTERS = 6
_SAMPLE = 20_000

CODING_NAMES: dict[Coding, str] = {
    "single": "histories with one character for each occasion",
    "live-dead": "histories of live and dead encounters, with two characters for each occasion",
    "counts": "counts, with two digits for each occasion",
    "nest": "nest records",
    "measures": "a table of measurements or counts",
}


def infer_coding(records: Records, occasions: int | None) -> Coding:
    """The file doesn't say, but pairs leave patterns that single characters never would."""
    length = records.histories.shape[1]
    if records.coding or occasions == length or length % 2 or records.layout == "captures":
        return records.coding or "single"
    sample = records.histories[:: len(records.histories) // _SAMPLE + 1]
    is_set = sample > ord("0")
    first, second = is_set[:, ::2], is_set[:, 1::2]
    is_digit = sample <= ord("9")
    are_counts = bool(is_digit.all() and np.any(sample[:, 1::2] > ord("1")) and not first.any())
    if occasions == length // 2:
        return "counts" if are_counts else "live-dead"
    if length < _ENOUGH_CHARACTERS or len(distinct_codes(sample)[0]) < _ENOUGH_HISTORIES:
        return "single"
    # An animal is released before it can be found dead, and dies once.
    starts_alive = np.all(is_set.argmax(axis=1) % 2 == 0)
    is_live_dead = starts_alive and second.sum(axis=1).max() == 1 and np.count_nonzero(second.any(axis=0)) > 2
    return "counts" if are_counts else "live-dead" if is_live_dead else "single"


def in_declared_case(histories: Array, states: list[str]) -> Array:
    """Read 'a' as 'A' where only 'A' is a state."""
    others = "".join(state.swapcase() for state in states if state.swapcase() not in states)
    table = bytes.maketrans(others.encode(), others.swapcase().encode())
    return np.frombuffer(histories.tobytes().translate(table), dtype=np.uint8).reshape(histories.shape)


def states_in(records: Records, declared: Declared, coding: Coding, usual: tuple[str, ...]) -> list[str]:
    """`usual` has the codes of a model whose states are not the user's to choose."""
    codes = [code for code in characters_in(records.histories) if code not in "0."]
    if coding == "live-dead" and (declared.data.states or FOUND_DEAD not in _live_codes(records)):
        codes = [code for code in codes if code != FOUND_DEAD] or ([] if declared.data.states else codes)
    states = declared.data.states
    cure = "list the state under 'data: states'"
    if usual and not states and not len(usual) == len(codes) == 1:
        states, cure = list(usual), "choose a model type that has such states ('markpy types' lists them)"
        if usual == ("1",) and coding == "single" and all(map(str.isdecimal, codes)):
            cure += ", or if these are counts, use --set data.counts=detections"
    if unknown := [code for code in codes if states and code not in states]:
        raise DataError(
            f"{_first_use(records, unknown, coding)}. The codes are 0 (not seen), . (not sampled) and the "
            f"states {listing(states or ())}. Correct the history, or {cure}."
        )
    if not (states or codes):
        raise DataError(
            f"{records.place(0)}: no animal is ever seen, here or later, so there is nothing to fit."
        )
    for code in () if states else codes:
        if code in "Oo" and all(other.isdigit() for other in codes if other != code) and len(codes) > 1:
            doubt = "a slip for the digit 0"
        elif code.islower() and code.upper() in codes:
            doubt = f"a slip for {quote(code.upper())}"
        else:
            continue
        raise DataError(
            f"{_first_use(records, [code], coding)}, which may be {doubt}. The other codes are 0, . and "
            f"{listing(own for own in codes if own != code)}. If it is a state, say so with "
            f"'data: {{states: [{listing(codes)}]}}'."
        )
    return states or codes


def _live_codes(records: Records) -> list[str]:
    return characters_in(records.histories[:, ::2])


def _first_use(records: Records, codes: list[str], coding: Coding) -> str:
    row = rows_with(records.histories, codes)[0]
    history = records.history(row)
    position = min(history.index(code) for code in codes if code in history)
    what = "the letter " * history[position].isalpha() + quote(history[position])
    occasion = position // characters_per_occasion(coding) + 1
    return f"{records.place(row)}: the history {quote(history)} has {what} at occasion {occasion}"
