"""Fitting a set of models: each on its own, and then again wherever a nested one did better."""

from contextlib import closing
from dataclasses import replace

from markpy.errors import MarkpyError, listing, quote
from markpy.estimate.result import Fit
from markpy.estimate.settings import Settings
from markpy.progress import Count
from markpy.selection.folder import FitFolder
from markpy.selection.members import Member, require_comparable
from markpy.selection.nesting import SAME_FIT, Nesting
from markpy.selection.plan import Plan
from markpy.selection.ranking import rank
from markpy.selection.results import ModelRow, ModelTable
from markpy.selection.tasks import Runner, Task


def fit_set(
    plan: Plan, settings: Settings, runner: Runner, folder: FitFolder | None, count: Count
) -> ModelTable:
    fits: dict[str, Fit] = {}
    failures = dict(plan.failures)
    for model in plan.models:
        if folder and (saved := folder.saved(model.name, Task(model.spec, settings), model.data)):
            fits[model.name] = saved
    reused, total = len(fits), len(plan.models) + len(failures)
    count(reused + len(failures), total)
    # The largest go first, so that none is left running alone at the end.
    waiting = sorted((own for own in plan.models if own.name not in fits), key=lambda own: -own.betas)
    with closing(runner([(Task(own.spec, settings), own.encounters) for own in waiting])) as ended:
        for position, result in ended:
            if isinstance(result, str):
                failures[waiting[position].name] = result
            else:
                fits[result.name] = result
                if folder:
                    folder.save(result)
            count(len(fits) + len(failures), total)
    if not fits:
        name, reason = min(failures.items())
        raise MarkpyError(f"No model could be fitted. For {quote(name)}: {reason}")

    members = [Member(fits[own.name], quote(own.name)) for own in plan.models if own.name in fits]
    require_comparable(members, settings.chat)
    if settings.max_iter:
        members = _refit_worse_than_nested(members, plan, runner, folder)
    rows = [ModelRow(name=name, error=reason) for name, reason in sorted(failures.items())]
    ranking = rank(members, settings.chat, rows)
    shared = [own for own in members[0].fit.cautions if all(own in other.fit.cautions for other in members)]
    warnings, notes = [*plan.warnings, *shared], []
    if folder and (others := folder.others(fits)):
        warnings.append(
            f"{folder.path} also holds files that are not fits of this set: {listing(others, limit=3)}. "
            "Move them before you compare or average the folder."
        )
    if refitted := [quote(own.fit.name) for own in ranking.members if own.fit.starts.nested]:
        notes.append(f"Refitted from a nested model that had done better: {listing(refitted, limit=5)}.")
    fitted = [member.fit for member in ranking.members]
    return ModelTable(**ranking.fields(warnings, notes), tests=[], fits=fitted, reused=reused)


def _refit_worse_than_nested(
    members: list[Member], plan: Plan, runner: Runner, folder: FitFolder | None
) -> list[Member]:
    """Smallest first, one at a time: each step follows from the fits so far, so a resumed run agrees."""
    planned = {model.name: model for model in plan.models}
    nesting = Nesting(members)
    order = sorted(range(len(members)), key=lambda own: members[own].fit.nbeta)
    tried = set()
    while True:
        pairs = ((nesting.better_nested(larger), larger) for larger in order)
        pair = next(
            ((own, larger) for own, larger in pairs if own is not None and (own, larger) not in tried), None
        )
        if pair is None:
            return [reach.member for reach in nesting.reaches]
        tried.add(pair)
        smaller, larger = (nesting.reaches[position] for position in pair)
        old = larger.member.fit
        model = planned[old.name]
        task = Task(model.spec, replace(old.settings, starts=1), larger.betas_matching(smaller).tolist())
        [(_, new)] = runner([(task, model.encounters)])
        if isinstance(new, Fit) and new.neg2lnl < old.neg2lnl - SAME_FIT / 2:
            new = _as_one_more_start(new, old, smaller.member.fit.name)
            nesting.replace(pair[1], Member(new, larger.member.source))
            tried = {other for other in tried if other[0] != pair[1]}
            if folder:
                folder.save(new)


def _as_one_more_start(new: Fit, old: Fit, nested: str) -> Fit:
    starts = old.starts.model_copy(
        update={
            "tried": old.starts.tried + 1,
            "reached": 1,
            "worse": [round(old.neg2lnl, 2), *old.starts.worse],
            "nested": nested,
        }
    )
    note = (
        f"This fit started from the estimates of {quote(nested)}, which is nested in it and had done better."
    )
    return new.model_copy(update={"starts": starts, "notes": [*new.notes, note]})
