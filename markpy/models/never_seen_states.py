"""A warning that the multistate types share."""

import numpy as np

from markpy.data.encounters import Encounters
from markpy.data.records import characters_per_occasion
from markpy.design.design import Cells


def never_seen_cautions(cells: Cells, encounters: Encounters) -> list[str]:
    study = encounters.study
    alive = encounters.symbols[:, :: characters_per_occasion(study.coding)]
    return [
        f"State {state} is never seen. If it is unobservable, fix its p at 0."
        for position, state in enumerate(study.states)
        if not np.any(alive == position + 1) and np.any(cells["p"][..., position, :] > 0)
    ]
