"""MARK's link functions, each with its inverse."""

from collections.abc import Callable
from typing import NamedTuple

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp, primitive

from markpy.arrays import Array

_LARGEST = 300.0


class Link(NamedTuple):
    to_real: Callable[[Array], Array]
    to_linear: Callable[[Array], Array]
    can_exceed_one: bool = False
    can_be_negative: bool = False

    @property
    def unit(self) -> float:
        """The change on this link's scale that does about as much as 1 on the logit scale."""
        low, high = self.to_linear(_logistic(np.array([-0.5, 0.5])))
        return high - low


@primitive
def safe_exp(linear: Array) -> Array:
    """Clipped far enough in that the square, which the gradient of a ratio takes, is finite too."""
    return np.exp(np.clip(linear, -_LARGEST, _LARGEST))


@primitive
def _logistic(linear: Array) -> Array:
    return 1 / (1 + safe_exp(-linear))


defvjp(safe_exp, lambda odds, linear: lambda gradient: gradient * odds * (np.abs(linear) < _LARGEST))
defvjp(_logistic, lambda real, _linear: lambda gradient: gradient * real * (1 - real))


LINKS = {
    "logit": Link(_logistic, lambda p: np.log(p / (1 - p))),
    "sin": Link(lambda x: (anp.sin(x) + 1) / 2, lambda p: np.arcsin(2 * p - 1)),
    "log": Link(safe_exp, np.log, can_exceed_one=True),
    "loglog": Link(lambda x: safe_exp(-safe_exp(-x)), lambda p: -np.log(-np.log(p))),
    "cloglog": Link(lambda x: -anp.expm1(-safe_exp(x)), lambda p: np.log(-np.log1p(-p))),
    "identity": Link(lambda x: x, lambda p: p, can_exceed_one=True, can_be_negative=True),
}
MLOGIT = "mlogit"
LINK_NAMES = (*LINKS, MLOGIT)
