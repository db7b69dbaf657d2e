"""Logs of factorials, for counts that need not be whole."""

import math

import autograd.numpy as anp
import numpy as np

from markpy.arrays import Array

_SHIFT = 10


def log_factorial(counts: Array) -> Array:
    # scipy takes longer to import than most fits take to run.
    from scipy.special import gammaln

    return gammaln(counts + 1)


def log_choices(trials: Array, successes: Array) -> Array:
    return log_factorial(trials) - log_factorial(successes) - log_factorial(trials - successes)


def log_factorials(counts: Array) -> float:
    return sum(math.lgamma(count + 1) for count in counts.ravel().tolist())


def log_factorial_ratio(base: Array, more: Array) -> Array:
    """ln (base + more)! - ln base!, by Stirling's series, for arrays with two axes.

    The difference of two log-gammas loses every digit as the base grows, which it does where nothing is
    recaptured.
    """

    def series(value: Array) -> Array:
        square = value**-2.0
        return (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / value

    low = base + 1 + _SHIFT
    shifted = (low - 0.5) * anp.log1p(more / low) + more * (anp.log(low + more) - 1)
    skipped = anp.log1p(more / (base + np.arange(1, _SHIFT + 1)[:, None, None]))
    return shifted + series(low + more) - series(low) - anp.sum(skipped, axis=0)
