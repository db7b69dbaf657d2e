"""What a figure shows, in numbers and words. `markpy.output.drawing` decides how it looks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from markpy.bayes.result import Marginal
from markpy.estimate.records import Estimate

Mark = Literal["estimated", "fixed", "boundary", "prior", "unknown", "undefined"]
Scale = Literal["probability", "positive", "signed"]
Topic = Literal["transitions", "parameters", "derived", "covariates", "traces"]

_MARK_OF_STATUS: dict[str, Mark] = {
    "estimated": "estimated",
    "fixed": "fixed",
    "boundary": "boundary",
    "confounded": "unknown",
    "unbounded": "unknown",
    "undefined": "undefined",
}


MOST_POINTS = 40
"""A series with more is drawn as a curve."""
MOST_BANDS = 3
"""More than this in one panel can't be told apart."""


class Value(NamedTuple):
    mark: Mark
    estimate: float | None = None
    lcl: float | None = None
    ucl: float | None = None

    @classmethod
    def of(cls, row: Estimate | Marginal) -> "Value":
        mark = _MARK_OF_STATUS[row.status]
        if isinstance(row, Marginal):
            return cls("prior" if mark == "unknown" else mark, row.median, row.lcl, row.ucl)
        # A confounded estimate is one of many that fit equally well, so it must not be drawn.
        return cls(mark) if mark == "unknown" else cls(mark, row.estimate, row.lcl, row.ucl)


class Series(NamedTuple):
    label: str
    positions: Sequence[float]
    values: Sequence[Value]
    is_curve: bool = False
    """A line in a band, and not a point for each value."""


class Panel(NamedTuple):
    title: str
    series: list[Series]
    categories: Sequence[str] = ()
    """What the positions 0, 1, 2... stand for, where they are not numbers."""


def values_in(panels: Sequence[Panel]) -> list[Value]:
    return [value for panel in panels for series in panel.series for value in series.values]


class Chart(NamedTuple):
    position_label: str
    value_label: str
    scale: Scale
    panels: list[Panel]
    columns: int = 0
    """How many panels belong in a row, if that matters."""
    shares_scale: bool = True


class TracePanel(NamedTuple):
    title: str
    rhat: float | None
    chains: Sequence[Sequence[float]]


class Traces(NamedTuple):
    every: int
    panels: list[TracePanel]


class Link(NamedTuple):
    origin: str
    target: str
    name: str
    value: str
    largest: float


class Network(NamedTuple):
    states: dict[str, list[str]]
    """The lines of text in each."""
    links: list[Link]
    is_labelled: bool
    """False where there are too many states for that."""


@dataclass(frozen=True)
class Figure:
    name: str
    topic: Topic
    title: str
    remarks: str
    content: Chart | Traces | Network
    is_reported: bool = True
    """False for one that only `plot` draws, since it adds little to a report."""

    @property
    def caption(self) -> str:
        return f"{self.title}. {self.remarks}"
