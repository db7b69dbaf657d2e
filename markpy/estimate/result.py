"""A fit, which is also the stored format. docs/output.md describes each field."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from markpy.arrays import Array
from markpy.data.files import FilePath, source_name
from markpy.estimate.data_summary import DataSummary
from markpy.estimate.records import DerivedEstimate, Estimate, RealKeys, Record, Result, frame
from markpy.estimate.settings import Settings, Variance
from markpy.estimate.stored import read_json, validated
from markpy.models.derived import IntervalKind

if TYPE_CHECKING:
    import pandas


class _BetaKeys(Record):
    label: str


# pydantic puts the last base's fields first.
class BetaRow(Estimate, _BetaKeys):
    pass


class RealRow(Estimate, RealKeys):
    subtracted: bool
    profiled: bool = False


class DerivedRow(DerivedEstimate):
    seen: float | None
    profiled: bool = False


class ConfoundedSet(Record):
    parameters: list[str]
    rank: int


class Starts(Record):
    requested: int | None = Field(ge=1)
    seed: int = Field(ge=0)
    tried: int
    reached: int
    """How many came within 0.01 of the best -2lnL."""
    worse: list[float]
    """The distinct values of -2lnL at which the others stopped."""
    nested: str | None = None
    """The nested model whose estimates were the best start."""

    @property
    def is_doubtful(self) -> bool:
        """Whether the best value was so hard to find that a better one may have been missed."""
        return bool(self.worse) and self.reached < 3


class Population(Record):
    """One group as fitted, detected or not: enough to simulate it without the data."""

    size: float = Field(ge=0)
    schedules: dict[str, Annotated[float, Field(ge=0)]]
    """How many have each: a history with ? for every character that is left to chance."""
    covariates: dict[str, list[float]]


class ImpossibleAnimals(Record):
    """Those whose histories the fixed values rule out. The estimates come from the others."""

    animals: float = Field(ge=0)
    penalty: float = Field(ge=0)
    """What they add to -2lnL. Where that is 0, they are not in the fit's `data` or sample size either."""
    fingerprint: str
    warning: str


class Fit(Result):
    """A fitted model. `beta`, `real` and `derived` are DataFrames; the `*_rows` hold the same as records."""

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
    """Those of the warnings that the model type gave, which hold for an average too."""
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

    @property
    def penalty(self) -> float:
        """The part of -2lnL that is MARK's constant for impossible histories."""
        return self.impossible.penalty if self.impossible else 0.0

    @property
    def penalised(self) -> str | None:
        """A digest of the animals with that penalty. Only fits that agree in it can be compared."""
        return self.impossible.fingerprint if self.impossible and self.penalty else None

    @property
    def beta(self) -> "pandas.DataFrame":
        return frame(self.beta_rows, BetaRow)

    @property
    def real(self) -> "pandas.DataFrame":
        return frame(self.real_rows, RealRow)

    @property
    def derived(self) -> "pandas.DataFrame":
        return frame(self.derived_rows, DerivedRow)

    @property
    def betas(self) -> Array:
        return np.array([row.estimate for row in self.beta_rows], dtype=float)

    @property
    def settings(self) -> Settings:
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
    """Read a fit that `Fit.save` or `--out` wrote."""
    return fit_from_json(read_json(path), source_name(path))


def fit_from_json(stored: Any, source: str) -> Fit:
    return validated(Fit, stored, source, "fit", "fit")
