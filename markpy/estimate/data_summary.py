"""What a result keeps of its data: enough to rebuild the study, and to tell two sets of data apart."""

from typing import Annotated

from pydantic import Field

from markpy.data.encounters import Encounters, in_common_order
from markpy.data.records import Coding
from markpy.data.study import Categories, Study
from markpy.estimate.records import Record, Time
from markpy.limits import MAX_NUMBER

_Labels = Annotated[list[str], Field(min_length=1)]


class DataSummary(Record):
    source: str
    read_as: str = ""
    animals: float
    losses: float
    histories: int
    occasions: int
    coding: Coding
    states: _Labels
    groups: list[str]
    group_animals: dict[str, float]
    factors: dict[str, _Labels]
    covariates: list[str]
    covariate_means: dict[str, float]
    covariate_ranges: dict[str, tuple[float, float]]
    categories: Categories
    intervals: list[Annotated[float, Field(ge=0, le=MAX_NUMBER)]]
    times: list[Annotated[Time, Field(ge=-MAX_NUMBER, le=MAX_NUMBER)]] = Field(min_length=1)
    responses: list[str]
    trials: list[str]
    moments: tuple[float, float] | None
    fingerprint: str
    histories_fingerprint: str
    """The same, but for the covariates."""

    @classmethod
    def of(cls, encounters: Encounters) -> "DataSummary":
        study = encounters.study
        return cls(
            source=encounters.source,
            read_as=encounters.read_as,
            animals=encounters.count.sum(),
            losses=encounters.count[encounters.lost].sum(),
            histories=len(encounters.distinct_histories[0]),
            occasions=study.occasions,
            coding=study.coding,
            states=list(study.states),
            groups=list(study.groups),
            group_animals=dict(zip(study.groups, encounters.animals_by_group.tolist(), strict=True)),
            factors={name: list(levels) for name, levels in study.factors.items()},
            covariates=list(study.covariates),
            covariate_means=dict(zip(study.covariates, encounters.covariate_means.tolist(), strict=True)),
            covariate_ranges=encounters.covariate_ranges,
            categories=study.categories,
            intervals=list(study.intervals),
            times=list(study.times),
            responses=list(study.responses),
            trials=list(study.trials),
            moments=study.moments if study.responses else None,
            fingerprint=(whole := encounters.fingerprint()),
            histories_fingerprint=encounters.fingerprint(with_covariates=False)
            if study.covariates
            else whole,
        )

    @property
    def covariates_in_common_order(self) -> list[str]:
        return in_common_order(self.covariate_ranges)

    def study(self) -> Study:
        return Study(
            states=tuple(self.states),
            intervals=tuple(self.intervals),
            begin_time=self.times[0],
            factors={name: tuple(levels) for name, levels in self.factors.items()},
            covariates=tuple(self.covariates),
            categories=self.categories,
            coding=self.coding,
            responses=tuple(self.responses),
            trials=tuple(self.trials),
            moments=self.moments or Study.moments,
        )
