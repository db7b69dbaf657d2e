"""Each family of prior as a density of z, a number without limits that stands for the value.

The densities include the Jacobian from the value to z, and leave out constants. Each function takes z and
the family's arguments, and returns the log density and its slope.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from markpy.arrays import Array
from markpy.design.links import LINKS, safe_exp
from markpy.spec.priors import Density

_Pair = tuple[Array, Array]


class Family(NamedTuple):
    support: Literal["line", "interval", "positive"]
    """The value is z, its inverse logit stretched over the interval, or its exponential."""
    log_density: Callable[..., _Pair]


def _normal(z: Array, mean: Array, sd: Array) -> _Pair:
    return -(((z - mean) / sd) ** 2) / 2, (mean - z) / sd**2


def _student_t(z: Array, df: Array, mean: Array, scale: Array) -> _Pair:
    offset, spread = z - mean, df * scale**2
    return -(df + 1) / 2 * np.log1p(offset**2 / spread), -(df + 1) * offset / (spread + offset**2)


def _beta(z: Array, a: Array | float, b: Array | float) -> _Pair:
    return a * z - (a + b) * np.logaddexp(0, z), a - (a + b) * LINKS["logit"].to_real(z)


def _logistic(z: Array, mean: Array, scale: Array) -> _Pair:
    logs, slopes = _beta((z - mean) / scale, 1, 1)
    return logs, slopes / scale


def _gamma(z: Array, shape: Array, rate: Array) -> _Pair:
    return shape * z - rate * safe_exp(z), shape - rate * safe_exp(z)


def _inverse_gamma(z: Array, shape: Array, scale: Array) -> _Pair:
    logs, slopes = _gamma(-z, shape, scale)
    return logs, -slopes


def _half_normal(z: Array, sd: Array) -> _Pair:
    square = (safe_exp(z) / sd) ** 2
    return z - square / 2, 1 - square


def _reciprocal(z: Array, caught: Array) -> _Pair:
    """1/N, where the value is the number never caught."""
    size = caught + safe_exp(z)
    return z - np.log(size), caught / size


FAMILIES = {
    "normal": Family("line", _normal),
    "student_t": Family("line", _student_t),
    "logistic": Family("line", _logistic),
    "beta": Family("interval", _beta),
    "uniform": Family("interval", lambda z, _low, _high: _beta(z, 1, 1)),
    "gamma": Family("positive", _gamma),
    "inverse_gamma": Family("positive", _inverse_gamma),
    "half_normal": Family("positive", _half_normal),
    "lognormal": Family("positive", _normal),
    "flat": Family("positive", lambda z: (z, np.ones(z.shape))),
    "reciprocal": Family("positive", _reciprocal),
}


def is_on_link_scale(density: Density) -> bool:
    return density.family in FAMILIES and FAMILIES[density.family].support == "line"


def support_of(density: Density) -> tuple[float, float]:
    if density.family == "uniform":
        return density.arguments[0], density.arguments[1]
    return {"line": (-np.inf, np.inf), "interval": (0, 1), "positive": (0, np.inf)}[
        FAMILIES[density.family].support
    ]


def value_and_slope(density: Density, z: Array) -> _Pair:
    """Of a density on a real value."""
    low, high = support_of(density)
    if high == np.inf:
        return safe_exp(z), safe_exp(z)
    share = LINKS["logit"].to_real(z)
    return low + (high - low) * share, (high - low) * share * (1 - share)


def z_of(density: Density, value: Array) -> Array:
    """A value outside the support is brought a little way inside it."""
    low, high = support_of(density)
    if high == np.inf:
        return np.log(np.maximum(value, 1e-10))
    share = (value - low) / (high - low)
    return LINKS["logit"].to_linear(np.where(share <= 0, 0.05, np.where(share >= 1, 0.95, share)))
