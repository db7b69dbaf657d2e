"""The one exception family, and the phrases that its messages share."""

import difflib
import re
from collections.abc import Iterable, Sequence
from typing import Any


class MarkpyError(Exception):
    """Bad usage, data or spec. The message names the place, the cause and the cure."""


class DataError(MarkpyError):
    """A fault in the encounter histories."""


class SpecError(MarkpyError):
    """A fault in the model spec."""


class SaveError(MarkpyError):
    """The work was done, but a file could not be written. Any other outputs were saved.

    Attributes
    ----------
    paths : list of str
        The files that were not written.
    result
        What the function would have returned, to use or to save under another name.
    """

    def __init__(self, message: str, paths: Sequence[str] = (), result: Any = None) -> None:
        super().__init__(message)
        self.paths, self.result = list(paths), result


def quote(text: object, limit: int = 120) -> str:
    shown = str(text)
    return repr(shown if len(shown) <= limit else shown[:limit] + "...")


def plural(count: int, noun: str, nouns: str | None = None) -> str:
    return f"{count} {noun if count == 1 else nouns or noun + 's'}"


def listing(items: Iterable[object], limit: int = 20, separator: str = ", ") -> str:
    names = list(items)
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return separator.join(map(str, names[:limit])) + rest


def suggest(word: str, choices: Iterable[str], limit: int = 20) -> str:
    """Return sentences that name the choice nearest to a misspelt word, and all the choices."""
    names = list(choices)
    folded = {name.lower(): name for name in reversed(names)}
    nearest = difflib.get_close_matches(word.lower(), folded, n=1)
    guess = f"Did you mean {quote(folded[nearest[0]])}? " if nearest else ""
    return f"{guess}The choices are: {listing(names, limit) or 'none'}."


def set_option(key: str, value: str | list[str]) -> str:
    """The option that gives a key of the spec this value, ready to be pasted into a shell."""

    def scalar(text: str) -> str:
        is_plain = re.fullmatch(r"\w([\w.+/:-]*\w)?", text) and text.lower() != "null"
        return text if is_plain else "'" + text.replace("'", "''") + "'"

    text = scalar(value) if isinstance(value, str) else f"[{','.join(map(scalar, value))}]"
    return f"--set {shell_word(f'{key}={text}')}"


def shell_word(text: str) -> str:
    """Double quotes work in Windows' shells too, so they are used wherever they are enough."""
    if re.fullmatch(r"[\w.+/:=-]+", text):
        return text
    if not re.search(r'["$`\\]|!(?!=)', text):
        return f'"{text}"'
    return "'" + text.replace("'", "'\\''") + "'"
