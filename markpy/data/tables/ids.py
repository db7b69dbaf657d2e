"""Ids that would make one animal of several, or several of one."""

import re

import numpy as np

from markpy.data.declared import Declared
from markpy.data.histories import RETYPE
from markpy.data.records import Remarks, folded
from markpy.data.tables.filtering import where_option, without_words
from markpy.data.tables.table import Table, is_missing
from markpy.errors import DataError, listing, plural, quote

_ROUNDED = re.compile(r"\d(?:[.,]\d+[Ee]\+?|[Ee]\+)\d+")
_EXPANDED = re.compile(r"[1-9]\d{5,}0{6,}")
_PLACEHOLDER = re.compile(
    r"(un|not?|non|sin|sans)(mark|tagg?|band|ring|known|identified|id|read|readable|pit|chip|marca|marque)(ed)?"
    r"|unk|unkn|none|new|missing|lost|losttag|taglost|escaped?|illegible|blank|x{2,}|nn|nd|nt|toosmall"
)
_NUMBER_FOR_MISSING = re.compile(r"-9+|-1|0+|9{3,}")


def require_real_ids(table: Table, name: str, declared: Declared, remarks: Remarks) -> None:
    """For a table whose rows are gathered by their ids."""
    cells = table.columns[name]
    is_expanded = len(cells.given) > 1 and all(map(_EXPANDED.fullmatch, cells.given))
    for word in cells.given if is_expanded else filter(_ROUNDED.fullmatch, cells.words):
        raise DataError(
            f"{table.place_of(name, word)}: in {quote(name)}, the id {quote(word)} was rounded by a "
            f"spreadsheet, so different animals may now share it. {RETYPE}"
        )
    uses = dict(zip(cells.words, np.bincount(cells.codes).tolist(), strict=True))
    stand_ins = [word for word in cells.given if _PLACEHOLDER.fullmatch(folded(word)) or not folded(word)]
    missing = [word for word in cells.words if is_missing(word)]
    if missing or any(uses[word] > 1 for word in stand_ins):
        word, rows = [*missing, *stand_ins][0], sum(uses[word] for word in (*missing, *stand_ins))
        fault = "is missing" if missing else f"is {quote(word)}, which is not the id of one animal"
        raise DataError(
            f"{table.place_of(name, word)}: {quote(name)} {fault}. In all, "
            f"{plural(rows, 'row has', 'rows have')} no id. Fill those in, or leave them out, with "
            f"{where_option(without_words(table, name, [*missing, *stand_ins]), declared)}."
        )

    def most_of_others(word: str) -> int:
        return max((count for other, count in uses.items() if other != word), default=0)

    # Where ids count up from 0, or past 999, those are ids like any other.
    numbers = [
        word
        for word in filter(_NUMBER_FOR_MISSING.fullmatch, cells.given)
        if uses[word] > 1 and (uses[word] > most_of_others(word) or str(int(word) + 1) not in uses)
    ]
    # Among ids that have digits, one that has none is more likely a remark.
    words = [word for word in cells.given if not re.search(r"\d", word)]
    remarks_in_place = (
        [word for word in words if uses[word] > 1] if 10 * len(words) < len(cells.given) else []
    )
    if doubtful := list(dict.fromkeys([*stand_ins, *numbers, *remarks_in_place])):
        remarks.warnings.append(
            f"{table.place_of(name, doubtful[0])}: in {quote(name)}, {listing(map(quote, doubtful), 5)} "
            "was read as the id of one animal. If it stands for those with no mark, leave them out, with "
            f"{where_option(without_words(table, name, doubtful), declared)}."
        )
    _warn_of_alike_ids(table, name, remarks)


def _warn_of_alike_ids(table: Table, name: str, remarks: Remarks) -> None:
    seen: dict[str, str] = {}
    for word in table.columns[name].words:
        if (earlier := seen.setdefault(word.casefold().replace(" ", "").lstrip("0"), word)) != word:
            remarks.warnings.append(
                f"{table.place_of(name, word)}: the ids {quote(earlier)} and {quote(word)} "
                "were read as two animals."
            )
            return
