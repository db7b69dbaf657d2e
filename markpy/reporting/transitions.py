"""The diagram of a model's states, with the estimates written on it."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from markpy.models.diagram import Rate
from markpy.reporting.figures import Figure, Link, Network, Value
from markpy.reporting.subject import Subject

_MOST_LABELLED_STATES = 4
_LEAST_DRAWN = 0.05


def transition_figures(subject: Subject) -> Iterator[Figure]:
    if not subject.reals or (diagram := subject.model.diagram()) is None:
        return

    def written(rate: Rate) -> tuple[str, str, float]:
        values = _values(subject, rate)
        known = [own.estimate for own in values if own.estimate is not None and own.mark != "prior"]
        known = [1 - own for own in known] if rate.is_complement else known
        return (
            "1 \N{MINUS SIGN} " * rate.is_complement + rate.name,
            _span(known, len(values)),
            max(known, default=1.0),
        )

    links = [Link(origin, target, *written(rate)) for origin, target, rate in diagram.arrows]
    states = {
        state: [f"{name} = {value}" for name, value, _ in map(written, rates) if value]
        for state, rates in diagram.states.items()
    }
    if is_labelled := len(states) <= _MOST_LABELLED_STATES:
        links = [link for link in links if link.value]
        remarks = (
            "Each number is an estimate, or the range of the estimates over the times and groups. "
            "The other figures and the tables have the intervals."
        ) + " Covariates are at their means." * bool(subject.with_covariates)
        if any("?" in text for text in chain((own.value for own in links), *states.values())):
            remarks += " A ? stands for values that the data can't identify."
    else:
        links = [
            own for own in links if {own.origin, own.target} <= states.keys() and own.largest >= _LEAST_DRAWN
        ]
        states = {state: [] for state in states}
        remarks = (
            f"Only the moves whose estimate reaches {_LEAST_DRAWN} at some time are drawn, the larger ones "
            "thicker. One that the data can't identify is dotted."
        )
    yield Figure(
        "transitions", "transitions", "States and transitions", remarks, Network(states, links, is_labelled)
    )


def _values(subject: Subject, rate: Rate) -> list[Value]:
    if rate.name not in subject.reals:
        return [Value.of(row) for row in subject.result.derived_rows if row.quantity == rate.name]
    parameter, (row_of_cell, values) = subject.model.parameter(rate.name), subject.reals[rate.name]
    is_own = row_of_cell >= 0
    for axis, label in rate.at.items():
        is_own &= parameter.positions[axis] == parameter.axes[axis].index(label)
    return [values[row] for row in np.unique(row_of_cell[is_own])]


def _span(known: list[float], of: int) -> str:
    ends = dict.fromkeys(map(_short, (min(known), max(known)))) if known else ()
    return ", ".join(filter(None, (" to ".join(ends), "?" * (len(known) < of))))


def _short(value: float) -> str:
    """With enough decimals that a daily survival isn't 1."""
    gap = min(abs(value), abs(1 - value))
    return f"{round(value, 4) + 0.0:.{4 if 5e-5 <= gap < 0.005 else 3 if 0.005 <= gap < 0.05 else 2}f}"
