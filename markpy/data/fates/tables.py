"""Whether a table is a log of nests or of known fates, and its Records if it is."""

import re

from markpy.data.declared import ColumnRoles, Declared
from markpy.data.fates.headings import has_rmark_headings, headed
from markpy.data.fates.roles import Candidates
from markpy.data.fates.words import are_nest_words, usual_fate
from markpy.data.records import Needs, Records, Remarks, find_name, folded
from markpy.data.tables.headings import usual_columns
from markpy.data.tables.table import Table, is_missing

_LOG_ROLES = ("entry", "last_alive", "exit", "fate")


def is_fate_heading(stated: ColumnRoles, cells: list[str]) -> bool:
    given = [name for role in _LOG_ROLES if (name := getattr(stated, role))]
    if has_rmark_headings(cells) or any(find_name(name, cells) for name in given):
        return True
    if " ".join(cells).lower().startswith("nest survival group"):
        return False
    # A row of data can have words such as 'found' and 'dead', but has numbers too.
    if any(re.fullmatch(r"[-\d./: ]+", cell) for cell in cells):
        return False
    found = [headed(role, cells) for role in ("id", "entry", "last_alive", "exit", "occasion")]
    found.append(headed("fate", cells) or headed("flag", cells))
    found.append([cell for cell in cells if re.search("start.?dat|end.?dat", cell, re.IGNORECASE)][1:])
    return sum(map(bool, found)) >= 2


def fate_records(table: Table, declared: Declared, needs: Needs, remarks: Remarks) -> Records | None:
    """Return None if the table is to be read as encounter histories instead."""
    # Imported here, since it needs the other layouts' readers, and they need `is_fate_heading`.
    from markpy.data.fates.logs import log_records

    stated = declared.data.columns
    log_keys = [("columns", role) for role in _LOG_ROLES if getattr(stated, role)]
    is_for_fates, is_rmark = needs.subject == "fates", has_rmark_headings(table.columns)
    is_other_type = not is_for_fates and bool(needs.coding or needs.subject)
    if log_keys and (is_other_type or stated.history or stated.occasions):
        raise declared.error(
            log_keys[0], "this is for a log of nests or collars, under the type nest or known."
        )
    if stated.history or stated.occasions:
        return None
    if not (log_keys or is_rmark) and (is_other_type or usual_columns("history", list(table.columns))):
        return None
    candidates = Candidates(table, declared)
    if is_for_fates and needs.coding:
        is_log = log_keys or is_rmark or not _has_a_column_for_each_character(candidates)
        return log_records(candidates, needs.coding, declared, remarks) if is_log else None
    if not (log_keys or is_rmark or declared.data.fates or _is_clearly_a_log(candidates)):
        return None
    is_nest = is_rmark or candidates.is_of_nests
    if not is_rmark:
        kind, other = ("nests", "known") if is_nest else ("known fates", "nest")
        remarks.notes.append(f"This was read as a log of {kind}. For the other reading, give --type {other}.")
    return log_records(candidates, "nest" if is_nest else "live-dead", declared, remarks)


def _has_a_column_for_each_character(candidates: Candidates) -> bool:
    of_role = candidates.of_role
    if "occasion" in candidates.stated or (of_role["entry"] and of_role["exit"]):
        return False
    if of_role["occasion"] and candidates.has_repeated_ids:
        return False
    coded = [
        name
        for name, cells in candidates.table.columns.items()
        if all(len(word) == 1 or is_missing(word) for word in cells.words)
    ]
    numbered = [name for name in coded if re.search(r"\d", name)]
    return len(numbered) > 1 or (len(coded) > 3 and not of_role["occasion"] and not of_role["fate"])


def _is_clearly_a_log(candidates: Candidates) -> bool:
    """With no type to go by. A log of captures can have a column of fates too."""
    of_role, columns = candidates.of_role, candidates.table.columns
    if not of_role["fate"] or _has_a_column_for_each_character(candidates):
        return False
    if of_role["entry"] and of_role["exit"]:
        return not candidates.has_repeated_ids or folded(of_role["entry"][0]) == "entry"
    words = columns[of_role["fate"][0]].words
    if not (of_role["occasion"] and candidates.has_repeated_ids and all(map(usual_fate, words))):
        return False
    is_of_nests = "nest" in folded(of_role["id"][0]) or "active" in map(folded, words)
    return is_of_nests and are_nest_words(words)
