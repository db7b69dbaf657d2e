"""The values that a model type derives from its parameters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, Literal, NamedTuple

from markpy.arrays import Array

IntervalKind = Literal["wald", "logit", "lognormal", "rate", "abundance"]


class Comparison(NamedTuple):
    """Derived quantities in the same units, which one figure shows side by side."""

    title: str
    units: str
    labels: dict[str, str]


@dataclass(frozen=True)
class Derived:
    quantity: str
    title: str
    estimate: Array
    """(group, *axes); NaN where it is undefined."""
    interval: IntervalKind
    axes: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    seen: Array | float = 0.0
    """For an abundance, the animals known to be there, which bound its interval from below."""
    vanished: Array | bool = False
    """Where the estimate is 0 only because nothing was counted, which says nothing of its precision."""
    is_population: bool = False
    """Whether this is the animals recorded over `chance_recorded`, which can be profiled."""
    has_total_variance: bool = False
    """Whether the error always includes that of the counts, and not only on request."""
    own_variance: Array | float = 0.0
    """What would be left of the variance if the parameters were known."""
    expected_as: str = ""
    """For a count of drawn animals, the quantity that is its expectation, where that has another name."""

    def keys(self, groups: Sequence[str]) -> Iterator[dict[str, Any]]:
        """Those of each value in turn."""
        axes: dict[str, Sequence[Any]] = {"group": groups if len(groups) > 1 else (None,), **self.axes}
        return (dict(zip(axes, labels, strict=True)) for labels in product(*axes.values()))

    def per(self, quantity: str, title: str, divisor: float) -> "Derived":
        """Return an abundance in other units."""
        named = replace(self, quantity=quantity, title=title, is_population=False)
        scaled = replace(named, estimate=self.estimate / divisor, seen=self.seen / divisor)
        return replace(scaled, own_variance=self.own_variance / divisor**2)
