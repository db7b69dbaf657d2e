"""Measurements or counts as the text of a CSV file."""

import re
from collections.abc import Sequence

import numpy as np

from markpy.arrays import Array
from markpy.data.encounters import NOT_SAMPLED
from markpy.data.study import Study
from markpy.escaping import delimited, printable


def format_measures(
    study: Study, histories: Array, group: Array, covariates: Array, comments: list[str]
) -> str:
    columns: dict[str, Sequence[object]] = {"id": range(1, len(group) + 1)}
    responses, trials = np.split(histories, [len(study.responses)], axis=1)
    for name, own in zip(study.responses, responses.T, strict=True):
        columns[name] = ["NA" if study.trials and value == NOT_SAMPLED else value for value in _numbers(own)]
    for name in (own for own in study.trials if not own.isdecimal()):
        # Responses can share a column of trials, and one that was not sampled has none.
        columns[name] = _numbers(trials[:, np.array(study.trials) == name].max(axis=1))
    for at, name in enumerate(study.factors if len(study.groups) > 1 else ()):
        columns[name] = [study.group_levels[own][at] for own in group]
    numbers = dict(zip(study.covariates, covariates.T, strict=True))
    for name, indicators in study.categories.items():
        marks = [numbers.pop(own) if own else np.full(len(group), 0.5) for own in indicators.values()]
        columns[name] = np.array(list(indicators))[np.argmax(marks, axis=0)].tolist()
    columns |= {name: _numbers(own) for name, own in numbers.items()}
    # Without separators, a comment is one cell.
    heading = "".join(f"# {re.sub('[,;|]', ' -', printable(own))}\n" for own in comments)
    return heading + delimited(list(columns), zip(*columns.values(), strict=True))


def _numbers(column: Array) -> list[float]:
    return [int(own) if own.is_integer() else own for own in column.tolist()]
