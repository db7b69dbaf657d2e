"""The result of `fit`, with its information criterion."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from markpy.data.io.files import FilePath, source_name
from markpy.errors import MarkpyError
from markpy.models.derived.derivation import IntervalKind
from markpy.numerics.arrays import Array
from markpy.results.base import DerivedEstimate, Estimate, RealKeys, Record, Result, frame
from markpy.results.covariance import Gradients, covariance_matrix
from markpy.results.data_summary import DataSummary
from markpy.results.fit_settings import Settings, Variance
from markpy.results.loading import read_json, validated

if TYPE_CHECKING:
    import pandas


class _BetaKeys(Record):
    label: str


# pydantic puts the last base's fields first.
class BetaRow(Estimate, _BetaKeys):
    pass


class RealRow(Estimate, RealKeys):
    subtracted: bool
    """Whether the value is 1 minus the others of a set that sums to 1."""
    profiled: bool = False
    """Whether the limits are from the profile likelihood."""


class DerivedRow(DerivedEstimate):
    seen: float | None
    """For an abundance, the number of animals known to be there."""
    profiled: bool = False


class ConfoundedSet(Record):
    """Parameters that can't be estimated separately. Only `rank` combinations of them are estimable."""

    parameters: list[str]
    rank: int


class Starts(Record):
    """What became of the optimiser's starting points."""

    requested: int | None = Field(ge=1)
    seed: int = Field(ge=0)
    tried: int
    reached: int
    """The number that came within 0.01 of the best -2lnL."""
    worse: list[float]
    """The distinct values of -2lnL at which the others stopped."""
    nested: str | None = None
    """The name of the nested model whose estimates were the best start, if `select` refitted from one."""

    @property
    def is_doubtful(self) -> bool:
        """Whether so few starts reached the best optimum that a better one may have been missed."""
        return bool(self.worse) and self.reached < 3


class Population(Record):
    """The estimated population of one group, undetected animals included, from which `simulate` draws."""

    size: float = Field(ge=0)
    schedules: dict[str, Annotated[float, Field(ge=0)]]
    """The number of animals with each schedule, written as a history with ? for each random character."""
    covariates: dict[str, list[float]]
    """A sample of the values of each covariate that the model uses."""


class ImpossibleAnimals(Record):
    """Animals whose histories have probability 0 under the fixed values. The estimates ignore them."""

    animals: float = Field(ge=0)
    penalty: float = Field(ge=0)
    """The constant that they add to -2lnL. If it is 0, they are not in the fit's `data` or sample size."""
    fingerprint: str
    warning: str


class Fit(Result):
    """A model fitted by maximum likelihood, as `fit` and `load_fit` return it.

    Each row of `real`, `beta` and `derived` has an `estimate`, its standard error `se`, the confidence
    limits `lcl` and `ucl`, and a `status`. That is "estimated", "fixed", "boundary", "confounded",
    "unbounded" or "undefined". The value in a confounded row is only one of many that fit equally well.

    Attributes
    ----------
    real : pandas.DataFrame
        The real parameters, such as survival and detection probabilities, at the covariate means unless
        `report_at` says otherwise.
    beta : pandas.DataFrame
        The coefficients on the link scale.
    derived : pandas.DataFrame
        The values that are computed from the parameters, such as abundances.
    real_rows, beta_rows, derived_rows : list
        The rows of those tables, as objects.
    betas : numpy.ndarray
        The estimates of the coefficients alone.
    vcov : list of list of float
        The covariance matrix of the betas. It is 0 along the boundary and confounded directions.
    real_vcov, derived_vcov : numpy.ndarray
        The covariance matrices of the rows of `real` and of `derived`. A row with no standard error has NaN.
    gradients : Gradients or None
        The derivatives of the `real` and `derived` values in the betas, from which those two are computed.
    report_at : dict
        The values of individual covariates at which the spec asks for estimates, in place of their means.
    converged : bool
        Whether the estimates are at a maximum of the likelihood.
    warnings : list of str
        Anything that casts doubt on the result.
    cautions : list of str
        The warnings that come from the model type. An average of models repeats these.
    notes : list of str
        Other things worth knowing, such as the defaults that were used.
    neg2lnl : float
        -2 times the maximised log-likelihood. It is never divided by c-hat.
    npar : int
        The number of parameters that AICc counts. Confounding makes it less than `nbeta`.
    nbeta : int
        The number of betas.
    ess : float
        The effective sample size in AICc.
    aicc : float or None
        AICc, or QAICc if `chat` is above 1. It is None if the sample is too small for `npar`.
    deviance : float
        The difference in -2lnL from the saturated model, divided by `chat`. As in MARK, a model with
        individual covariates measures it from 0 instead.
    name : str
        The name of the model, which by default is its formulas.
    type, title : str
        The short and the full name of the model type.
    spec : dict
        The spec that was fitted, with any overrides applied.
    data : DataSummary
        A description of the data. `Summary` lists its attributes.
    chat, level, variance, profile, max_iter
        The arguments of `fit` of the same names.
    settings : Settings
        Those arguments together with `starts` and `seed`.
    iterations : int
        The number of iterations of the optimiser.
    starts : Starts
        The number of starting points `requested` and `tried`, their `seed`, the number that `reached` the
        best value, and the `worse` values of -2lnL at which the others stopped.
    confounded : list
        Each set of confounded parameters, with their labels in `parameters` and their `rank`.
    confounded_directions : list of list of float
        The changes to the betas that leave the likelihood the same.
    boundary_directions : list of list of float
        The changes to the betas that move only values on the boundary.
    quantities, interval_kinds : dict
        The title of each derived quantity, and the method of its confidence interval.
    population : list
        The estimated population of each group, which `simulate` uses.
    impossible : ImpossibleAnimals or None
        The animals, if any, whose histories have probability 0 under the spec's fixed values.
    penalty : float
        The constant that those animals add to `neg2lnl`, as they do in MARK.
    penalised : str or None
        A fingerprint of the penalised animals. Fits can be compared only if it is the same.
    format, version
        The name and version of the stored format.
    markpy_version : str
        The version of markpy that made the fit.

    Examples
    --------
    >>> fit = markpy.fit("inp_files/unobservable.inp", type="cjs")
    >>> round(fit.aicc, 1), fit.converged, fit.warnings
    (14904.9, True, [])
    >>> fit.real[["label", "estimate", "lcl", "ucl", "status"]].round(3)
      label  estimate    lcl    ucl     status
    0   Phi     0.847  0.837  0.855  estimated
    1     p     0.590  0.576  0.604  estimated
    """

    format: Literal["markpy-fit"] = "markpy-fit"
    version: Literal[1] = 1
    markpy_version: str
    name: str
    type: str
    title: str
    spec: dict[str, Any]
    data: DataSummary
    neg2lnl: float
    npar: int
    nbeta: int
    ess: float
    aicc: float | None
    deviance: float
    chat: float = Field(ge=1)
    level: float = Field(gt=0, lt=1)
    variance: Variance
    profile: bool
    converged: bool
    iterations: int
    max_iter: int = Field(ge=0)
    starts: Starts
    warnings: list[str]
    cautions: list[str]
    notes: list[str]
    beta_rows: list[BetaRow] = Field(alias="beta")
    vcov: list[list[float | None]]
    confounded: list[ConfoundedSet]
    confounded_directions: list[list[float]]
    boundary_directions: list[list[float]]
    real_rows: list[RealRow] = Field(alias="real")
    derived_rows: list[DerivedRow] = Field(alias="derived")
    quantities: dict[str, str]
    interval_kinds: dict[str, IntervalKind]
    population: list[Population]
    impossible: ImpossibleAnimals | None = None
    gradients: Gradients | None = None

    @property
    def penalty(self) -> float:
        """The constant that impossible histories add to -2lnL, as they do in MARK."""
        return self.impossible.penalty if self.impossible else 0.0

    @property
    def penalised(self) -> str | None:
        """A fingerprint of the animals with that penalty. Fits can be compared only if it is the same."""
        return self.impossible.fingerprint if self.impossible and self.penalty else None

    @property
    def beta(self) -> "pandas.DataFrame":
        """The coefficients on the link scale."""
        return frame(self.beta_rows, BetaRow)

    @property
    def real(self) -> "pandas.DataFrame":
        """The real parameters."""
        return frame(self.real_rows, RealRow)

    @property
    def derived(self) -> "pandas.DataFrame":
        """The values that are computed from the parameters."""
        return frame(self.derived_rows, DerivedRow)

    @property
    def betas(self) -> Array:
        """The estimates of the coefficients, as an array."""
        return np.array([row.estimate for row in self.beta_rows], dtype=float)

    @property
    def real_vcov(self) -> Array:
        """The covariance matrix of the rows of `real`."""
        return self._covariances("real")

    @property
    def derived_vcov(self) -> Array:
        """The covariance matrix of the rows of `derived`."""
        return self._covariances("derived")

    def _covariances(self, table: str) -> Array:
        if self.gradients is None:
            raise MarkpyError(
                "This fit was saved by a version that kept only the betas' covariances. To get the others, "
                "fit the model again with --start and the saved fit."
            )
        rows, gradients = getattr(self, f"{table}_rows"), getattr(self.gradients, table)
        try:
            vcov = np.array(self.vcov, dtype=float).reshape(self.nbeta, self.nbeta)
            return covariance_matrix(rows, gradients, vcov)
        except (IndexError, ValueError):
            raise MarkpyError("This saved fit is damaged: its gradients don't match its estimates.") from None

    @property
    def report_at(self) -> dict[str, float]:
        """The values of any covariates that are not reported at their means."""
        return self.spec.get("report_at", {})

    @property
    def settings(self) -> Settings:
        """The options that the fit was made with."""
        return Settings(
            starts=self.starts.requested,
            seed=self.starts.seed,
            max_iter=self.max_iter,
            level=self.level,
            chat=self.chat,
            variance=self.variance,
            profile=self.profile,
        )

    def __repr__(self) -> str:
        return f"<Fit {self.name!r}: -2lnL {self.neg2lnl:.4f}, npar {self.npar}, converged {self.converged}>"


def load_fit(path: FilePath) -> Fit:
    """Load a fit that was saved as JSON.

    Parameters
    ----------
    path : path
        A file written by `Fit.save`, by the `out` of `fit`, or by `markpy fit --out`.

    Returns
    -------
    Fit
        The fit as it was saved.

    Raises
    ------
    MarkpyError
        If the file can't be read, or is not a saved fit.

    Examples
    --------
    >>> fit = markpy.fit("examples/two_stage.inp", type="cjs", out="fit.json")
    >>> markpy.load_fit("fit.json") == fit
    True
    """
    return fit_from_json(read_json(path), source_name(path))


def fit_from_json(stored: Any, source: str) -> Fit:
    return validated(Fit, stored, source, "fit", "fit")


def corrected_aic(neg2lnl: float, npar: int, sample_size: float, chat: float) -> float | None:
    """Return AICc (Hurvich and Tsai 1989), or QAICc if c-hat is above 1 (Burnham and Anderson 2002).

    As in MARK, c-hat is not counted as a parameter. The result is None if the sample is too small.
    """
    if sample_size <= npar + 1:
        return None
    return neg2lnl / chat + 2 * npar * sample_size / (sample_size - npar - 1)


def criterion_name(chat: float) -> str:
    return "AICc" if chat == 1 else "QAICc"
