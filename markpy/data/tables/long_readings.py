"""The ways to read a table as a row for each capture or visit."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np

from markpy.arrays import Array
from markpy.data.declared import Declared
from markpy.data.records import Needs, folded
from markpy.data.tables.contents import (
    OTHER_WORDS,
    determines,
    distinct_share,
    kind_of,
    looks_like_dates,
    misses,
    whole_numbers,
)
from markpy.data.tables.filtering import as_literal
from markpy.data.tables.headings import (
    ends_in_id,
    is_declined,
    mentions,
    stated_column,
    usual_columns,
    words_of,
)
from markpy.data.tables.labels import quarter_times, season_times, stem_and_number
from markpy.data.tables.roles import Roles
from markpy.data.tables.table import Cells, Table, is_missing
from markpy.errors import shell_word

# With fewer rows, what the cells look like is mostly chance.
_ENOUGH_ROWS = 12
MOSTLY = 0.8
_NOT_OF_ANIMALS = {
    "observer",
    "species",
    "trap",
    "sample",
    "record",
    "event",
    "capture",
    "photo",
    "study",
    "net",
}
_SPECIES = {"species", "sp", "spp", "taxon", "especie"}
_RECAPTURE = re.compile(r"recap|retrap|new|previous|marked|tagged|first", re.IGNORECASE)


class LongTable:
    """Finds the columns that can be the id, then the occasions for each, then the detections for each of those."""

    def __init__(self, table: Table, free: list[str], declared: Declared, needs: Needs) -> None:
        self.declared, self.needs, self.rows = declared, needs, len(table.lines)
        self.is_of_sites = needs.subject == "sites"
        stated = declared.data.columns
        self.declined = {
            role
            for role in ("id", "session", "occasion", "state")
            if is_declined(table, getattr(stated, role))
        }
        self.stated = {
            role: stated_column(table, declared, role, name)
            for role in ("id", "session", "occasion", "state")
            if (name := getattr(stated, role)) and role not in self.declined
        }
        self.table, self.free = table, list(free)
        self._add_dates_in_parts()

    def __getitem__(self, name: str) -> Cells:
        return self.table.columns[name]

    def _combined(self, *names: str) -> str:
        name = "+".join(names)
        self.table = self.table.with_column(name, Cells.combined([self[part] for part in names]))
        return name

    def _add_dates_in_parts(self) -> None:
        by_name = {folded(name): name for name in self.free}
        parts = [by_name.get(word, "") for word in ("year", "month", "day")]
        self.date_parts: list[str] = []
        if all(parts[:2]) and not any(looks_like_dates(self[name]) for name in self.free):
            self.date_parts = [self._combined(*parts[:size]) for size in (2, 3) if all(parts[:size])]
            self.free = [name for name in self.free if name not in parts[1:]] + self.date_parts

    def readings(self) -> list[Roles]:
        found = []
        for id_name, is_guess in self.ids():
            for roles in self._occasions(Roles("captures", id=id_name, is_guess=is_guess)):
                found += self._detections(roles)
        named = [roles for roles in found if not roles.is_guess]
        if not named or self.rows < _ENOUGH_ROWS:
            best = max(map(self.fit_of, found), default=0)
            return named or [roles for roles in found if self.fit_of(roles) >= max(MOSTLY * best, 0.5)]
        # An animal is seldom listed twice on one occasion, so what often is must be something else.
        best = max(map(self.fit_of, named))
        guesses = [roles for roles in found if roles.is_guess and self.fit_of(roles) > 0.95]
        if not any(len(self[roles.id or ""].words) < self.rows for roles in named):
            return guesses + named
        best_of_id = {
            roles.id: max(self.fit_of(one) for one in named if one.id == roles.id) for roles in named
        }
        named = [roles for roles in named if best_of_id[roles.id] >= MOSTLY * best]
        return named + guesses if best < MOSTLY else named

    def fit_of(self, roles: Roles) -> float:
        """The share of the rows that are the first for their animal and occasion."""
        keys = [self[name] for name in (roles.id, roles.session, roles.occasion) if name]
        is_named = keys[0].rows_of(not is_missing(word) for word in keys[0].words)
        if roles.more_options or not (roles.occasion and is_named.any()):
            return 1.0
        return float(np.count_nonzero(is_named[Cells.first_rows(keys)]) / np.count_nonzero(is_named))

    def ids(self) -> list[tuple[str, bool]]:
        """Return each column that may be the id, and whether only its cells say so."""
        if "id" in self.stated or "id" in self.declined:
            return [(self.stated["id"], False)] if "id" in self.stated else []
        usual = [
            name for name in usual_columns("id", self.free) if not ends_in_id(name) or mentions("id", name)
        ]
        others = [name for name in self.free if ends_in_id(name) or self._has_id_word(name)]
        of_sites = [
            name
            for name in self.free
            if mentions("site", name) and (name in others or usual_columns("site", [name]))
        ]
        of_animals = [
            name
            for name in dict.fromkeys([*usual, *others])
            if name not in of_sites
            and words_of(name).isdisjoint(_NOT_OF_ANIMALS)
            and not self._is_clock_word(name)
        ]
        named = [*of_sites, *of_animals] if self.is_of_sites else of_animals
        if not named and self.needs.subject is None:
            named = of_sites
        named = [name for name in named if len(self[name].given) > 1 or self.rows < _ENOUGH_ROWS]
        # A column that never repeats numbers the rows.
        named = self._unlike([name for name in named if self._repeats(name)] or named[:1])
        rest = [name for name in self.free if name not in named and self._may_be_id(name)]
        rest.sort(key=lambda name: -len(self[name].words))
        return [(name, False) for name in named] + [
            (name, True) for name in self._unlike([*named, *rest])[len(named) :]
        ]

    def _has_id_word(self, name: str) -> bool:
        words = words_of(name)
        numbering = {"id", "no", "nr", "num", "number", "code", "name"}
        return bool(words & numbering) and len(words) > 1 and (mentions("id", name) or mentions("site", name))

    def _is_clock_word(self, name: str) -> bool:
        return mentions("occasion", name) and not (words_of(name) - {"id"}) & {
            "animal",
            "tag",
            "ring",
            "band",
        }

    def _repeats(self, name: str) -> bool:
        cells = self[name]
        return len(cells.given) < cells.share(set(cells.given).__contains__) * self.rows - 0.5

    def _may_be_id(self, name: str) -> bool:
        cells = self[name]
        if self._is_clock_word(name) or name in self.date_parts or looks_like_dates(cells):
            return False
        is_measure = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]0*", word) for word in cells.given[:200])
        is_enough = len(cells.given) > (2 if self.rows >= _ENOUGH_ROWS else 1)
        return self._repeats(name) and is_enough and not is_measure and not self.declared.models(name)

    def _unlike(self, names: list[str]) -> list[str]:
        """Keep the first of any columns that divide the rows in the same way."""
        kept: list[str] = []
        for name in names:
            if not any(np.array_equal(self[name].codes, self[other].codes) for other in kept):
                kept.append(name)
        return kept

    def clocks(self, id_name: str) -> tuple[list[str], list[str]]:
        """Return the columns that may be occasions or sessions: by their headings, and by their cells alone."""
        free = [name for name in self.free if name != id_name and len(self[name].words) > 1]
        free = [name for name in free if folded(name) != "id" and self[name].given]
        usual = usual_columns("occasion", free)
        named = usual + [
            name
            for name in free
            if name not in usual
            and (
                name in self.date_parts
                or looks_like_dates(self[name])
                or (self._is_clock_word(name) and (self._has_order(name) or self._has_day_numbers(name)))
            )
        ]
        # Beside a date, 'time' is the time of day.
        named = [
            name for name in named if "time" not in words_of(name) or looks_like_dates(self[name])
        ] or usual
        if self.rows < _ENOUGH_ROWS and usual:
            return [name for name in named if name in usual] or usual, []

        def varies(name: str) -> bool:
            is_row_label = (
                not self._repeats(name) and not looks_like_dates(self[name]) and self.rows >= _ENOUGH_ROWS
            )
            return not is_row_label and not (self._repeats(id_name) and determines(self[id_name], self[name]))

        rest = [name for name in free if name not in named and self._has_order(name) and varies(name)]
        return [name for name in named if varies(name)], rest

    def _has_day_numbers(self, name: str) -> bool:
        return bool(words_of(name) & {"date", "day", "julian", "doy"} and whole_numbers(self[name]))

    def _has_order(self, name: str) -> bool:
        """Whether the cells are like the numbers of occasions, or like years."""
        words = self[name].given
        if season_times(words) or quarter_times(words):
            return True
        parts = [part for word in words if (part := stem_and_number(word))]
        numbers = sorted({number for _, number in parts})
        if (
            len(parts) < len(words)
            or len({stem for stem, _ in parts}) > 1
            or any(number % 1 for number in numbers)
        ):
            return False
        is_dense = numbers[-1] - numbers[0] < 2 * len(numbers)
        return (
            is_dense
            and len(numbers) > 1
            and numbers != [0, 1]
            and (0 <= numbers[0] <= 2 or 1900 < numbers[0] < 2100)
        )

    def _occasions(self, roles: Roles) -> list[Roles]:
        id_name = roles.id or ""
        named, unnamed = self.clocks(id_name)
        is_nested = self.needs.has_sessions and "session" not in self.declined
        if "occasion" in self.stated or "occasion" in self.declined:
            singles = [replace(roles, occasion=self.stated.get("occasion"))]
        else:
            singles = [replace(roles, occasion=name) for name in self._likeliest(named, id_name)]
            singles += [replace(roles, occasion=name, is_guess=True) for name in unnamed]
            if self.is_of_sites and not named:
                singles.append(replace(roles, is_guess=True))
        if session := self.stated.get("session"):
            return [replace(single, session=session) for single in singles if single.occasion != session]
        if is_nested and (pairs := self._with_sessions(roles, singles, named, unnamed)):
            return pairs
        if self.is_of_sites and "id" not in self.stated:
            return [found for single in singles for found in self._stacked(single, named)]
        return singles

    def _likeliest(self, named: list[str], id_name: str) -> list[str]:
        """Other things equal, an 'occasion' is the occasion, and a site's 'visit' is too."""
        decisive = ("occ", "visit", "survey", "rep", "round", "secondary") if self.is_of_sites else ("occ",)
        first = [
            name for name in named if folded(name).startswith(decisive) and not looks_like_dates(self[name])
        ]
        if first and self.is_of_sites:
            return self._unlike(first)
        if len(first) == 1:
            return first
        dated = [name for name in named if looks_like_dates(self[name]) or name in self.date_parts]
        if dated and self.declared.data.period:
            return self._unlike([name for name in dated if name not in self.date_parts[:-1]])
        # Dates give the intervals too, so they differ from numbers that divide the rows in the same way.
        return [*self._unlike([name for name in named if name not in dated]), *self._unlike(dated)]

    def _with_sessions(
        self, roles: Roles, singles: list[Roles], named: list[str], unnamed: list[str]
    ) -> list[Roles]:
        clocks = [*named, *unnamed]
        visits = [self.stated["occasion"]] if "occasion" in self.stated else clocks
        sessions = usual_columns("session", named)
        found = []
        for session, visit in permutations(dict.fromkeys([*clocks, *visits]), 2):
            if visit not in visits or session not in clocks or determines(self[session], self[visit]):
                continue
            if looks_like_dates(self[session]) or (visit in sessions and session not in sessions):
                continue
            if self.declared.data.intervals and determines(self[visit], self[session]):
                return []
            # With no heading for it, a session must be what the visits need to be told apart, or to be nested in.
            is_needed = self.fit_of(replace(roles, occasion=visit)) < MOSTLY
            if session in unnamed and not (is_needed or determines(self[visit], self[session])):
                continue
            is_guess = roles.is_guess or session not in sessions or visit in unnamed
            found.append(replace(roles, session=session, occasion=visit, is_guess=is_guess))
        likeliest = {single.occasion for single in singles if not single.is_guess} - set(sessions)
        found = [one for one in found if one.occasion in likeliest or one.is_guess] or found
        if self.declared.data.intervals and all(one.is_guess for one in found):
            return []
        if not found and self.is_of_sites and len(sessions) == 1 and not self.declared.data.intervals:
            is_stated = "occasion" in self.declined
            return [replace(roles, session=sessions[0], is_guess=roles.is_guess or not is_stated)]
        return found

    def _stacked(self, roles: Roles, clocks: list[str]) -> list[Roles]:
        """Where the visits are numbered afresh each year, a site in each year is a history of its own."""
        if not roles.occasion or self.fit_of(roles) == 1 or self.declared.data.period:
            return [roles]
        others = [*usual_columns("session", clocks), *(name for name in self.free if mentions("site", name))]
        for other in others:
            keys = (self[name] for name in (roles.id or "", other, roles.occasion))
            if other not in (roles.id, roles.occasion) and distinct_share(*keys) == 1:
                return [replace(roles, id=self._combined(roles.id or "", other), is_guess=True)]
        return [roles]

    def _detections(self, roles: Roles) -> list[Roles]:
        if "state" in self.stated or "state" in self.declined:
            return [replace(roles, state=self.stated.get("state"))]
        data, needs = self.declared.data, self.needs
        free = [name for name in self.free if name not in roles.named]
        kinds = {name: kind_of([self[name]], data, needs) for name in free}
        missed = {name: misses(self[name], data, needs) for name in free if kinds[name]}
        named = [name for name in usual_columns("detection", free) if kinds[name]]
        for name in usual_columns("state", free):
            # A type with one state has no use for a column of several.
            if len(needs.states) != 1 or (
                name in missed and (missed[name].any() or len(self[name].words) == 1)
            ):
                named.insert(0, name)
        named = [name for name in named if not self.declared.models(name)] or named
        if len(named) > 1:
            named = (
                self._unlike(
                    [
                        name
                        for name in named
                        if name not in missed or missed[name].any() or kinds[name] != "binary"
                    ]
                )
                or named[:1]
            )
        if named:
            return [replace(roles, state=name) for name in named]
        possible = [
            name
            for name, is_miss in missed.items()
            if is_miss.any()
            and (needs.accepts(kinds[name]) or mentions("detection", name) or folded(name) in ("count", "n"))
            and not self.declared.models(name)
            and self[name].share(is_missing) < 0.5
            and not determines(self[roles.id or ""], self[name])
            and not (
                roles.occasion and self.rows >= _ENOUGH_ROWS and determines(self[roles.occasion], self[name])
            )
        ]
        is_full = self._coverage(roles) > 0.95 and self.rows >= _ENOUGH_ROWS
        if self.is_of_sites and not possible:
            return [self._of_one_species(roles, free)]
        if self.is_of_sites or (is_full and possible):
            # Were every row a detection, nothing would ever be missed.
            worded = [name for name in possible if mentions("detection", name) or "count" in words_of(name)]
            if len(worded) == 1 and kinds[worded[0]] == "counts" and "binary" in map(kinds.get, possible):
                worded = []
            guessed = [replace(roles, state=name) for name in worded or possible]
            return (
                guessed
                if len(guessed) != 1 or worded or kinds[possible[0]] == "binary"
                else [replace(guessed[0], is_guess=True)]
            )
        if self._coverage(roles) < 0.7 and self._has_gaps(roles):
            possible = [name for name in possible if self._could_mark_captures(roles, name, missed[name])]
            return [roles, *(replace(roles, state=name) for name in possible)]
        return [*(replace(roles, state=name) for name in possible), roles]

    def _of_one_species(self, roles: Roles, free: list[str]) -> Roles:
        """In a list of the species found, the rows of the others show which visits were made."""
        for name in (name for name in free if words_of(name) & _SPECIES and len(self[name].given) > 1):
            example = shell_word(f"data.codes={{{as_literal(self[name].given[0])}: 1, '{OTHER_WORDS}': 0}}")
            return replace(
                roles, state=name, is_guess=True, more_options=(f"--set {example}, with your species",)
            )
        return roles

    def _coverage(self, roles: Roles) -> float:
        """The share of the animals and occasions that have a row."""
        clocks = [self[name] for name in (roles.session, roles.occasion) if name]
        occasions = len(Cells.first_rows(clocks)) if clocks else 1
        return self.fit_of(roles) * self.rows / (len(self[roles.id or ""].words) * occasions)

    def _has_gaps(self, roles: Roles) -> bool:
        """Whether some animal has no row on an occasion between two that it has, as in any log of captures."""
        clock = self[roles.occasion or roles.id or ""]
        numbers = whole_numbers(clock)
        if roles.session or numbers is None or len(numbers) < len(clock.words):
            return True
        occasion, animal = np.argsort(np.argsort(numbers))[clock.codes], self[roles.id or ""].codes
        order = np.lexsort((occasion, animal))
        return bool(np.any((np.diff(occasion[order]) > 1) & (np.diff(animal[order]) == 0)))

    def _could_mark_captures(self, roles: Roles, name: str, is_miss: Array) -> bool:
        """A marked animal was caught at least once, so few can have only zeros."""
        animal = self[roles.id or ""].codes
        never_caught = np.bincount(animal, ~is_miss) == 0
        is_complete = self[name].share(is_missing) < 0.1
        return mentions("detection", name) or (
            is_complete and never_caught.mean() < 0.1 and not _RECAPTURE.search(name)
        )
