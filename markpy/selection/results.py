"""A model table, an average and a prediction. docs/selection.md describes each field."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from markpy.estimate.data_summary import DataSummary
from markpy.estimate.records import DerivedEstimate, Estimate, RealKeys, Record, Result, frame
from markpy.estimate.result import Fit

if TYPE_CHECKING:
    import pandas


class ModelRow(Record):
    name: str
    npar: int | None = None
    neg2lnl: float | None = None
    aicc: float | None = None
    delta: float | None = None
    weight: float | None = None
    deviance: float | None = None
    converged: bool = False
    confounded: bool = False
    error: str | None = None
    """Why the model has no weight."""


class RatioTest(Record):
    reduced: str
    general: str
    chi_square: float
    df: int
    p_value: float
    on_boundary: bool


class TermRow(Record):
    parameter: str
    term: str
    weight: float
    models: int


class _Share(Record):
    weight: float
    """That of the models which can estimate the value."""


class _Covariates(Record):
    covariates: dict[str, float]


class AveragedReal(_Share, Estimate, RealKeys):
    subtracted: bool


class AveragedDerived(_Share, DerivedEstimate):
    pass


class PredictedReal(_Share, Estimate, _Covariates, RealKeys):
    subtracted: bool


class Ranked(Result):
    """What the three have in common."""

    format: str
    version: Literal[1] = 1
    title: str
    data: DataSummary
    criterion: str
    ess: float
    chat: float
    model_rows: list[ModelRow] = Field(alias="models")
    warnings: list[str]
    notes: list[str]

    @property
    def models(self) -> "pandas.DataFrame":
        return frame(self.model_rows, ModelRow)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.model_rows)} models, best {self.model_rows[0].name!r}>"


class ModelTable(Ranked):
    """`models` and `tests` are DataFrames, and `fits` holds each Fit in the table's order."""

    format: Literal["markpy-table"] = "markpy-table"
    test_rows: list[RatioTest] = Field(alias="tests")
    fits: list[Fit] = Field(default=[], exclude=True)
    reused: int = Field(default=0, exclude=True)
    """How many of the fits were found in the folder."""

    @property
    def tests(self) -> "pandas.DataFrame":
        return frame(self.test_rows, RatioTest)


class Average(Ranked):
    """`models`, `terms`, `real` and `derived` are DataFrames."""

    format: Literal["markpy-average"] = "markpy-average"
    level: float
    term_rows: list[TermRow] = Field(alias="terms")
    real_rows: list[AveragedReal] = Field(alias="real")
    derived_rows: list[AveragedDerived] = Field(alias="derived")
    quantities: dict[str, str]

    @property
    def terms(self) -> "pandas.DataFrame":
        return frame(self.term_rows, TermRow)

    @property
    def real(self) -> "pandas.DataFrame":
        return frame(self.real_rows, AveragedReal)

    @property
    def derived(self) -> "pandas.DataFrame":
        return frame(self.derived_rows, AveragedDerived)


class Prediction(Ranked):
    """`real` is a DataFrame, with a column for each covariate."""

    format: Literal["markpy-prediction"] = "markpy-prediction"
    level: float
    covariates: list[str]
    real_rows: list[PredictedReal] = Field(alias="real")

    @property
    def covariate_columns(self) -> dict[str, str]:
        """Each covariate's heading in a flat table, where it must not pass for one of the other columns."""
        return {
            name: f"at_{name}" if name in PredictedReal.model_fields else name for name in self.covariates
        }

    @property
    def real(self) -> "pandas.DataFrame":
        table = frame(self.real_rows, PredictedReal)
        for name, heading in self.covariate_columns.items():
            values = [row.covariates[name] for row in self.real_rows]
            table.insert(table.columns.get_loc("covariates"), heading, values)
        return table.drop(columns="covariates")
