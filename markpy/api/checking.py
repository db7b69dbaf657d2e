"""`markpy gof` and `decode`, which put a fit beside its data."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from markpy.api.arguments import as_tuple, check_standard_input, model_to_run, saved
from markpy.api.public import public
from markpy.data.files import FilePath
from markpy.data.frames import DataSource
from markpy.data.outputs import check_outputs
from markpy.decoding.decode import decode_with
from markpy.decoding.result import Decoding
from markpy.errors import MarkpyError, listing
from markpy.estimate.data_summary import DataSummary
from markpy.estimate.fitting import fit_model
from markpy.estimate.result import Fit
from markpy.estimate.result_files import check_format
from markpy.estimate.saved_design import saved_design
from markpy.estimate.screening import Screened, screen
from markpy.estimate.settings import Settings
from markpy.goodness.checks import check_fit
from markpy.goodness.result import Goodness
from markpy.limits import MAX_BOOTSTRAP
from markpy.progress import Progress, quietly
from markpy.selection.members import Member, different_data
from markpy.spec.draft import SpecSource
from markpy.spec.flags import CovariateNames, Flags, Groups

_REPLICATES = 100


@public
def gof(
    data: DataSource,
    model: SpecSource | None = None,
    *,
    fit: FilePath | Fit | None = None,
    type: str | None = None,
    set: Iterable[str] = (),
    groups: Groups = None,
    covariates: CovariateNames = None,
    occasions: int | None = None,
    where: str | None = None,
    bootstrap: int | None = None,
    seed: int = 1,
    out: FilePath | None = None,
    table: str | None = None,
    progress: Progress = quietly,
) -> Goodness:
    """Test how well a model fits the data, and estimate c-hat.

    fit: a fit of these data, or a file of one, in place of a model to fit now.
    bootstrap: how many replicates. By default 100, or none if only a type that has U-CARE tests is given.
    seed: for the starts and the replicates.

    The other arguments are as for `fit`.
    """
    check_format(Goodness, out, table)
    if bootstrap is not None and not 0 <= bootstrap <= MAX_BOOTSTRAP:
        raise MarkpyError(f"The number of replicates must be from 0 to {MAX_BOOTSTRAP:,}, not {bootstrap}.")
    flags = Flags(type, as_tuple(set), groups, covariates, occasions, where)
    screened, member, warnings = _beside_data(data, model, fit, flags, Settings(seed=seed), out, progress)
    likelihood = screened.likelihood
    if member.fit.penalty:
        warnings.append(f"The fit's -2lnL includes MARK's penalty of {member.fit.penalty:.2f}. No test does.")
    counted = screened.recorded if member.fit.penalty else likelihood.encounters
    if reason := different_data(member.fit.data, DataSummary.of(counted)):
        raise MarkpyError(f"{member.source} is not a fit of {likelihood.encounters.source}: {reason}.")
    if bootstrap is None:
        is_default = not (member.spec.parameters or member.spec.pims or fit)
        bootstrap = 0 if is_default and likelihood.model.has_recapture_tests else _REPLICATES
    result = check_fit(likelihood, member.fit, bootstrap, seed, warnings, progress)
    return saved(result, out, table)


@public
def decode(
    data: DataSource,
    model: SpecSource | None = None,
    *,
    fit: FilePath | Fit | None = None,
    type: str | None = None,
    set: Iterable[str] = (),
    groups: Groups = None,
    covariates: CovariateNames = None,
    occasions: int | None = None,
    where: str | None = None,
    out: FilePath | None = None,
    table: str | None = None,
    progress: Progress = quietly,
) -> Decoding:
    """Give each record's chance of being in each hidden state at each time, and its most likely path.

    fit: a fit, or a file of one, in place of a model to fit now. The data can be other animals of its study.

    The other arguments are as for `fit`.
    """
    check_format(Decoding, out, table)
    flags = Flags(type, as_tuple(set), groups, covariates, occasions, where)
    screened, member, warnings = _beside_data(data, model, fit, flags, Settings(), out, progress)
    result = decode_with(screened.likelihood, member.fit, warnings, progress)
    return saved(result, out, table)


class _Beside(NamedTuple):
    screened: Screened
    member: Member
    warnings: list[str]


def _beside_data(
    data: DataSource,
    model: SpecSource | None,
    fit: FilePath | Fit | None,
    flags: Flags,
    settings: Settings,
    out: FilePath | None,
    progress: Progress,
) -> _Beside:
    progress("Reading the data")
    if fit is None:
        laid_out, reading = model_to_run(data, model, flags, out)
        fitted = fit_model(laid_out, reading.encounters, start=None, settings=settings, progress=progress)
        member, policy = Member(fitted, "the fit"), None
    else:
        if (
            model is not None
            or flags.type
            or any(not own.lstrip().startswith("data.") for own in flags.overrides)
        ):
            raise MarkpyError("Give a saved fit (--fit) or a model (--model, --type, --set): one of the two.")
        check_standard_input(data, fit)
        check_outputs([out], [fit])
        member = Member.of(fit, "the fit")
        # Other animals of the study may lack some of its states.
        states = {} if member.fit.data.responses else {"states": member.fit.data.states}
        stated = states | member.spec.as_dict().get("data", {})
        reader, reading = model_to_run(data, member.fit.spec | {"data": stated}, flags, out)
        reading = replace(
            reading, encounters=reading.encounters.without_incomplete(member.model.study.columns)
        )
        _require_same_study(member, DataSummary.of(reading.encounters))
        laid_out, policy = member.model, reader.spec.data.impossible
        reading = replace(reading, encounters=replace(reading.encounters, study=laid_out.study))
    design_for = partial(saved_design, laid_out, member.fit, member.source)
    screened = screen(
        laid_out, reading.encounters, needs_information=False, design_for=design_for, policy=policy
    )
    return _Beside(screened, member, [*reading.encounters.warnings, *screened.all_warnings])


def _require_same_study(member: Member, data: DataSummary) -> None:
    for what in ("occasions", "states", "groups", "covariates", "intervals", "responses"):
        fitted, found = getattr(member.fit.data, what), getattr(data, what)
        if fitted != found:
            shown = [listing(own) or "none" if isinstance(own, list) else own for own in (fitted, found)]
            raise MarkpyError(
                f"{member.source} and {data.source} are not of one study: their {what} are {shown[0]} and "
                f"{shown[1]}. If the file was misread, use --groups and --covariates."
            )
