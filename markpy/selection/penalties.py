"""Fits whose -2lnL has MARK's penalty for impossible histories, among others."""

from collections.abc import Sequence

from markpy.errors import quote
from markpy.selection.members import Member
from markpy.selection.results import ModelRow


def weighing_only_like_with_like(rows: dict[Member, ModelRow]) -> dict[Member, ModelRow]:
    """Give no weight to a fit that penalises other animals than the best one does.

    The rest of its -2lnL is then of other data, and the difference in AICc means nothing.
    """
    usable = [member for member, row in rows.items() if not row.error]
    if not usable:
        return rows
    best = min(usable, key=lambda member: (member.fit.penalty, rows[member].aicc, rows[member].name))
    error = (
        f"it makes histories impossible that {quote(rows[best].name)} allows, so the two can't be compared."
    )
    unlike = [member for member in usable if member.fit.penalised != best.fit.penalised]
    return rows | {member: rows[member].model_copy(update={"error": error}) for member in unlike}


def impossible_warnings(members: Sequence[Member]) -> list[str]:
    """One for each set of impossible animals, from the first fit that has it."""
    warnings: dict[str, str] = {}
    for member in members:
        if impossible := member.fit.impossible:
            warnings.setdefault(impossible.fingerprint, impossible.warning)
    return list(warnings.values())
