"""An .inp file's numbers as named columns: by the spec, by the file's own heading, or by inference."""

import math

import numpy as np

from markpy.data.column import Column
from markpy.data.declared import GROUP, Declared, numbered_covariates, numbered_groups
from markpy.data.inp.heading import Heading
from markpy.data.inp.inference import columns_needed, infer_split
from markpy.data.inp.parsing import InpFile
from markpy.data.records import Records, Remarks, find_name, numbered_after
from markpy.data.study import Study
from markpy.errors import DataError, listing, plural
from markpy.limits import MAX_GROUPS

_Factors = dict[str, list[str]]
_HOW_TO_SAY = (
    "with --groups and --covariates, or in the spec, as in "
    "'data: {groups: {sex: [female, male]}, covariates: [mass]}'"
)


def inp_records(file: InpFile, declared: Declared, remarks: Remarks) -> Records:
    body = file.body
    factors, covariates = _column_names(file, declared, remarks)
    study = Study((), (), factors={name: tuple(levels) for name, levels in factors.items()})
    groups = len(study.groups)
    roles = [f"frequency ({label})" if groups > 1 else "frequency" for label in study.groups]
    roles += [f"covariate {name}" for name in covariates]
    remarks.roles |= {str(number): role for number, role in enumerate(["history", *roles], 1)}

    record, group = np.nonzero(body.numbers[:, :groups])
    frequency = body.numbers[record, group]
    # Most files have one group in each record, and then nothing need be copied.
    rows = slice(None) if np.array_equal(record, np.arange(len(body.numbers))) else record
    codes = np.unravel_index(group, [len(levels) for levels in factors.values()], order="F")
    columns = [Column(name, own, tuple(factors[name])) for name, own in zip(factors, codes, strict=True)]
    columns += [Column(name, body.numbers[rows, at]) for at, name in enumerate(covariates, groups)]
    return Records(
        where=f"{file.source}, line",
        layout="inp",
        count=body.records,
        histories=body.histories[rows],
        frequency=frequency,
        columns=_with_categories(columns, file.heading, declared.data.covariates or []),
        lines=body.lines[rows],
        labels=body.labels[rows],
        groups=tuple(factors),
        times=tuple(file.heading.times) if file.heading and file.heading.times else None,
        coding=body.coding,
    )


def _column_names(file: InpFile, declared: Declared, remarks: Remarks) -> tuple[_Factors, list[str]]:
    columns = file.body.numbers.shape[1]
    found = (
        f"{file.source}, line {file.body.lines[0]}: each history is followed by {plural(columns, 'number')}"
    )
    factors, covariates = _stated_names(file, declared)
    if factors is not None:
        groups = math.prod(map(len, factors.values()))
    elif file.body.groups:
        groups = file.body.groups
    elif covariates is not None:
        groups = _groups_before(covariates, file, found, remarks)
    else:
        groups = _inferred_groups(file, found, remarks)
    if groups > MAX_GROUPS:
        raise DataError(f"{found}, and that makes {groups:,} groups. The limit is {MAX_GROUPS:,}.")

    leaves_animals_out = groups < columns and columns_needed(file.body.numbers) > groups
    if covariates is None and not (factors is not None and leaves_animals_out):
        covariates = numbered_covariates(columns - groups)
        if covariates and factors is not None:
            remarks.warnings.append(
                f"{found}, of which {plural(groups, 'is a frequency', 'are frequencies')}. The rest were "
                f"read as the covariates {listing(covariates)}. "
                "Name them with --covariates or 'data: covariates'."
            )
    if groups + len(covariates or ()) != columns or file.body.groups not in (None, groups):
        raise DataError(
            f"{found}, but what is declared makes that {plural(groups, 'group')} and "
            f"{plural(len(covariates or ()), 'covariate')}. Account for every column {_HOW_TO_SAY}."
        )
    factors = factors or {GROUP: _group_labels(file, groups)}
    if both := factors.keys() & set(covariates or ()):
        raise declared.error(
            ("covariates",), f"{listing(both)} is also a grouping factor. Rename one of them."
        )
    return factors, covariates or []


def _stated_names(file: InpFile, declared: Declared) -> tuple[_Factors | None, list[str] | None]:
    """The spec names the columns in their order, unless it uses the names that the file's heading has."""
    given, covariates, heading = declared.data.groups, declared.data.covariates, file.heading
    if heading and heading.group_count + len(heading.covariates) != file.body.numbers.shape[1]:
        if given is None or covariates is None:
            raise DataError(
                f"{heading.place}: this comment doesn't name as many columns as the records have. "
                f"Delete it, and name them {_HOW_TO_SAY}."
            )
    elif heading:
        by_name = given is None or _refers_to(given, heading)
        known = [*heading.covariates, *heading.categories]
        same_split = (
            by_name or math.prod(len(own or ()) for own in (given or {}).values()) == heading.group_count
        )
        if same_split and all(
            find_name(name, known) or numbered_after(name, known) for name in covariates or ()
        ):
            covariates = heading.covariates
        if by_name:
            return heading.groups, covariates
    for name, levels in (given or {}).items():
        if levels is None:
            raise declared.error(
                ("groups", name),
                f"an .inp file has no column names, so list the levels, as in '{name}: [a, b]'.",
            )
    return None if given is None else {name: levels or [] for name, levels in given.items()}, covariates


def _refers_to(given: dict[str, list[str] | None], heading: Heading) -> bool:
    labels = given.get(GROUP) if len(given) == 1 else None
    if labels and all(find_name(label, heading.groups) for label in labels):
        return True
    return all(
        name in heading.groups and set(heading.groups[name]) <= set(own or heading.groups[name])
        for name, own in given.items()
    )


def _groups_before(covariates: list[str], file: InpFile, found: str, remarks: Remarks) -> int:
    """A covariate left off the list would pass for a frequency."""
    groups = max(file.body.numbers.shape[1] - len(covariates), 1)
    if groups not in (1, len(file.group_labels)):
        split = infer_split(file.body.histories, file.body.numbers)
        if not split or split.groups != groups:
            remarks.warnings.append(
                f"{found}. With {plural(len(covariates), 'covariate')} named, the first {groups} were read "
                "as the frequencies of groups. If some are covariates, name them too; if not, give --groups."
            )
    return groups


def _inferred_groups(file: InpFile, found: str, remarks: Remarks) -> int:
    numbers, labelled = file.body.numbers, len(file.group_labels)
    if set(file.group_labels) == set(range(1, labelled + 1)) and columns_needed(numbers) <= labelled:
        split = infer_split(file.body.histories, numbers)
        if labelled == numbers.shape[1] or (
            labelled < numbers.shape[1] and (not split or split.groups == labelled)
        ):
            return labelled
    if not (split := infer_split(file.body.histories, numbers)):
        raise DataError(
            f"{found}, and the file doesn't say which are group frequencies and which are covariates. "
            f"Say so {_HOW_TO_SAY}."
        )
    if split.reason:
        covariates = numbered_covariates(numbers.shape[1] - split.groups)
        rest = f" and then the covariates {listing(covariates)}" if covariates else ""
        (remarks.notes if split.is_certain else remarks.warnings).append(
            f"{found}. They were read as the frequencies of {plural(split.groups, 'group')}{rest}, "
            f"since {split.reason}. To confirm or change that, use --groups and --covariates."
        )
    return split.groups


def _group_labels(file: InpFile, groups: int) -> list[str]:
    labels = [file.group_labels.get(int(number)) or number for number in numbered_groups(groups)]
    if len(set(labels)) < groups:
        raise DataError(f"{file.source}: two groups have the same glabel. Name them under 'data: groups'.")
    return labels


def _with_categories(columns: list[Column], heading: Heading | None, wanted: list[str]) -> list[Column]:
    """Put back together each text covariate that was written as indicators."""
    for name, indicators in heading.categories.items() if heading else ():
        own = {column.name: column for column in columns if column.levels is None}
        if list(indicators.values()) == [None] and name not in (column.name for column in columns):
            columns = [*columns, Column(name, np.zeros(len(columns[0].values)), tuple(indicators))]
        parts = [own[indicator] for indicator in indicators.values() if indicator in own]
        is_whole = len(parts) == len(indicators) - 1 > 0 and next(iter(indicators.values())) is None
        if not is_whole or any(part.name in wanted for part in parts) or name in (c.name for c in columns):
            continue
        marks = np.array([part.values for part in parts])
        if np.isin(marks, (0, 1)).all() and marks.sum(axis=0).max(initial=0) <= 1:
            factor = Column(name, np.arange(1, len(parts) + 1) @ marks, tuple(indicators))
            replaced = {part.name for part in parts}
            columns = [factor if column is parts[0] else column for column in columns]
            columns = [column for column in columns if column.name not in replaced]
    return columns
