"""A table that may have several rows for each animal, and how well a choice of its columns fits the rows."""

from collections.abc import Callable, Hashable

import numpy as np

from markpy.data.declared import Declared
from markpy.data.records import Needs, folded
from markpy.data.tables.contents import looks_like_dates
from markpy.data.tables.headings import is_declined, stated_column
from markpy.data.tables.readings.roles import Roles
from markpy.data.tables.table import Cells, Table, is_missing

MOSTLY = 0.8
_ENOUGH_ROWS = 12


class LongTable:
    """`free` has the columns whose roles are still open."""

    def __init__(self, table: Table, free: list[str], declared: Declared, needs: Needs) -> None:
        self.table, self.free, self.declared, self.needs = table, list(free), declared, needs
        self.is_of_sites = needs.subject == "sites"
        # With fewer rows, what the cells look like is mostly chance.
        self.has_enough_rows = len(table.lines) >= _ENOUGH_ROWS
        self.stated = stated_roles(table, declared)
        self.dates_in_parts = self._join_date_parts()

    def __getitem__(self, name: str) -> Cells:
        return self.table.columns[name]

    def combined(self, *names: str) -> str:
        """Add a column made of these, and return its name."""
        name = "+".join(names)
        self.table = self.table.with_column(name, Cells.combined([self[part] for part in names]))
        return name

    def _join_date_parts(self) -> list[str]:
        by_name = {folded(name): name for name in self.free}
        parts = [by_name.get(word, "") for word in ("year", "month", "day")]
        if not all(parts[:2]) or any(looks_like_dates(self[name]) for name in self.free):
            return []
        dates = [self.combined(*parts[:size]) for size in (2, 3) if all(parts[:size])]
        self.free = [name for name in self.free if name not in parts[1:]] + dates
        return dates

    def is_dated(self, name: str) -> bool:
        return name in self.dates_in_parts or looks_like_dates(self[name])

    def repeats(self, name: str) -> bool:
        cells = self[name]
        return len(cells.given) < int(np.sum(~cells.rows_of(map(is_missing, cells.words))))

    def unlike(self, names: list[str], detail: Callable[[str], Hashable] = lambda _: None) -> list[str]:
        """Keep the first of any columns that divide the rows in the same way, and have the same `detail`."""
        kept: dict[Hashable, str] = {}
        for name in names:
            kept.setdefault((self[name].codes.tobytes(), detail(name)), name)
        return list(kept.values())

    def uniqueness(self, roles: Roles) -> float:
        """Of the rows that have an id, the share that are the first for their animal and occasion."""
        keys = [self[name] for name in (roles.id, roles.session, roles.occasion) if name]
        has_id = ~keys[0].rows_of(map(is_missing, keys[0].words))
        # A list of the species found has several rows for each visit by design.
        if roles.more_options or not (roles.occasion and has_id.any()):
            return 1.0
        return float(np.count_nonzero(has_id[Cells.first_rows(keys)]) / np.count_nonzero(has_id))

    def coverage(self, roles: Roles) -> float:
        """The share of the animals and occasions that have a row."""
        ids = self[roles.id or ""]
        clocks = [self[name] for name in (roles.session, roles.occasion) if name]
        if not roles.occasion:
            return 1.0
        return len(Cells.first_rows([ids, *clocks])) / (len(ids.words) * len(Cells.first_rows(clocks)))


def stated_roles(table: Table, declared: Declared) -> dict[str, str | None]:
    """The column for each role that the spec settles, or None where it says that there is none."""
    return {
        role: None if is_declined(table, name) else stated_column(table, declared, role, name)
        for role in ("id", "session", "occasion", "state")
        if (name := getattr(declared.data.columns, role))
    }
