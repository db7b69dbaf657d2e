"""Histories and numbers as the text of an .inp file."""

from collections.abc import Iterator, Sequence

import numpy as np

from markpy.arrays import Array
from markpy.data.column import number_text
from markpy.data.inp.heading import heading_comment
from markpy.data.nests import ACTIVE, FAILED
from markpy.data.study import Study


def format_inp(
    study: Study, histories: list[str], numbers: Array, comments: list[str], labels: Sequence[str] = ()
) -> str:
    """`numbers` is (record, column): the frequency in each group, and then the covariates."""
    lines = [_comment(text) for text in (*comments, heading_comment(study))]
    prefixes = [f"{_comment(label)} " if label else "" for label in labels] or [""] * len(histories)
    if study.coding == "nest":
        lines += _nest_blocks(prefixes, histories, numbers, len(study.groups))
    else:
        records = zip(prefixes, histories, numbers.tolist(), strict=True)
        lines += [f"{prefix}{history} {_fields(row)}" for prefix, history, row in records]
    return "\n".join(lines) + "\n"


def _nest_blocks(prefixes: list[str], histories: list[str], numbers: Array, groups: int) -> Iterator[str]:
    for group in np.flatnonzero(numbers[:, :groups].any(axis=0)):
        yield f"Nest survival group={group + 1};"
        for record in np.flatnonzero(numbers[:, group]):
            history = histories[record]
            found, active, failed = (
                history.find(ACTIVE) + 1,
                history.rfind(ACTIVE) + 1,
                history.find(FAILED) + 1,
            )
            days = [found or failed, active or failed, failed or active, failed > 0]
            yield prefixes[record] + _fields([*days, numbers[record, group], *numbers[record, groups:]])


def _fields(numbers: Sequence[float]) -> str:
    return " ".join(map(number_text, numbers)) + ";"


def _comment(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return f"/* {printable.replace('*/', '* /').replace('/*', '/ *')} */"
