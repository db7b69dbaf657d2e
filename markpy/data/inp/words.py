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
            characters = texts.tobytes()
            if texts.itemsize == 1 and characters.isdigit():
                return texts.view(np.uint8) - float(ord("0"))
            if not characters.translate(None, b"\0+-.0123456789eE"):
                try:
                    with np.errstate(over="ignore"):
                        return texts.astype(float)
                except ValueError:
                    pass
        return np.array([float(text) if is_number(text) else math.nan for text in map(self.text, words)])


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


def _comments(content: bytes, source: str) -> Array:
    spans = chain.from_iterable(map(re.Match.span, _COMMENT.finditer(content)))
    comments = np.fromiter(spans, dtype=np.int32).reshape(-1, 2)
    # A comment left open runs on to the end of the next one, and would swallow the records between.
    for start, end in (comments if content.count(b"/*") > len(comments) else comments[-1:]).tolist():
        semicolon = content.find(b";", start, end)
        if end == len(content) or (semicolon >= 0 and content.find(b"/*", semicolon, end) >= 0):
            line = content.count(b"\n", 0, start) + 1
            raise DataError(f"{source}, line {line}: a comment opens here with '/*' but has no '*/'.")
    return comments
