"""A model's states and the ways between them, for a report to draw."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

GONE = "dead or gone"
"""Live recaptures can't tell death from leaving for good."""


class Rate(NamedTuple):
    name: str
    """A parameter, or else a derived quantity."""
    at: Mapping[str, str] = {}
    """Its labels on any of its axes."""
    is_complement: bool = False


class Arrow(NamedTuple):
    origin: str
    target: str
    rate: Rate


class Diagram(NamedTuple):
    """An arrow can start or end outside the `states`, as one to "dead" does."""

    states: dict[str, list[Rate]]
    arrows: list[Arrow]


def one_state(
    survival: str, others: Sequence[str], entry: str = "", names: tuple[str, str] = ("alive", GONE)
) -> Diagram:
    alive, dead = names
    entries = [Arrow("entry", alive, Rate(entry))] * bool(entry)
    return Diagram(
        {alive: [Rate(name) for name in (survival, *others)]},
        [*entries, Arrow(alive, dead, Rate(survival, is_complement=True))],
    )


def several_states(
    states: Sequence[str], within: Sequence[str], entry: str = "", dead: str = GONE
) -> Diagram:
    """With survival S and movement Psi."""
    arrows = []
    for state in states:
        at = {"stratum": state}
        arrows += [Arrow("entry", state, Rate(entry, at))] * bool(entry)
        arrows += [Arrow(state, to, Rate("Psi", at | {"tostratum": to})) for to in states if to != state]
        arrows.append(Arrow(state, dead, Rate("S", at, is_complement=True)))
    return Diagram({state: [Rate(name, {"stratum": state}) for name in within] for state in states}, arrows)
