"""A fit paired with data, for `gof` and `decode`. The fit is either loaded or made here."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from markpy.api.inputs import check_standard_input, load_model_and_data
from markpy.data.io.dataframes import DataSource
from markpy.data.io.files import FilePath
from markpy.data.io.outputs import check_outputs
from markpy.errors import MarkpyError, listing
from markpy.estimate.fitting import fit_model
from markpy.estimate.saved_design import saved_design
from markpy.likelihood.screening import Screened, screen
from markpy.progress import Progress
from markpy.results.data_summary import DataSummary
from markpy.results.fit import Fit
from markpy.results.fit_settings import Settings
from markpy.selection.members import Member
from markpy.spec.draft import SpecSource
from markpy.spec.flags import Flags


class FitWithData(NamedTuple):
    screened: Screened
    """The likelihood of the data under the fit's design."""
    member: Member
    """The fit, with its model and the name of its source."""
    warnings: list[str]


def fit_with_data(
    data: DataSource,
    spec_source: SpecSource | None,
    saved_fit: FilePath | Fit | None,
    flags: Flags,
    settings: Settings,
    out: FilePath | None,
    progress: Progress,
) -> FitWithData:
    """Read the data, and pair them with the saved fit or, if there is none, with a new fit of the spec."""
    progress("Reading the data")
    if saved_fit is None:
        model, reading = load_model_and_data(data, spec_source, flags, out)
        encounters, impossible_policy = reading.encounters, None
        fit = fit_model(model, encounters, start=None, settings=settings, progress=progress).fit
        member = Member(fit, "the fit")
    else:
        overrides_model = any(not override.lstrip().startswith("data.") for override in flags.overrides)
        if spec_source is not None or flags.type or overrides_model:
            raise MarkpyError("Give a saved fit (--fit) or a model (--model, --type, --set): one of the two.")
        check_standard_input(data, saved_fit)
        check_outputs([out], [saved_fit])
        member = Member.of(saved_fit, "the fit")
        # The data may be other animals of the study, which need not show every state.
        states = {} if member.fit.data.responses else {"states": member.fit.data.states}
        spec = member.fit.spec | {"data": states | member.spec.as_dict().get("data", {})}
        model_as_read, reading = load_model_and_data(data, spec, flags, out)
        model, impossible_policy = member.model, model_as_read.spec.data.impossible
        encounters = reading.encounters.without_incomplete(model.study.columns)
        _require_same_study(member, DataSummary.of(encounters))
        encounters = replace(encounters, study=model.study)
    design_for = partial(saved_design, model, member.fit, member.source)
    screened = screen(
        model, encounters, needs_information=False, design_for=design_for, policy=impossible_policy
    )
    return FitWithData(screened, member, [*encounters.warnings, *screened.all_warnings])


def _require_same_study(member: Member, data: DataSummary) -> None:
    def as_text(value: Any) -> str:
        return (listing(value) or "none") if isinstance(value, list) else str(value)

    for attribute in ("occasions", "states", "groups", "covariates", "intervals", "responses"):
        in_fit, in_data = getattr(member.fit.data, attribute), getattr(data, attribute)
        if in_fit != in_data:
            raise MarkpyError(
                f"{member.source} and {data.source} are not of one study: their {attribute} are "
                f"{as_text(in_fit)} and {as_text(in_data)}. If the file was misread, use --groups and "
                "--covariates."
            )
