"""BFGS as a search that can run in lockstep with others, which scipy's can't."""

import copy
import math
from collections.abc import Callable

import numpy as np

from markpy.arrays import Array
from markpy.estimate.lockstep import Outcome, Penalty, Search, Trial

ShouldStop = Callable[[Array, float], bool]
"""Sees the betas and -ln L after each iteration."""

_LINE_TRIALS = 25
_LONGEST_STEP = 3.0


class QuasiNewton:
    """A point that moves downhill, and keeps what it learns of the curvature from one descent to the next.

    directions: columns along which the curvature is thought to be about 1.
    link_effects: (row, beta): what the betas do on the link scale, by which steps are limited.
    """

    def __init__(self, start: Array, directions: Array, link_effects: Array) -> None:
        self.betas, self.directions, self.link_effects = start, directions, link_effects
        self.inverse_hessian = np.eye(directions.shape[1])
        self.iterations = 0
        self.patience = 300 + 10 * directions.shape[1]
        """More iterations than any descent needs, unless it is crawling."""

    def descend(
        self,
        penalty: Penalty,
        tolerance: float,
        limit: float = math.inf,
        should_stop: ShouldStop | None = None,
    ) -> Search[Outcome]:
        """Go on until two iterations gain less than the tolerance, or `iterations` reaches the limit."""
        here = yield Trial(self.betas, penalty)
        slope, totals = here.gradient @ self.directions, [math.inf, here.total]
        while math.isfinite(here.total) and self.iterations < limit:
            step = -self.inverse_hessian @ slope
            if not step @ slope < -1e-6 * tolerance:
                break
            length, there = yield from self._line_search(here, step, step @ slope, penalty)
            if length == 0:
                break
            self.betas = self.betas + self.directions @ (length * step)
            self.iterations += 1
            next_slope = there.gradient @ self.directions
            self._learn(length * step, next_slope - slope)
            here, slope = there, next_slope
            totals.append(here.total)
            if (should_stop and should_stop(self.betas, here.value)) or totals[-3] - totals[-1] < tolerance:
                break
        return here

    def copy(self) -> "QuasiNewton":
        twin = copy.copy(self)
        twin.inverse_hessian = self.inverse_hessian.copy()
        return twin

    def learnt_directions(self) -> Array:
        variances, axes = np.linalg.eigh(self.inverse_hessian)
        return self.directions @ axes * np.sqrt(np.maximum(variances, 1e-6))

    def _line_search(
        self, here: Outcome, step: Array, rate: float, penalty: Penalty
    ) -> Search[tuple[float, Outcome]]:
        """Find a length that meets the weak Wolfe conditions, or else the furthest that went downhill."""
        way = self.directions @ step
        longest = _LONGEST_STEP / np.abs(self.link_effects @ way).max()
        short, long, best = 0.0, math.inf, here
        length = min(1.0, longest)
        for _ in range(_LINE_TRIALS):
            there = yield Trial(self.betas + length * way, penalty)
            rise = there.total - here.total
            if rise <= 1e-4 * length * rate:
                short, best = length, there
                if there.gradient @ way >= 0.9 * rate or length >= longest or long < math.inf:
                    break
                length = min(4 * length, longest)
            elif short > 0 or -length * rate < 1e-15 * abs(here.total):
                break
            else:
                # The lowest point of the parabola through what is known, within safe limits.
                long = length
                length *= min(max(-rate * length / (2 * (rise - rate * length)), 0.1), 0.5)
        return short, best

    def _learn(self, step: Array, change: Array) -> None:
        bend = step @ change
        if bend > 1e-10 * math.sqrt((step @ step) * (change @ change)):
            pulled = self.inverse_hessian @ change / bend
            update = np.outer(step, (1 + change @ pulled) / (2 * bend) * step - pulled)
            self.inverse_hessian += update + update.T
