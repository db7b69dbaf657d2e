"""An .inp file as the positions of its words, semicolons and comments.

A Python string for each word would take several seconds and gigabytes for a million records.
"""

import math
import re
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from markpy.arrays import Array
from markpy.errors import DataError

LONGEST_GATHERED = 120
_POWERS_OF_TEN = np.array([float(10**power) for power in range(16)])
_COMMENT = re.compile(rb"/\*.*?(?:\*/|\Z)", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Words:
    source: str
    content: bytes
    starts: Array
    ends: Array
    semicolons: Array
    line_ends: Array
    comments: Array
    """(comment, 2): where each begins and ends, with its marks."""

    def line_at(self, position: Array | int) -> Array:
        return np.searchsorted(self.line_ends, position) + 1

    def place(self, word: int) -> str:
        return f"{self.source}, line {self.line_at(self.starts[word])}"

    def text(self, word: int) -> str:
        return self.content[self.starts[word] : self.ends[word]].decode()

    def texts(self, first: int, count: int) -> list[str]:
        return [self.text(word) for word in range(first, first + count)]

    def after(self, position: int) -> "Words":
        word, semicolon = np.searchsorted(self.starts, position), np.searchsorted(self.semicolons, position)
        return replace(
            self, starts=self.starts[word:], ends=self.ends[word:], semicolons=self.semicolons[semicolon:]
        )

    def windows(self, starts: Array, width: int) -> Array:
        """(start, width): the bytes from each start on."""
        return sliding_window_view(np.frombuffer(self.content, dtype=np.uint8), width)[starts]

    def gather(self, starts: Array, ends: Array) -> Array:
        """Return short stretches of the file as an array of byte strings."""
        lengths = (ends - starts).astype(np.uint8)
        width = int(lengths.max(initial=1))
        padded = self.windows(starts, width)
        padded *= np.arange(width, dtype=np.uint8) < lengths[:, None]
        return padded.view(f"S{width}").ravel()

    def numbers(self, words: Array) -> Array:
        """NaN for a word that is not a number."""
        starts, ends = self.starts[words], self.ends[words]
        if np.all(ends - starts <= LONGEST_GATHERED):
            texts = self.gather(starts, ends)
            if (numbers := _plain_decimals(texts)) is not None:
                return numbers
            if not texts.tobytes().translate(None, b"\0+-.0123456789eE"):
                try:
                    with np.errstate(over="ignore"):
                        return texts.astype(float)
                except ValueError:
                    pass
        return np.array([float(text) if is_number(text) else math.nan for text in map(self.text, words)])


def _plain_decimals(texts: Array) -> Array | None:
    """Read words such as -12.5, if all are. Up to 15 digits, one division rounds just as `float` does."""
    if texts.itemsize > 15:
        return None
    columns = np.ascontiguousarray(texts.view(np.uint8).reshape(-1, texts.itemsize).T)
    digits = columns - np.uint8(ord("0"))
    is_digit, is_point, is_negative = digits < 10, columns == ord("."), columns[0] == ord("-")
    is_known = is_digit | is_point | (columns == 0)
    is_known[0] |= is_negative
    if not (is_known.all() and is_digit.any(axis=0).all()):
        return None
    whole, points, decimals = np.zeros(len(texts)), *np.zeros((2, len(texts)), dtype=np.uint8)
    for digit, counts, point in zip(digits, is_digit.view(np.uint8), is_point, strict=True):
        whole *= 1 + 9 * counts
        whole += digit * counts
        decimals += points * counts
        points += point
    if points.any():
        whole /= _POWERS_OF_TEN.take(decimals, mode="clip")
    return None if np.any(points > 1) else np.negative(whole, out=whole, where=is_negative)


def is_number(word: str) -> bool:
    return len(word) <= LONGEST_GATHERED and bool(_NUMBER.fullmatch(word))


def split_words(text: str, source: str) -> Words:
    # The blanks at the end let a window start at any word.
    content = b"".join([b" ", text.encode(), b" " * LONGEST_GATHERED])
    characters = np.frombuffer(content, dtype=np.uint8)
    comments = _comments(content, source)
    is_word = _outside(comments, len(content))
    semicolons = _positions(is_word & (characters == ord(";")))
    for separator in b" \t\n;":
        is_word &= characters != separator
    starts, ends = (_positions(edge(is_word[1:], is_word[:-1])) + 1 for edge in (np.greater, np.less))
    return Words(source, content, starts, ends, semicolons, _positions(characters == ord("\n")), comments)


def _positions(marks: Array) -> Array:
    return np.flatnonzero(marks).astype(np.int32)


def _outside(comments: Array, size: int) -> Array:
    stretches = np.diff(comments.ravel(), prepend=0, append=size)
    return np.repeat(np.arange(len(stretches)) % 2 == 0, stretches)


def _paired_marks(content: bytes) -> Array | None:
    """Return the comments if each '/*' is followed by its own '*/', which is quicker to see than to parse."""
    characters = np.frombuffer(content, dtype=np.uint8)
    stars = _positions(characters == ord("*"))
    starts, ends = stars[characters[stars - 1] == ord("/")] - 1, stars[characters[stars + 1] == ord("/")] + 2
    if len(starts) != len(ends) or np.any(ends - starts < len("/**/")) or np.any(starts[1:] < ends[:-1]):
        return None
    return np.column_stack([starts, ends])


def _comments(content: bytes, source: str) -> Array:
    if (comments := _paired_marks(content)) is not None:
        return comments
    spans = chain.from_iterable(map(re.Match.span, _COMMENT.finditer(content)))
    comments = np.fromiter(spans, dtype=np.int32).reshape(-1, 2)
    # A comment left open runs on to the end of the next one, and would swallow the records between.
    for start, end in (comments if content.count(b"/*") > len(comments) else comments[-1:]).tolist():
        semicolon = content.find(b";", start, end)
        if end == len(content) or (semicolon >= 0 and content.find(b"/*", semicolon, end) >= 0):
            line = content.count(b"\n", 0, start) + 1
            raise DataError(f"{source}, line {line}: a comment opens here with '/*' but has no '*/'.")
    return comments
