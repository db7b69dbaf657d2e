"""What chance in the counts adds to the error of an abundance, beyond that of the estimated parameters."""

from dataclasses import dataclass

import numpy as np

from markpy.arrays import Array, sum_by
from markpy.models.batch import Batch


@dataclass(frozen=True)
class CountError:
    independent: Array
    """(*axes, unit): variance that is uncorrelated with the estimates of the parameters."""
    residuals: Array | None = None
    """(*axes, history): the error from one animal with this history, which may well be correlated."""


def error_of_share(share: Array | float, chance_recorded: Array, batch: Batch) -> CountError:
    """For a share of the population. A conditional likelihood learns nothing from the number recorded."""
    return CountError(share**2 * batch.animals_per_unit * (1 - chance_recorded) / chance_recorded**2)


def error_of_scaled_count(
    scaled: Array, present: Array, present_unrecorded: Array, chance_recorded: Array, batch: Batch
) -> CountError:
    """For a count over its detection probability, as an estimate of the animals really there.

    scaled: what an animal with each history adds to the estimate.
    present: the chance that it was there. present_unrecorded: the same for one never seen, by unit.
    """
    unrecorded = batch.animals_per_unit * (1 - chance_recorded) / chance_recorded
    in_doubt = sum_by(batch.unit, batch.count * present * (1 - present), len(batch.group))
    return CountError(in_doubt + unrecorded * np.nan_to_num(present_unrecorded), scaled - present)
