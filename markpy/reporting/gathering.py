"""From saved results to findings: which estimates to show, and every warning that bears on them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from markpy.bayes.result import LooTable, Posterior
from markpy.errors import MarkpyError
from markpy.estimate.result import Fit
from markpy.reporting.catalogue import figures_of
from markpy.reporting.findings import Findings
from markpy.reporting.of_fits import OfFits
from markpy.reporting.of_posterior import OfPosterior
from markpy.reporting.recipes import recipes_for
from markpy.reporting.subject import Subject
from markpy.selection.averaging import average_fits, weighted_members
from markpy.selection.members import Member
from markpy.selection.ranking import Ranking
from markpy.selection.ranking import rank as rank_members
from markpy.selection.results import ModelTable


class Choices(NamedTuple):
    rank: int | None
    chat: float | None
    level: float | None


def of_fits(ranking: Ranking, choices: Choices, table_warnings: Sequence[str]) -> Findings:
    members, warnings = ranking.members, [*table_warnings]
    position = _position(choices.rank, len(members))
    level = choices.level or members[position].fit.level
    subject = None
    if len(ranking.rows) > 1:
        warnings += ranking.warnings
    if len(members) > 1 and choices.rank is None:
        try:
            subject = OfFits(average_fits(ranking, level), *weighted_members(ranking))
        except MarkpyError as reason:
            warnings.append(
                f"The models can't be averaged, so only the first one's estimates are shown. {reason}"
            )
    if subject is None:
        subject = _of_one(members[position], ranking.chat, level)
        warnings += members[position].fit.warnings
    table = ModelTable(**ranking.fields(), tests=[])
    return _findings(table, subject, [own.fit for own in members], warnings, choices)


def _of_one(member: Member, chat: float, level: float) -> OfFits:
    fit = member.fit
    if (chat, level) == (fit.chat, fit.level):
        return OfFits(fit, [member], np.ones(1))
    # An average of one model is that model, with its intervals worked out afresh.
    return OfFits(average_fits(rank_members([member], chat), level), [member], np.ones(1))


def of_posteriors(table: LooTable, by_source: dict[str, Posterior], choices: Choices) -> Findings:
    if choices.level is not None:
        raise MarkpyError(
            "A saved posterior keeps the intervals that it was given. Give --level to 'markpy sample'."
        )
    sources = [row.source for row in table.model_rows]
    source = sources[_position(choices.rank, len(sources))]
    warnings = table.warnings * (len(sources) > 1)
    return _findings(
        table, OfPosterior(by_source[source], source), [by_source[own] for own in sources], warnings, choices
    )


def of_table(table: ModelTable) -> Findings:
    warning = (
        "A saved table has no estimates or specs, so this is only the ranking. For the rest, give the folder "
        "that 'markpy select --out' filled."
    )
    return Findings(table, None, True, [], [warning, *table.warnings], {}, [], [], [])


def _position(rank: int | None, models: int) -> int:
    if rank is not None and not 1 <= rank <= models:
        raise MarkpyError(f"--rank must be from 1 to {models}, the number of fitted models, not {rank}.")
    return (rank or 1) - 1


def _findings(
    table: ModelTable | LooTable,
    subject: Subject,
    results: Sequence[Fit | Posterior],
    warnings: list[str],
    choices: Choices,
) -> Findings:
    givers: dict[str, list[int]] = {}
    for rank, result in enumerate(results, 1):
        for warning in dict.fromkeys(result.warnings):
            givers.setdefault(warning, []).append(rank)
    of_all = [warning for warning, ranks in givers.items() if len(ranks) == len(results)]
    leading = list(dict.fromkeys([*warnings, *subject.result.warnings, *of_all]))
    figures, notes = figures_of(subject)
    return Findings(
        table=table,
        shown=subject.result,
        converged=subject.converged,
        figures=figures,
        warnings=leading,
        model_warnings={warning: ranks for warning, ranks in givers.items() if warning not in leading},
        notes=notes,
        recipes=recipes_for(results),
        options=[f"--{name} {value}" for name, value in choices._asdict().items() if value is not None],
    )
