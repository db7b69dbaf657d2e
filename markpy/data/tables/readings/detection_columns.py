"""Which column of a long table, if any, says whether the animal was seen, or in which state."""

import re
from dataclasses import replace

import numpy as np

from markpy.data.records import folded
from markpy.data.tables.contents import OTHER_WORDS, determines, kind_of, misses, whole_numbers
from markpy.data.tables.headings import mentions, usual_columns, words_of
from markpy.data.tables.readings.long_table import LongTable
from markpy.data.tables.readings.roles import Roles
from markpy.data.tables.table import is_missing
from markpy.errors import set_option

_SPECIES = {"species", "sp", "spp", "taxon", "especie"}
_RECAPTURE = re.compile(r"recap|retrap|new|previous|marked|tagged|first", re.IGNORECASE)
# The shares of the animals and occasions that have a row, in a table of all visits and in a log of captures.
_FULL, _SPARSE = 0.95, 0.7


class DetectionColumns:
    def __init__(self, long: LongTable) -> None:
        self.long, data = long, long.declared.data
        self.kinds = {name: kind_of([long[name]], data, long.needs) for name in long.free}
        self.misses = {name: misses(long[name], data, long.needs) for name in long.free if self.kinds[name]}

    def completing(self, roles: Roles) -> list[Roles]:
        """Complete a reading that has its id and its occasions, in each way that may be right."""
        long = self.long
        if "state" in long.stated:
            return [replace(roles, state=long.stated["state"])]
        free = [name for name in long.free if name not in roles.named]
        if named := self._named(free):
            return [replace(roles, state=name) for name in named]
        changing = [name for name in free if self._could_be_observed(name, roles)]
        possible = list(filter(self._has_misses, changing))
        coverage = long.coverage(roles)
        if long.is_of_sites or (coverage > _FULL and long.has_enough_rows):
            # Were every row a detection, nothing would ever be missed.
            return self._of_every_visit(roles, possible) or self._in_words(roles, changing, free)
        possible = list(filter(self._suits_the_type, possible))
        if coverage < _SPARSE and self._has_gaps(roles):
            return [
                roles,
                *(replace(roles, state=name) for name in possible if self._suits_a_log(name, roles)),
            ]
        return [*(replace(roles, state=name) for name in possible), roles]

    def _has_misses(self, name: str) -> bool:
        return name in self.misses and bool(self.misses[name].any())

    def _named(self, free: list[str]) -> list[str]:
        long = self.long
        # A type with one state has no use for a column of several.
        states = [
            name
            for name in usual_columns("state", free)
            if len(long.needs.states) != 1 or self._has_misses(name) or len(long[name].words) == 1
        ]
        named = states + [name for name in usual_columns("detection", free) if self.kinds[name]]
        named = [name for name in named if not long.declared.models(name)] or named
        # A column of ones says no more than its rows do.
        telling = [name for name in named if self._has_misses(name) or self.kinds[name] != "binary"]
        return long.unlike(telling, lambda name: long[name].words[0]) or named[:1]

    def _could_be_observed(self, name: str, roles: Roles) -> bool:
        """What is the same in all the rows of each animal, or of each occasion, is a covariate."""
        long, cells = self.long, self.long[name]
        if (
            long.declared.models(name)
            or cells.share(is_missing) > 0.5
            or determines(long[roles.id or ""], cells)
        ):
            return False
        return not (roles.occasion and long.has_enough_rows and determines(long[roles.occasion], cells))

    def _suits_the_type(self, name: str) -> bool:
        return self.long.needs.accepts(self.kinds[name]) or _is_worded(name) or folded(name) == "n"

    def _of_every_visit(self, roles: Roles, possible: list[str]) -> list[Roles]:
        worded = list(filter(_is_worded, possible))
        has_binary = any(self.kinds[name] == "binary" for name in possible)
        if len(worded) == 1 and (self.kinds[worded[0]] == "binary" or not has_binary):
            return [replace(roles, state=worded[0])]
        # Small whole numbers could as well be the wind or the sky.
        is_guess = roles.is_guess or (len(possible) == 1 and not has_binary)
        return [replace(roles, state=name, is_guess=is_guess) for name in possible]

    def _in_words(self, roles: Roles, changing: list[str], free: list[str]) -> list[Roles]:
        """With no column of zeros, words may say what was found. `data.codes` then gives their meanings."""
        long = self.long
        for name in free if long.is_of_sites and not roles.is_guess else ():
            if words_of(name) & _SPECIES and len(species := long[name].given) > 1:
                # The rows of the other species show which visits were made.
                option = set_option("data.codes", {species[0]: "1", OTHER_WORDS: "0"})
                return [replace(roles, state=name, is_guess=True, more_options=(option,))]
        worded = [replace(roles, state=name) for name in changing if len(long[name].given) <= 3]
        return [*worded, roles] if worded or long.is_of_sites else [replace(roles, is_guess=True)]

    def _has_gaps(self, roles: Roles) -> bool:
        """Whether some animal has no row on an occasion between two that it has, as in a log of captures."""
        occasions, animal = self.long[roles.occasion or ""], self.long[roles.id or ""].codes
        numbers = whole_numbers(occasions)
        if roles.session or numbers is None or len(numbers) < len(occasions.words):
            return True
        occasion = np.argsort(np.argsort(numbers))[occasions.codes]
        order = np.lexsort((occasion, animal))
        return bool(np.any((np.diff(occasion[order]) > 1) & (np.diff(animal[order]) == 0)))

    def _suits_a_log(self, name: str, roles: Roles) -> bool:
        """A marked animal was caught at least once, so few can have only zeros."""
        never_caught = np.bincount(self.long[roles.id or ""].codes, ~self.misses[name]) == 0
        is_complete = self.long[name].share(is_missing) < 0.1
        return _is_worded(name) or (is_complete and never_caught.mean() < 0.1 and not _RECAPTURE.search(name))


def _is_worded(name: str) -> bool:
    return mentions("detection", name) or "count" in words_of(name)
