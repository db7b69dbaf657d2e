"""How long work reports what it is doing."""

from collections.abc import Callable

Progress = Callable[[str], None]
Count = Callable[[int, int], None]
"""Told how many pieces of work have ended, and of how many."""
Steps = Callable[[str], Count]
"""Told the title of each step as it begins."""


def quietly(*_report: object) -> None:
    """The default, which reports nothing."""


def unreported(_title: str) -> Count:
    return quietly
