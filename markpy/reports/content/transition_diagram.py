"""The diagram of a model's states and transitions, labelled with the estimates."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from markpy.models.diagram import Rate, diagram_of
from markpy.reports.content.estimates import Estimates
from markpy.reports.content.figures import Edge, Figure, StateDiagram, Value

_MAX_LABELLED_STATES = 4
_MIN_DRAWN = 0.05


def transition_figures(estimates: Estimates) -> Iterator[Figure]:
    if not estimates.reals or (diagram := diagram_of(estimates.model)) is None:
        return

    def describe(rate: Rate) -> tuple[str, str, float]:
        """Return a rate's name, the range of its estimates as text, and the largest of them."""
        values = _values(estimates, rate)
        known = [value.estimate for value in values if value.estimate is not None and value.status != "prior"]
        name = rate.name
        if rate.is_complement:
            name, known = f"1 \N{MINUS SIGN} {name}", [1 - estimate for estimate in known]
        return name, _range_text(known, has_unknown=len(known) < len(values)), max(known, default=1.0)

    edges = [Edge(origin, target, *describe(rate)) for origin, target, rate in diagram.arrows]
    states = {
        state: [f"{name} = {value}" for name, value, _ in map(describe, rates) if value]
        for state, rates in diagram.states.items()
    }
    if is_labelled := len(states) <= _MAX_LABELLED_STATES:
        edges = [edge for edge in edges if edge.value]
        remarks = (
            "Each number is an estimate, or the range of the estimates over the times and groups. "
            "The other figures and the tables have the intervals."
        )
        if estimates.parameters_with_covariates:
            remarks += f" {estimates.covariates_note}"
        if any("?" in text for text in chain((edge.value for edge in edges), *states.values())):
            remarks += " A ? stands for values that the data can't identify."
    else:
        edges = [
            edge
            for edge in edges
            if {edge.origin, edge.target} <= states.keys() and edge.largest >= _MIN_DRAWN
        ]
        states = {state: [] for state in states}
        remarks = (
            f"Only the moves whose estimate reaches {_MIN_DRAWN} at some time are drawn, the larger ones "
            "thicker. One that the data can't identify is dotted."
        )
    content = StateDiagram(states, edges, is_labelled)
    yield Figure("transitions", "transitions", "States and transitions", remarks, content)


def _values(estimates: Estimates, rate: Rate) -> list[Value]:
    """Return the distinct values that a rate takes over the times and groups."""
    if rate.name not in estimates.reals:
        return [Value.of(row) for row in estimates.result.derived_rows if row.quantity == rate.name]
    parameter, (row_of_cell, values) = estimates.model.parameter(rate.name), estimates.reals[rate.name]
    is_selected = row_of_cell >= 0
    for axis, label in rate.at.items():
        is_selected &= parameter.positions[axis] == parameter.axes[axis].index(label)
    return [values[row] for row in np.unique(row_of_cell[is_selected])]


def _range_text(known: list[float], has_unknown: bool) -> str:
    """Write the range of some estimates, as in "0.61 to 0.74, ?"."""
    ends = dict.fromkeys(map(_rounded, (min(known), max(known)))) if known else ()
    return ", ".join(filter(None, (" to ".join(ends), "?" if has_unknown else "")))


def _rounded(value: float) -> str:
    """Write a value with 2 decimals, or more near 0 and 1, so that a daily survival doesn't round to 1."""
    gap = min(abs(value), abs(1 - value))
    decimals = 4 if 5e-5 <= gap < 0.005 else 3 if 0.005 <= gap < 0.05 else 2
    return f"{round(value, 4) + 0.0:.{decimals}f}"
