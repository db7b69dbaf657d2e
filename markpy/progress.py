"""How long work reports what it is doing."""

from collections.abc import Callable

Progress = Callable[[str], None]
Count = Callable[[int, int], None]
"""Told how many pieces of work have ended, and of how many."""


def quietly(*_report: object) -> None:
    """The default, which reports nothing."""
