"""Fits ranked by AICc or QAICc, with their Akaike weights."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from markpy.errors import listing, plural, quote
from markpy.estimate.criteria import corrected_aic, criterion_name
from markpy.estimate.result import Fit
from markpy.selection.members import Member
from markpy.selection.nesting import Nesting
from markpy.selection.penalties import impossible_warnings, weighing_only_like_with_like
from markpy.selection.results import ModelRow


@dataclass(frozen=True)
class Ranking:
    members: list[Member]
    rows: list[ModelRow]
    """One for each member, best first, and then the models that have no fit."""
    chat: float
    nesting: Nesting
    warnings: list[str]
    notes: list[str]

    @property
    def weighted(self) -> list[tuple[Member, float]]:
        pairs = zip(self.members, self.rows, strict=False)
        return [(member, row.weight) for member, row in pairs if row.weight is not None]

    def fields(self, warnings: Sequence[str] = (), notes: Sequence[str] = ()) -> dict[str, Any]:
        """Those of a `Ranked` result, with any more warnings and notes."""
        best = self.members[0].fit
        return {
            "title": best.title,
            "data": best.data,
            "criterion": criterion_name(self.chat),
            "ess": best.ess,
            "chat": self.chat,
            "models": self.rows,
            "warnings": [*self.warnings, *warnings],
            "notes": [*self.notes, *notes],
        }


def rank(members: Sequence[Member], chat: float, failures: Sequence[ModelRow] = ()) -> Ranking:
    """The fits must be comparable."""
    repeats = Counter(member.fit.name for member in members)
    # A deviance is measured from 0 with individual covariates, and from the saturated model without.
    baselines = [member.fit.neg2lnl - member.fit.deviance * member.fit.chat for member in members]
    is_mixed = max(baselines) - min(baselines) > 1e-3
    rows = {
        member: _row(
            member.fit,
            f"{member.fit.name} [{member.source}]" if repeats[member.fit.name] > 1 else member.fit.name,
            chat,
            is_mixed,
        )
        for member in members
    }
    rows = weighing_only_like_with_like(rows)
    ordered = sorted(members, key=lambda member: _order(rows[member]))
    ranked = _with_weights([rows[member] for member in ordered])
    nesting = Nesting(ordered)
    table = [*ranked, *failures]
    warnings = [f"{row.name} has no weight: {row.error}" for row in table if row.error]
    warnings += impossible_warnings(ordered) + _cautions(ordered, ranked, nesting)
    notes = ["Some models have individual covariates, so every deviance is measured from 0."] * is_mixed
    return Ranking(ordered, table, chat, nesting, warnings, notes)


def _row(fit: Fit, name: str, chat: float, is_from_zero: bool) -> ModelRow:
    aicc = fit.aicc if chat == fit.chat else corrected_aic(fit.neg2lnl, fit.npar, fit.ess, chat)
    error = None
    if not fit.converged:
        error = "the fit did not converge."
    elif aicc is None:
        error = f"{plural(fit.npar, 'parameter')} are too many for a sample size of {fit.ess:.10g}."
    return ModelRow(
        name=name,
        npar=fit.npar,
        neg2lnl=fit.neg2lnl,
        aicc=aicc,
        deviance=fit.neg2lnl / chat if is_from_zero else fit.deviance * (fit.chat / chat),
        converged=fit.converged,
        confounded=any(row.status == "confounded" for row in fit.real_rows),
        error=error,
    )


def _order(row: ModelRow) -> tuple[bool, float, str]:
    return row.error is not None, math.inf if row.aicc is None else row.aicc, row.name


def _with_weights(rows: list[ModelRow]) -> list[ModelRow]:
    criteria = [row.aicc for row in rows if row.aicc is not None and not row.error]
    deltas = [aicc - criteria[0] for aicc in criteria]
    total = sum(math.exp(-delta / 2) for delta in deltas)
    weighted = [
        row.model_copy(update={"delta": delta, "weight": math.exp(-delta / 2) / total})
        for row, delta in zip(rows, deltas, strict=False)
    ]
    return weighted + rows[len(weighted) :]


def _cautions(members: list[Member], rows: list[ModelRow], nesting: Nesting) -> list[str]:
    """What could make the ranking wrong."""
    cautions = []
    usable = [position for position, row in enumerate(rows) if not row.error]
    for position in usable:
        if (better := nesting.better_nested(position)) is not None:
            cautions.append(
                f"{quote(rows[position].name)} fits worse than {quote(rows[better].name)}, which is nested "
                "in it, so it is not at its maximum and ranks too low. Refit it with more --starts."
            )
    if doubtful := [quote(rows[own].name) for own in usable if members[own].fit.starts.is_doubtful]:
        cautions.append(
            f"Fewer than 3 starts reached the best value of {listing(doubtful, limit=5)}, so a better one "
            "may exist. Try more --starts."
        )
    cautions += [
        f"{quote(rows[one].name)} and {quote(rows[other].name)} are the same model, so its weight is counted "
        "twice. Leave one out."
        for other in usable
        if (one := nesting.twin(other)) is not None
    ]
    return cautions
