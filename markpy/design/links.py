"""MARK's link functions, each with its inverse and its slope."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from markpy.arrays import Array

_LARGEST = 300.0


class Link(NamedTuple):
    to_real: Callable[[Array], Array]
    to_linear: Callable[[Array], Array]
    slope: Callable[[Array, Array], Array]
    """Of the real value, given both it and the linear one."""
    can_exceed_one: bool = False
    can_be_negative: bool = False

    @property
    def unit(self) -> float:
        """The change on this link's scale that does about as much as 1 on the logit scale."""
        low, high = self.to_linear(_logistic(np.array([-0.5, 0.5])))
        return high - low


def safe_exp(linear: Array) -> Array:
    """Clipped far enough in that the square, which the gradient of a ratio takes, is finite too."""
    return np.exp(np.minimum(np.maximum(linear, -_LARGEST), _LARGEST))


def _logistic(linear: Array) -> Array:
    return 1 / (1 + safe_exp(-linear))


LINKS = {
    "logit": Link(_logistic, lambda p: np.log(p / (1 - p)), lambda _x, p: p * (1 - p)),
    "sin": Link(lambda x: (np.sin(x) + 1) / 2, lambda p: np.arcsin(2 * p - 1), lambda x, _p: np.cos(x) / 2),
    "log": Link(safe_exp, np.log, lambda x, p: p * (np.abs(x) < _LARGEST), can_exceed_one=True),
    "loglog": Link(
        lambda x: safe_exp(-safe_exp(-x)),
        lambda p: -np.log(-np.log(p)),
        lambda x, _p: np.exp(-x - safe_exp(-x)),
    ),
    "cloglog": Link(
        lambda x: -np.expm1(-safe_exp(x)),
        lambda p: np.log(-np.log1p(-p)),
        lambda x, _p: np.exp(x - safe_exp(x)),
    ),
    "identity": Link(
        lambda x: x, lambda p: p, lambda x, _p: np.ones(x.shape), can_exceed_one=True, can_be_negative=True
    ),
}
MLOGIT = "mlogit"
LINK_NAMES = (*LINKS, MLOGIT)
