"""Many searches at once, each written as if it were alone.

Evaluating a small model is nearly all overhead, so 64 points cost about as much as 4 taken one by one. A
search is a generator: it yields the point that it wants next, and is sent what was found there.
"""

from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, TypeVar

from markpy.arrays import Array

Result = TypeVar("Result")


class Penalty(NamedTuple):
    """What a search adds to -ln L."""

    barrier: float = 0.0
    """The weight of -ln(v (1 - v)) for each real value v, which keeps it off the boundary."""
    stiffness: float = 0.0
    """Of a spring that pulls the measure numbered `measure` towards `centre`."""
    measure: int = 0
    centre: float = 0.0


class Trial(NamedTuple):
    betas: Array
    penalty: Penalty


class Outcome(NamedTuple):
    total: float
    """-ln L with the penalty; infinite where either is undefined."""
    gradient: Array
    value: float
    """-ln L alone."""
    measured: float = 0.0


Search = Generator[Trial, Outcome, Result]


def run_together(
    searches: Sequence[Search[Result]], evaluate: Callable[[list[Trial]], list[Outcome]]
) -> list[Result]:
    results: dict[int, Result] = {}
    replies: dict[int, Outcome | None] = dict.fromkeys(range(len(searches)))
    while True:
        trials = {}
        for index, reply in replies.items():
            try:
                trials[index] = next(searches[index]) if reply is None else searches[index].send(reply)
            except StopIteration as finished:
                results[index] = finished.value
        if not trials:
            return [results[index] for index in range(len(searches))]
        replies = dict(zip(trials, evaluate(list(trials.values())), strict=True))
