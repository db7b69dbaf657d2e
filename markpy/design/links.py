"""MARK's link functions (White and Burnham 1999), each with its inverse and the derivative of that."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from markpy.numerics.arrays import Array

_MAX_EXPONENT = 300.0


class Link(NamedTuple):
    to_real: Callable[[Array], Array]
    """The inverse link, from a linear predictor to a real value."""
    to_linear: Callable[[Array], Array]
    """The link itself."""
    slope: Callable[[Array, Array], Array]
    """The derivative of `to_real`, given the linear predictor and the real value."""
    can_exceed_one: bool = False
    can_be_negative: bool = False

    @property
    def unit(self) -> float:
        """The change on this link's scale that matches a change of 1 on the logit scale, around 0.5."""
        low, high = self.to_linear(_logistic(np.array([-0.5, 0.5])))
        return high - low


def safe_exp(linear: Array) -> Array:
    """Return exp(x), with x clipped so that even the square, which a ratio's derivative takes, is finite."""
    return np.exp(np.minimum(np.maximum(linear, -_MAX_EXPONENT), _MAX_EXPONENT))


def _logistic(linear: Array) -> Array:
    """Unlike scipy's `expit`, this never underflows to 0, so its logarithm stays finite."""
    return 1 / (1 + safe_exp(-linear))


LINKS = {
    "logit": Link(_logistic, lambda p: np.log(p / (1 - p)), lambda _x, p: p * (1 - p)),
    "sin": Link(lambda x: (np.sin(x) + 1) / 2, lambda p: np.arcsin(2 * p - 1), lambda x, _p: np.cos(x) / 2),
    "log": Link(safe_exp, np.log, lambda x, p: p * (np.abs(x) < _MAX_EXPONENT), can_exceed_one=True),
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
"""The multinomial logit acts on a whole set of values, so `Design` computes it."""
CLOGIT = "clogit"
"""MARK's cumulative logit: the running sums of an mlogit set. It is written with a set and an order."""
CUMULATIVE_SPELLINGS = (CLOGIT, "cumlogit")
"""A link that starts with one of these was meant as the cumulative logit."""
LINK_NAMES = (*LINKS, MLOGIT)
