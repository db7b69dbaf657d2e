"""The Study that a spec declares where there are no data beside it."""

import math

from markpy.data.declared import GROUP, numbered_groups
from markpy.data.study import Study
from markpy.limits import MAX_GROUPS
from markpy.spec.schema import Spec


def declared_study(spec: Spec) -> Study:
    data = spec.data
    if not (occasions := data.stated_occasions):
        raise spec.error(("data",), "with no data to read, 'occasions' or 'intervals' is needed here.")
    if not data.states:
        raise spec.error(("data",), "with no data to read, 'states' is needed here.")
    factors = {}
    for name, levels in (data.groups or {GROUP: numbered_groups(1)}).items():
        if levels is None:
            raise spec.error(("data", "groups", name), "with no data to read, its levels are needed here.")
        factors[name] = tuple(levels)
    if math.prod(map(len, factors.values())) > MAX_GROUPS:
        raise spec.error(("data", "groups"), f"there are more than {MAX_GROUPS} groups.")
    return Study(
        states=tuple(data.states),
        intervals=spec.declared.intervals(occasions) or (1.0,) * (occasions - 1),
        begin_time=1 if data.begin_time is None else data.begin_time,
        factors=factors,
        covariates=tuple(data.covariates or ()),
    )
