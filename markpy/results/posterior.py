"""The result of `sample`, and the ranking of several by leave-one-out cross-validation (LOO)."""

from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from markpy.data.io.files import FilePath, source_name
from markpy.results.base import DerivedKeys, RealKeys, Record, Result, frame
from markpy.results.data_summary import DataSummary
from markpy.results.loading import read_json, validated

if TYPE_CHECKING:
    import pandas


class Marginal(Record):
    """The marginal posterior of one value, with its credible limits and its convergence diagnostics."""

    mean: float | None
    sd: float | None
    median: float | None
    lcl: float | None
    ucl: float | None
    rhat: float | None
    ess_bulk: float | None
    ess_tail: float | None
    mcse: float | None
    """The Monte Carlo standard error of the mean."""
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
    """One prior, with the scale or quantity that it is `on`, and whether it is the default."""

    parameter: str
    label: str
    prior: str
    on: Literal["value", "link scale", "set", "sd", "variance", "population"]
    default: bool


class CheckRow(Record):
    """A posterior predictive check: a statistic of the data, and its mean and limits over the replicates."""

    statistic: str
    observed: float
    mean: float
    lcl: float
    ucl: float
    p_value: float
    """The share of the replicates that exceed the data, with ties counted as half."""


class Sampler(Record):
    """The settings of the sampler, and its diagnostics over all values."""

    chains: int
    draws: int
    warmup: int
    seed: int
    target_accept: float
    stages: int
    transitions: int
    """The number of NUTS transitions after the warm-up, summed over the chains."""
    divergences: int
    acceptance: float | None
    """The acceptance rate of the second stage, if there were two."""
    worst_rhat: float | None
    least_ess: float | None


class Loo(Record):
    """Leave-one-out cross-validation by Pareto-smoothed importance sampling (Vehtari et al. 2017)."""

    elpd: float
    """The expected log predictive density."""
    se: float
    p_loo: float
    """The effective number of parameters."""
    worst_k: float
    unreliable: float
    """The number of animals whose Pareto k is above 0.7."""
    pointwise: list[float]
    """The elpd of each distinct animal, in an order that doesn't depend on the model."""
    counts: list[float]
    """The number of animals that share each of those values."""


class TraceRow(Record):
    table: Literal["beta", "sd", "real", "derived"]
    label: str
    rhat: float | None
    chains: list[list[float]]


class Trace(Record):
    """Thinned draws for a report's figures. The rows are every beta in order, and then some other values."""

    every: int = Field(ge=1)
    rows: list[TraceRow]


class Posterior(Result):
    """A model fitted by MCMC, as `sample` and `load_posterior` return it.

    Each row of `real`, `beta`, `sd` and `derived` has the posterior `mean`, `sd` and `median`, the credible
    limits `lcl` and `ucl`, the diagnostics `rhat`, `ess_bulk`, `ess_tail` and `mcse`, and a `status`.

    Attributes
    ----------
    real, beta, derived : pandas.DataFrame
        The real parameters, the coefficients on the link scale and the derived values, as in `Fit`.
    sd : pandas.DataFrame
        The standard deviations of the random effects.
    priors : pandas.DataFrame
        Each prior that was used, and whether it is the `default`.
    checks : pandas.DataFrame
        The posterior predictive checks. Each `statistic` has its `observed` value, its `mean` and limits
        over the replicates, and as `p_value` the share of the replicates that exceed the data.
    real_rows, beta_rows, derived_rows, sd_rows, prior_rows, check_rows : list
        The rows of those tables, as objects.
    draws : xarray.DataTree or None
        The draws, in ArviZ's layout. They are not saved in the JSON, so a loaded posterior has None.
    converged : bool
        Whether R-hat, the effective sample sizes and the number of divergences are all acceptable.
    sampler : Sampler
        The sampler's settings, with its `divergences`, `worst_rhat` and `least_ess`.
    loo : Loo
        Leave-one-out cross-validation: the expected log predictive density `elpd`, its `se`, and the
        effective number of parameters `p_loo`.
    trace : Trace
        Thinned draws, which `report` and `plot` use.
    level : float
        The level of the credible intervals.
    name, type, title, spec, data, report_at, quantities, warnings, notes, format, version, markpy_version
        As in `Fit`.

    Examples
    --------
    >>> posterior = markpy.sample("examples/two_stage.inp", "examples/two_stage.yaml", draws=100)
    >>> posterior.priors[["parameter", "prior"]]
      parameter          prior
    0         p  uniform(0, 1)
    1       psi  uniform(0, 1)
    >>> bool((posterior.draws["posterior"]["N"] >= 19).all())  # 19 animals were seen
    True
    """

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

    @property
    def priors(self) -> "pandas.DataFrame":
        """The priors that were used."""
        return frame(self.prior_rows, PriorRow)

    @property
    def beta(self) -> "pandas.DataFrame":
        """The coefficients on the link scale."""
        return frame(self.beta_rows, LabelledMarginal)

    @property
    def sd(self) -> "pandas.DataFrame":
        """The standard deviations of the random effects."""
        return frame(self.sd_rows, LabelledMarginal)

    @property
    def real(self) -> "pandas.DataFrame":
        """The real parameters."""
        return frame(self.real_rows, RealMarginal)

    @property
    def report_at(self) -> dict[str, float]:
        """The values of any covariates that are not reported at their means."""
        return self.spec.get("report_at", {})

    @property
    def derived(self) -> "pandas.DataFrame":
        """The values that are computed from the parameters."""
        return frame(self.derived_rows, DerivedMarginal)

    @property
    def checks(self) -> "pandas.DataFrame":
        """The posterior predictive checks."""
        return frame(self.check_rows, CheckRow)

    def __repr__(self) -> str:
        return f"<Posterior {self.name!r}: elpd {self.loo.elpd:.2f}, converged {self.converged}>"


def load_posterior(path: FilePath) -> Posterior:
    """Load a posterior that was saved as JSON.

    Parameters
    ----------
    path : path
        A file written by `Posterior.save`, by the `out` of `sample`, or by `markpy sample --out`.

    Returns
    -------
    Posterior
        The posterior's summaries. Its `draws` are None, as the JSON doesn't hold them.

    Raises
    ------
    MarkpyError
        If the file can't be read, or is not a saved posterior.

    Examples
    --------
    >>> posterior = markpy.sample("examples/two_stage.inp", type="cjs", draws=100, out="posterior.json")
    >>> markpy.load_posterior("posterior.json").real.equals(posterior.real)
    True
    """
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
    """The best model's elpd minus this one's."""
    delta_se: float
    unreliable: float
    converged: bool


class LooTable(Result):
    """A ranking of posteriors by leave-one-out cross-validation, as `compare` returns it.

    Attributes
    ----------
    models : pandas.DataFrame
        A row for each posterior, best first, with its `name` and `source`, the expected log predictive
        density `elpd` and its `se`, and the effective number of parameters `p_loo`. `delta` is the best
        elpd minus this one, with the standard error `delta_se`. `unreliable` counts the animals whose
        Pareto k is above 0.7.
    model_rows : list
        The rows of `models`, as objects.
    data, warnings, format, version
        As in `Fit`.

    Examples
    --------
    >>> options = {"data": "inp_files/stopover.inp", "type": "multistate", "draws": 100, "replicates": 0}
    >>> posteriors = [markpy.sample(set=formula, **options) for formula in ("p=~1", "p=~stratum")]
    >>> markpy.compare(posteriors).models.name[0]
    'S(~stratum) p(~stratum) Psi(~stratum:tostratum)'
    """

    format: Literal["markpy-loo"] = "markpy-loo"
    version: Literal[1] = 1
    data: DataSummary
    model_rows: list[LooRow] = Field(alias="models")
    warnings: list[str]

    @property
    def models(self) -> "pandas.DataFrame":
        """The ranking of the posteriors, best first."""
        return frame(self.model_rows, LooRow)

    def __repr__(self) -> str:
        return f"<LooTable of {len(self.model_rows)}, best {self.model_rows[0].name!r}>"
