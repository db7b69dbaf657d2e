"""What a cell says of one animal on one occasion, as the character that a history would have."""

import re
import string

from markpy.data.declared import DataSection
from markpy.data.records import Remarks
from markpy.data.tables.columns import level_order, spelling_key
from markpy.data.tables.table import Cells, Table, is_missing
from markpy.errors import DataError, listing, quote
from markpy.limits import MAX_STATES

_SPELT_OUT = {"true": "1", "yes": "1", "false": "0", "no": "0", ".": "."}
_CODE = re.compile(r"([0-9A-Za-z])|(\d)[.,]0+", re.ASCII)


def _code(word: str) -> str | None:
    match = _CODE.fullmatch(word)
    return match[1] or match[2] if match else _SPELT_OUT.get(word.lower())


def looks_like_codes(columns: list[Cells]) -> bool:
    marks = [
        cells.rows_of(bool(_code(word)) or is_missing(word) for word in cells.words) for cells in columns
    ]
    return sum(own.mean() for own in marks) > 0.9 * len(marks)


def occasion_codes(table: Table, names: list[str], data: DataSection, remarks: Remarks) -> dict[str, str]:
    """Return the character for each word in the columns of the occasions."""
    codes = _codes(table, names, remarks, allows_numbers=False)
    has_zeros = "0" in codes.values()
    missing = {
        word: name for name in reversed(names) for word in table.columns[name].words if word not in codes
    }
    for word, name in missing.items():
        place = f"{table.place_of(name, word)}: in {quote(name)}, {quote(word) if word else 'an empty cell'}"
        if not data.blank and has_zeros and word.upper() != "NA":
            raise DataError(
                f"{place} could mean not seen or not sampled. Fill in 0 or a dot, or say which, "
                "with --set data.blank=not-seen or --set data.blank=not-sampled."
            )
        meaning = data.blank or ("not-sampled" if has_zeros else "not-seen")
        codes[word] = "0" if meaning == "not-seen" else "."
        if not data.blank:
            (remarks.notes if has_zeros else remarks.warnings).append(
                f"{place} and others like it were read as {meaning.replace('-', ' ')}. "
                "To change that, use --set data.blank=not-seen or --set data.blank=not-sampled."
            )
    return codes


def capture_codes(table: Table, name: str, remarks: Remarks) -> dict[str, str]:
    """Return the character for each word in the column of the states."""
    codes = _codes(table, [name], remarks, allows_numbers=True)
    for word in table.columns[name].words:
        if word not in codes:
            raise DataError(
                f"{table.place_of(name, word)}: {quote(name)} is missing. Every capture needs its state."
            )
    return codes


def _codes(table: Table, names: list[str], remarks: Remarks, allows_numbers: bool) -> dict[str, str]:
    """Missing cells get no code."""
    column_of = {word: name for name in reversed(names) for word in table.columns[name].words}
    codes = {word: code for word in column_of if (code := _code(word))}
    long = [word for word in column_of if word not in codes and not is_missing(word)]
    if not long:
        return codes
    states = [word for word, code in codes.items() if code not in "0."]
    are_numbers = all(word.isdecimal() for word in (*long, *states))
    are_names = not states and all(any(map(str.isalpha, word)) for word in long)
    keys = sorted({spelling_key(word) for word in (*long, *states)}, key=level_order)
    place = f"{table.place_of(column_of[long[0]], long[0])}: in {quote(column_of[long[0]])}, {quote(long[0])}"
    if not (are_names or (are_numbers and allows_numbers)):
        raise DataError(
            f"{place} is not a code. The codes are 0 (not seen), . (not sampled), "
            "and one letter or digit for each state."
        )
    if len(keys) > MAX_STATES:
        raise DataError(f"{place} is one of {len(keys):,} states. The limit is {MAX_STATES}.")
    initials = [key[:1].upper() for key in keys]
    if not (len(set(initials)) == len(keys) and all(re.fullmatch("[A-Z]", own) for own in initials)):
        initials = list(string.ascii_uppercase + string.digits[1:] + string.ascii_lowercase)
    code_of = dict(zip(keys, initials, strict=False))
    pairs = (f"{code} for {quote(key)}" for key, code in code_of.items())
    remarks.warnings.append(f"The states were given codes: {listing(pairs, MAX_STATES)}.")
    return codes | {word: code_of[spelling_key(word)] for word in (*long, *states)}
