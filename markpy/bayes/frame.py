"""Coordinates in which the posterior is nearly a standard normal, where NUTS is quickest.

The Laplace approximation removes scales and correlations. A smooth bend along each axis then removes skew,
which is strong for a probability near 0, and would otherwise cost most of the effective draws.
"""

from dataclasses import dataclass

import numpy as np

from markpy.arrays import Array
from markpy.bayes.laplace import Approximation
from markpy.bayes.target import Target

# The bend is fitted this many standard deviations out, and is about as wide.
_REACH = 3.0
_PROBED = np.array([0.5, 1, 2, 3, 4.5, 7, 11, 17])
_MOST_SKEW = 0.9


@dataclass(frozen=True)
class Frame:
    target: Target
    centre: Array
    root: Array
    stretch: Array
    skew: Array

    @classmethod
    def of(cls, approximation: Approximation) -> "Frame":
        target, (centre, *_), root = approximation
        ahead, behind = (_widths(target, centre, sign * root) for sign in (1, -1))
        # The centre is no mode of a spread, so nothing can be read from the slopes around it.
        ahead[target.prior.of_spreads] = behind[target.prior.of_spreads] = 1
        stretch, skew = (ahead + behind) / 2, (ahead - behind) / 2 / (np.sqrt(2) - 1)
        return cls(target, centre, root, stretch, np.clip(skew, -_MOST_SKEW * stretch, _MOST_SKEW * stretch))

    def _bent(self, positions: Array) -> tuple[Array, Array, Array]:
        """With the first and second derivatives."""
        length = np.hypot(positions, _REACH)
        return (
            self.stretch * positions + self.skew * (length - _REACH),
            self.stretch + self.skew * positions / length,
            self.skew * _REACH**2 / length**3,
        )

    def points(self, positions: Array) -> Array:
        return self.centre + self._bent(positions)[0] @ self.root.T

    def positions(self, points: Array) -> Array:
        wanted = np.linalg.solve(self.root, (points - self.centre).T).T
        positions = np.zeros(wanted.shape)
        for _ in range(30):
            bent, slopes, _ = self._bent(positions)
            positions += (wanted - bent) / slopes
        return positions

    def log_densities(self, positions: Array) -> tuple[Array, Array]:
        """With their gradients."""
        bent, slopes, bends = self._bent(positions)
        logs, gradients = self.target(self.centre + bent @ self.root.T)
        return logs + np.log(slopes).sum(axis=1), gradients @ self.root * slopes + bends / slopes


def _widths(target: Target, centre: Array, axes: Array) -> Array:
    """Along each column, the sd of a normal that falls as far as the posterior does."""
    falls = target(centre[None])[0] - np.array([target(centre + own * axes.T)[0] for own in _PROBED])
    deviates = np.maximum.accumulate(np.sqrt(2 * np.clip(falls, 0, 100)))
    return np.array([np.interp(_REACH, [0, *own], [0, *_PROBED]) for own in deviates.T]) / _REACH
