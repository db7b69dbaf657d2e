"""Histories and numbers as the text of an .inp file."""

from collections.abc import Sequence
from itertools import repeat

from markpy.arrays import Array
from markpy.data.inp.heading import heading_comment
from markpy.data.records import number_text
from markpy.data.study import Study


def format_inp(
    study: Study, histories: list[str], numbers: Array, comments: list[str], labels: Sequence[str] = ()
) -> str:
    """`numbers` is (record, column): the frequency in each group, and then the covariates."""
    lines = [_comment(text) for text in (*comments, heading_comment(study))]
    for history, row, label in zip(histories, numbers.tolist(), labels or repeat(""), strict=False):
        lines.append(f"{_comment(label) + ' ' if label else ''}{history} {' '.join(map(number_text, row))};")
    return "\n".join(lines) + "\n"


def _comment(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return f"/* {printable.replace('*/', '* /').replace('/*', '/ *')} */"
