"""How far the axis of the values runs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from markpy.arrays import Array
from markpy.reporting.figures import Panel, Scale, values_in


class ValueAxis(NamedTuple):
    low: float
    high: float
    """Intervals are cut at these."""
    margin: float
    strip: float
    """The depth of one beneath the margin, where what can't be estimated can't pass for a value."""
    cuts_intervals: bool
    is_empty: bool
    scale: Scale

    @classmethod
    def of(cls, panels: Sequence[Panel], scale: Scale) -> "ValueAxis":
        values = values_in(panels)
        known = np.array([own[1:] for own in values if own.estimate is not None], dtype=float).reshape(-1, 3)
        estimate, lcl, ucl = known.T
        low, high = _ends(estimate, lcl, ucl, scale) if len(known) else (0.0, 1.0)
        cuts = bool(np.any((np.isnan(lcl) != np.isnan(ucl)) | (lcl < low) | (ucl > high)))
        margin = 0.04 * (high - low) or 0.04 * (abs(high) or 1)
        strip = 2 * margin * any(own.mark == "unknown" for own in values)
        return cls(low, high, margin, strip, cuts, not len(known), scale)

    @property
    def limits(self) -> tuple[float, float]:
        return self.low - self.margin - self.strip, self.high + self.margin

    def ticks(self, most: int) -> list[float]:
        """Only where a value could be."""
        if self.is_empty:
            return []
        low, high = self.low - self.margin, self.high + self.margin
        if self.scale != "signed":
            low = max(low, 0)
        if self.scale == "probability":
            high = min(high, 1)
        slack = 1e-9 * (high - low)
        ticks = MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
        return [own for own in ticks if low - slack <= own <= high + slack]


def _ends(estimate: Array, lcl: Array, ucl: Array, scale: Scale) -> tuple[float, float]:
    low, high = float(np.nanmin([estimate, lcl])), float(np.nanmax([estimate, ucl]))
    if scale == "probability":
        round_low = 0.5 if low > 0.5 else 0.0
        return (low if 0.8 < low < 0.9999 else round_low), (high if 0.0001 < high < 0.4 else 1.0)
    # An axis from 0 would squeeze values that all lie far from it, as rates of growth do.
    if low > 0.75 * high:
        return low, high
    least, widths = float(estimate.min()) if scale == "signed" else 0.0, (ucl - lcl)[np.isfinite(ucl - lcl)]
    # One vast interval would flatten all the rest.
    reach = 1.5 * max(estimate.max() - least, np.quantile(widths, 0.5, method="lower") if len(widths) else 0)
    return max(min(low, least), least - reach), min(high, estimate.max() + reach)
