"""The results of `select`, `compare`, `average` and `predict`."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from markpy.results.base import DerivedEstimate, Estimate, RealKeys, Record, Result, frame
from markpy.results.data_summary import DataSummary
from markpy.results.fit import Fit

if TYPE_CHECKING:
    import pandas


class ModelRow(Record):
    """One model of a ranking. `delta` is its AICc minus the best, and `weight` is its Akaike weight."""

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
    """The reason that the model has no weight, if it has none."""


class RatioTest(Record):
    """A likelihood-ratio test of a reduced model against a more general one."""

    reduced: str
    general: str
    chi_square: float
    df: int
    p_value: float
    on_boundary: bool


class TermRow(Record):
    """The summed weight, and the number, of the models whose formula for a parameter has this term."""

    parameter: str
    term: str
    weight: float
    models: int


class _Weighted(Record):
    weight: float
    """The summed weight of the models in which the value is estimable."""


class _Covariates(Record):
    covariates: dict[str, float]


# pydantic puts the last base's fields first.
class AveragedReal(_Weighted, Estimate, RealKeys):
    subtracted: bool


class AveragedDerived(_Weighted, DerivedEstimate):
    pass


class PredictedReal(_Weighted, Estimate, _Covariates, RealKeys):
    subtracted: bool


class Ranked(Result):
    """The base of the results that rest on a ranking of models. `ModelTable` describes its fields."""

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
        """The ranking of the models, best first."""
        return frame(self.model_rows, ModelRow)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.model_rows)} models, best {self.model_rows[0].name!r}>"


class ModelTable(Ranked):
    """A ranking of fits of the same data, as `select` and `compare` return it.

    Attributes
    ----------
    models : pandas.DataFrame
        A row for each model, best first, with its `name`, `npar`, `neg2lnl` and `deviance`, the criterion
        `aicc`, the difference `delta` from the best, and the Akaike `weight`. `converged` and `confounded`
        flag doubtful fits, and `error` says why a model has no weight.
    tests : pandas.DataFrame
        The likelihood-ratio test of each nested pair, `reduced` and `general`, with its `chi_square`, `df`
        and `p_value`. A test that is `on_boundary` is conservative. `select` leaves this table empty.
    model_rows, test_rows : list
        The rows of those tables, as objects.
    fits : list of Fit
        The fits, best first. They are not saved with the table.
    reused : int
        The number of fits that `select` found in its folder, and did not repeat.
    criterion : {"AICc", "QAICc"}
        What the column `aicc` holds.
    ess : float
        The effective sample size.
    chat : float
        The overdispersion factor that the ranking used.
    title, data, warnings, notes, format, version
        As in `Fit`.

    Examples
    --------
    >>> table = markpy.select("inp_files/stopover.inp", type="multistate", set="S=[~1, ~stratum]", jobs=1)
    >>> table.criterion, table.models.weight.round(2).tolist()
    ('AICc', [0.71, 0.29])
    >>> table.fits[0].name
    'S(~1) p(~stratum) Psi(~stratum:tostratum)'
    """

    format: Literal["markpy-table"] = "markpy-table"
    test_rows: list[RatioTest] = Field(alias="tests")
    fits: list[Fit] = Field(default=[], exclude=True)
    reused: int = Field(default=0, exclude=True)
    """How many of the fits were found in the folder."""

    @property
    def tests(self) -> "pandas.DataFrame":
        """The likelihood-ratio tests of nested models."""
        return frame(self.test_rows, RatioTest)


class Average(Ranked):
    """Model-averaged estimates, as `average` returns them.

    Attributes
    ----------
    real, derived : pandas.DataFrame
        The averaged values, with the columns of a `Fit`'s tables and unconditional standard errors. A row's
        `weight` is the summed weight of the models in which its value is estimable.
    terms : pandas.DataFrame
        For each `term` of each `parameter`, the number of `models` that have it and their summed `weight`.
    models : pandas.DataFrame
        The ranking of the models, as in `ModelTable`.
    real_rows, derived_rows, term_rows, model_rows : list
        The rows of those tables, as objects.
    level : float
        The level of the confidence intervals.
    criterion, ess, chat
        As in `ModelTable`.
    title, data, report_at, quantities, warnings, notes, format, version
        As in `Fit`.

    Examples
    --------
    >>> table = markpy.select("inp_files/stopover.inp", type="multistate", set="S=[~1, ~stratum]", jobs=1)
    >>> markpy.average(table).terms.query("parameter == 'S'").round(2)
      parameter     term  weight  models
    0         S  stratum    0.29       1
    """

    format: Literal["markpy-average"] = "markpy-average"
    level: float
    term_rows: list[TermRow] = Field(alias="terms")
    real_rows: list[AveragedReal] = Field(alias="real")
    derived_rows: list[AveragedDerived] = Field(alias="derived")
    quantities: dict[str, str]
    report_at: dict[str, float] = Field(default_factory=dict)

    @property
    def terms(self) -> "pandas.DataFrame":
        """The summed weight of the models that have each term."""
        return frame(self.term_rows, TermRow)

    @property
    def real(self) -> "pandas.DataFrame":
        """The averaged real parameters."""
        return frame(self.real_rows, AveragedReal)

    @property
    def derived(self) -> "pandas.DataFrame":
        """The averaged derived values."""
        return frame(self.derived_rows, AveragedDerived)


class Prediction(Ranked):
    """Real parameters at chosen values of the covariates, as `predict` returns them.

    Attributes
    ----------
    real : pandas.DataFrame
        The predictions, with the columns of an `Average`'s table and a column for each covariate.
    models : pandas.DataFrame
        The ranking of the models, as in `ModelTable`.
    real_rows, model_rows : list
        The rows of those tables, as objects.
    covariates : list of str
        The names of the covariates whose values each row gives.
    covariate_columns : dict
        The column of `real` for each covariate. That is its name, after "at_" if another column has it.
    level : float
        The level of the confidence intervals.
    criterion, ess, chat
        As in `ModelTable`.
    title, data, warnings, notes, format, version
        As in `Fit`.

    Examples
    --------
    >>> text = markpy.simulate("examples/types/cjs.yaml", out="birds.inp")
    >>> prediction = markpy.predict(markpy.fit("birds.inp", type="cjs", set="Phi=~mass"), ["mass=-1,1"])
    >>> prediction.real[["mass", "estimate", "lcl", "ucl"]].round(2)
       mass  estimate   lcl   ucl
    0  -1.0      0.56  0.51  0.61
    1   1.0      0.78  0.74  0.81
    """

    format: Literal["markpy-prediction"] = "markpy-prediction"
    level: float
    covariates: list[str]
    real_rows: list[PredictedReal] = Field(alias="real")

    @property
    def covariate_columns(self) -> dict[str, str]:
        """The heading of each covariate's column, which has "at_" before a name that another column has."""
        return {
            name: f"at_{name}" if name in PredictedReal.model_fields else name for name in self.covariates
        }

    @property
    def real(self) -> "pandas.DataFrame":
        """The predictions, with a column for each covariate."""
        table = frame(self.real_rows, PredictedReal)
        for name, heading in self.covariate_columns.items():
            values = [row.covariates[name] for row in self.real_rows]
            table.insert(table.columns.get_loc("covariates"), heading, values)
        return table.drop(columns="covariates")
