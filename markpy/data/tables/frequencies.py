"""Which column of a table, if any, has the number of animals in each row."""

import re
from itertools import takewhile

import numpy as np

from markpy.arrays import Array, distinct_codes
from markpy.data.declared import Declared
from markpy.data.records import Needs, Remarks, folded
from markpy.data.tables.contents import distinct_share, is_row_number, whole_numbers
from markpy.data.tables.headings import is_declined, role_option, stated_column, usual_columns
from markpy.data.tables.numbers import read_numbers
from markpy.data.tables.table import Cells, Table
from markpy.errors import DataError, listing, quote

_LOWEST_BAND = 25
"""Of wildlife transmitters, in MHz."""
_COUNTING = re.compile(
    r"n(um|umber|o|b)?(of)?(ind|indiv|individuals|animals|birds|fish|sites)|number|eff|effectif"
)


def frequency_column(
    table: Table, free: list[str], id_name: str | None, declared: Declared, needs: Needs, remarks: Remarks
) -> str | None:
    """`free` has the columns that are neither histories nor ids."""
    stated = declared.data.columns.frequency
    if stated:
        return None if is_declined(table, stated) else stated_column(table, declared, "frequency", stated)
    free = [name for name in free if not (declared.lists(name) or declared.models(name))]
    # E-SURGE heads it 'S:'.
    named = [name for name in free if name == "S:"] + usual_columns("frequency", free)
    for name in named:
        is_plain = name == "S:" or folded(name).startswith("freq")
        numbers = read_numbers(table, name, declared.data)[0]
        numbers = np.abs(numbers[~np.isnan(numbers)])
        if not is_plain and (_counts_up(table.columns[name]) or not len(numbers)):
            continue
        if doubt := _doubt(table, name, numbers, id_name, free, is_plain, needs):
            raise frequency_question(table, [name], doubt)
        if not is_plain and np.any(numbers != 1):
            remarks.warnings.append(
                f"{table.heading_place}: {quote(name)} was read as the number of animals in each row. "
                f"If it is not, use {role_option(table, 'frequency', None)}."
            )
        return name
    return None


def _doubt(
    table: Table,
    name: str,
    numbers: Array,
    id_name: str | None,
    free: list[str],
    is_plain: bool,
    needs: Needs,
) -> str | None:
    if np.all(numbers == 1):
        return None
    others = [cells for other, cells in table.columns.items() if other != name]
    labels = (table.columns[other] for other in free if other != name)
    has_own_ids = id_name is not None or any(is_row_number(cells) or _are_names(cells) for cells in labels)
    if not is_plain:
        is_pooled = not has_own_ids and bool(others) and distinct_share(*others) == 1
        are_counts = not np.any(numbers % 1) and numbers.max() > 1
        if needs.subject == "sites" or not (is_pooled and are_counts):
            return "a column with that heading more often counts something else"
    if is_row_number(table.columns[name]):
        return "it numbers the rows"
    is_varied = len(np.unique(numbers)) > (len(table.columns[id_name].words) if id_name else len(numbers)) / 2
    is_each_one_animal = has_own_ids or distinct_share(*others) < 0.8
    least = _LOWEST_BAND if is_varied or has_own_ids else 1000 * _LOWEST_BAND
    is_large = len(numbers) > 2 and np.median(numbers) >= least
    if is_in_a_narrow_band(numbers) or (is_large and is_each_one_animal):
        return f"its values, {numbers.min():.10g} to {numbers.max():.10g}, look more like radio frequencies"
    # A table with frequencies lists each kind of animal once, and gives it no id.
    rest = [cells for other, cells in table.columns.items() if other not in (name, id_name)]
    if (
        id_name
        and np.median(numbers) > 1
        and distinct_share(table.columns[id_name]) == 1 > distinct_share(*rest)
    ):
        return "each row has an id of its own"
    return None


def _counts_up(cells: Cells) -> bool:
    numbers = whole_numbers(cells) or []
    return is_row_number(cells) and numbers == sorted(numbers)


def _are_names(cells: Cells) -> bool:
    """Whether each row has a label of its own, such as a ring's letters or a PIT tag's many digits."""
    is_label = all(len(word) > 6 or re.search(r"[^\W\d]", word) for word in cells.words[:100])
    return len(cells.words) == len(cells.codes) > 4 and is_label


def is_in_a_narrow_band(numbers: Array) -> bool:
    """Whether the numbers differ, but lie close together and far from 1, as transmitters' frequencies do."""
    return (
        len(np.unique(numbers)) > 2 and numbers.min() >= _LOWEST_BAND and numbers.max() < 1.25 * numbers.min()
    )


def refuse_unnamed_frequencies(table: Table, free: list[str], histories: Array, declared: Declared) -> None:
    """Where each history is listed once, one of the other columns probably counts its animals."""
    if declared.data.columns.frequency:
        return
    counts = [
        name
        for name in free
        if not (declared.lists(name) or declared.models(name)) and _could_be_frequencies(table.columns[name])
    ]
    if named := [name for name in counts if _COUNTING.fullmatch(folded(name))]:
        raise frequency_question(table, named, "its heading is not a usual one")
    # With no headings, what comes before the histories is an id.
    after = [
        name for name in counts if not all(other in free for other in takewhile(name.__ne__, table.columns))
    ]
    if after and not table.heading_rows:
        raise frequency_question(table, after, "no heading says so")
    if not counts or len(histories) < 7:
        return
    # Among so many single animals, some would surely share a history.
    shares = [np.unique(column, return_counts=True)[1] / len(column) for column in histories.T]
    chance_alike = np.prod([np.sum(share**2) for share in shares])
    text = [table.columns[name] for name in free if len(table.columns[name].words) < 5 and name not in counts]
    kinds = Cells(list(map(str, range(len(histories)))), distinct_codes(histories)[1])
    pairs = len(histories) * (len(histories) - 1) / 2 / np.prod([len(cells.words) for cells in text])
    if chance_alike * pairs > 2.5 and distinct_share(kinds, *text) == 1:
        raise frequency_question(table, counts, "only the fact that each history is listed once says so")


def _could_be_frequencies(cells: Cells) -> bool:
    numbers = whole_numbers(cells)
    if numbers is None or len(cells.given) < len(cells.words) or _counts_up(cells):
        return False
    return max(numbers) > 1 and not 1900 < min(numbers) <= max(numbers) < 2100


def frequency_question(table: Table, names: list[str], doubt: str) -> DataError:
    options = listing((role_option(table, "frequency", name) for name in names), 6, " or ")
    by_group = " If each is a group's, write the lines as MARK's records: '0110 3 2;'." if names[1:] else ""
    return DataError(
        f"{table.heading_place}: {listing(map(quote, names), 6, ' or ')} may be the number of animals in "
        f"each row, but {doubt}. If it is, use {options}. If each row is one animal, use "
        f"{role_option(table, 'frequency', None)}.{by_group}"
    )
