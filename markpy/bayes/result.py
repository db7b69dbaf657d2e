"""A posterior, which is also the stored format. docs/bayes.md describes each field."""

from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from markpy.data.files import FilePath, source_name
from markpy.estimate.data_summary import DataSummary
from markpy.estimate.records import DerivedKeys, RealKeys, Record, Result, frame
from markpy.estimate.stored import read_json, validated

if TYPE_CHECKING:
    import pandas


class Marginal(Record):
    mean: float | None
    sd: float | None
    median: float | None
    lcl: float | None
    ucl: float | None
    rhat: float | None
    ess_bulk: float | None
    ess_tail: float | None
    mcse: float | None
    """The Monte Carlo error of the mean."""
    status: Literal["estimated", "fixed", "confounded", "undefined"]


class _Labelled(Record):
    label: str


# pydantic puts the last base's fields first.
class LabelledMarginal(Marginal, _Labelled):
    pass


class RealMarginal(Marginal, RealKeys):
    subtracted: bool


class DerivedMarginal(Marginal, DerivedKeys):
    pass


class PriorRow(Record):
    parameter: str
    label: str
    prior: str
    on: Literal["value", "link scale", "set", "sd", "variance", "population"]
    default: bool


class CheckRow(Record):
    statistic: str
    observed: float
    mean: float
    lcl: float
    ucl: float
    p_value: float
    """The share of the replicates that exceed the data, with ties counted as half."""


class Sampler(Record):
    chains: int
    draws: int
    warmup: int
    seed: int
    target_accept: float
    stages: int
    transitions: int
    """Those of NUTS after the warm-up, in all the chains."""
    divergences: int
    acceptance: float | None
    """Of the second stage."""
    worst_rhat: float | None
    least_ess: float | None


class Loo(Record):
    elpd: float
    se: float
    p_loo: float
    worst_k: float
    unreliable: float
    """The animals whose Pareto k is above 0.7."""
    pointwise: list[float]
    """For each distinct animal, in an order that doesn't depend on the model."""
    counts: list[float]


class TraceRow(Record):
    table: Literal["beta", "sd", "real", "derived"]
    label: str
    rhat: float | None
    chains: list[list[float]]


class Trace(Record):
    """Evenly spaced draws, for a report: every beta in order, and then some of the other values."""

    every: int = Field(ge=1)
    rows: list[TraceRow]


class Posterior(Result):
    """A Bayesian fit. `real`, `derived` and the like are DataFrames; the `*_rows` hold them as records."""

    format: Literal["markpy-posterior"] = "markpy-posterior"
    version: Literal[1] = 1
    markpy_version: str
    name: str
    type: str
    title: str
    spec: dict[str, Any]
    data: DataSummary
    level: float = Field(gt=0, lt=1)
    sampler: Sampler
    converged: bool
    warnings: list[str]
    notes: list[str]
    prior_rows: list[PriorRow] = Field(alias="priors")
    beta_rows: list[LabelledMarginal] = Field(alias="beta")
    sd_rows: list[LabelledMarginal] = Field(alias="sd")
    real_rows: list[RealMarginal] = Field(alias="real")
    derived_rows: list[DerivedMarginal] = Field(alias="derived")
    quantities: dict[str, str]
    check_rows: list[CheckRow] = Field(alias="checks")
    loo: Loo
    trace: Trace
    draws: Any = Field(default=None, exclude=True)
    """An xarray DataTree in ArviZ's layout. The JSON leaves it out."""

    @property
    def priors(self) -> "pandas.DataFrame":
        return frame(self.prior_rows, PriorRow)

    @property
    def beta(self) -> "pandas.DataFrame":
        return frame(self.beta_rows, LabelledMarginal)

    @property
    def sd(self) -> "pandas.DataFrame":
        return frame(self.sd_rows, LabelledMarginal)

    @property
    def real(self) -> "pandas.DataFrame":
        return frame(self.real_rows, RealMarginal)

    @property
    def derived(self) -> "pandas.DataFrame":
        return frame(self.derived_rows, DerivedMarginal)

    @property
    def checks(self) -> "pandas.DataFrame":
        return frame(self.check_rows, CheckRow)

    def __repr__(self) -> str:
        return f"<Posterior {self.name!r}: elpd {self.loo.elpd:.2f}, converged {self.converged}>"


def load_posterior(path: FilePath) -> Posterior:
    """Read a posterior that `Posterior.save` or `--out` wrote."""
    return posterior_from_json(read_json(path), source_name(path))


def posterior_from_json(stored: Any, source: str) -> Posterior:
    return validated(Posterior, stored, source, "posterior", "sample")


class LooRow(Record):
    name: str
    source: str
    elpd: float
    se: float
    p_loo: float
    delta: float
    """How far its elpd is below the best."""
    delta_se: float
    unreliable: float
    converged: bool


class LooTable(Result):
    """Posteriors of the same data, the best predictor first."""

    format: Literal["markpy-loo"] = "markpy-loo"
    version: Literal[1] = 1
    data: DataSummary
    model_rows: list[LooRow] = Field(alias="models")
    warnings: list[str]

    @property
    def models(self) -> "pandas.DataFrame":
        return frame(self.model_rows, LooRow)

    def __repr__(self) -> str:
        return f"<LooTable of {len(self.model_rows)}, best {self.model_rows[0].name!r}>"
