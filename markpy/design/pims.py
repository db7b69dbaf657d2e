"""Design rows from a spec in MARK's own form: PIMs, a design matrix, links and fixed values.

A parameter index matrix (PIM) gives each cell the index of a real parameter, which is also its row of the
design matrix (White and Burnham 1999).
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from markpy.data.study import Study
from markpy.design.formula.expressions import (
    ONE,
    Call,
    Constant,
    Expression,
    ExpressionError,
    Name,
    evaluate,
    names_in,
    parse,
    substitute,
)
from markpy.design.formula.occasion_covariates import series_columns, suggest_covariate
from markpy.design.links import CLOGIT, CUMULATIVE_SPELLINGS, LINK_NAMES, LINKS, MLOGIT
from markpy.design.matrix import Beta, FactoredMatrix, Row, Rows, clogit_sets, fixed_per_cell, forced_to_zero
from markpy.design.parameters import COUNTS, Parameter, as_number
from markpy.errors import listing, plural, quote, suggest
from markpy.limits import MAX_BETAS, MAX_REALS
from markpy.numerics.arrays import Array, distinct_rows_in_order
from markpy.sections import KeyPath
from markpy.spec.schema import Spec

_SHORTHAND = re.compile(r"(constant|time|age|cohort|all)(?:\s*=\s*([1-9]\d{0,6}))?", re.IGNORECASE)
# These words are ignored in the key of a PIM, as in 'A to B' or 'session 2'.
_FILLERS = ("to", "session")
_INDEX = re.compile(r"[1-9]\d{0,6}")


def rows_from_pims(spec: Spec, study: Study, parameters: Sequence[Parameter]) -> Rows:
    """Return a design row for each index in the spec's PIMs."""
    _refuse_formulas(spec)
    of_cell = _read_pims(spec, parameters)
    reals = max(int(index.max()) for index in of_cell.values()) + 1
    if reals > MAX_REALS:
        raise spec.error(("pims",), f"there are {reals:,} real parameters. The limit is {MAX_REALS:,}.")
    rows = _linked_rows(spec, parameters, of_cell, reals)
    _fix_rows(spec, parameters, of_cell, rows)
    _check_clogit_members(spec, parameters, of_cell, rows)
    _check_clogit_orders(spec, of_cell, rows)
    if spec.real_labels is not None:
        if len(spec.real_labels) != reals:
            fault = f"{len(spec.real_labels)} are given, but the PIMs have {reals} real parameters."
            raise spec.error(("real_labels",), fault)
        rows = [replace(row, label=label) for row, label in zip(rows, spec.real_labels, strict=True)]
    matrix = _design_matrix(spec, study, reals)
    matrix.layers[:, [row.fixed is not None for row in rows]] = 0
    betas = matrix.layers.shape[2]
    if spec.beta_labels is not None and len(spec.beta_labels) != betas:
        raise spec.error(("beta_labels",), f"{len(spec.beta_labels)} are given for {plural(betas, 'beta')}.")
    return Rows(
        rows=rows,
        matrix=matrix.take(),
        of_cell=of_cell,
        betas=[Beta(label) for label in spec.beta_labels] if spec.beta_labels else [Beta()] * betas,
        name="PIMs" if spec.design_matrix is None else "PIMs with a design matrix",
        notes=[],
        numbered_by_user=True,
    )


def _refuse_formulas(spec: Spec) -> None:
    if spec.variables:
        raise spec.error(
            ("variables",), "these are for formulas. With 'pims', put the values in 'design_matrix'."
        )
    for name, section in spec.parameters.items():
        for key in sorted(section.model_fields_set - {"subtract"}):
            raise spec.error(
                ("parameters", name, key),
                "with 'pims' a parameter takes only 'subtract'. Use 'design_matrix', 'links' and 'fixed'.",
            )


def cells_of_pims(parameter: Parameter) -> dict[tuple[str, ...], Array]:
    """Return each PIM's cells, by its labels. There is a PIM for each group, state or move, and session."""
    axes = [axis for axis in parameter.axes if axis not in ("cohort", "mixture", _columns_axis(parameter))]
    cells = np.flatnonzero(~parameter.subtracted)
    first, pim = distinct_rows_in_order(*(parameter.positions[axis][cells] for axis in axes))

    def labels_of(cell: int) -> tuple[str, ...]:
        return tuple(str(parameter.axes[axis][parameter.positions[axis][cell]]) for axis in axes)

    return {labels_of(cell): cells[pim == number] for number, cell in enumerate(cells[first])}


def pim_row_of_cells(parameter: Parameter) -> Array:
    """Return each cell's row in its PIM. There is a row for each cohort, within each class of a mixture."""
    row = np.zeros(len(parameter.subtracted), dtype=np.intp)
    for axis in ("mixture", "cohort"):
        if axis in parameter.axes and axis != _columns_axis(parameter):
            row = row * len(parameter.axes[axis]) + parameter.positions[axis]
    return row


def _columns_axis(parameter: Parameter) -> str:
    """Return the axis that runs across the columns of the parameter's PIMs, or '' if they have one cell."""
    return next(
        (axis for axis in ("time", "method", "mixture") if axis in parameter.axes), parameter.sums_over or ""
    )


def _read_pims(spec: Spec, parameters: Sequence[Parameter]) -> dict[str, Array]:
    """Return, for each parameter, each cell's index counted from 0, or -1 for a subtracted cell."""
    indices: dict[str, Array] = {}
    highest = 0
    for parameter in parameters:
        index = np.zeros(len(parameter.subtracted), dtype=np.intp)
        pims = cells_of_pims(parameter)
        for path, pim, names in _assignments(spec, parameter, list(pims)):
            numbers = _pim_indices(spec, path, pim, parameter, pims[names[0]], highest + 1)
            for name in names:
                index[pims[name]] = numbers
            highest = max(highest, int(numbers.max()))
        indices[parameter.name] = index - 1
    used = np.concatenate(list(indices.values()))
    if unused := np.setdiff1d(np.arange(highest), used).tolist():
        raise spec.error(
            ("pims",),
            f"the indices run to {highest}, but no PIM uses {listing(index + 1 for index in unused)}.",
        )
    return indices


def _assignments(
    spec: Spec, parameter: Parameter, pims: list[tuple[str, ...]]
) -> list[tuple[KeyPath, Any, list[tuple[str, ...]]]]:
    """Match the PIMs written in the spec to the parameter's. One that is written can stand for several.

    Return the path, the contents and the matching PIMs of each, in MARK's order.
    """
    root: KeyPath = ("pims", parameter.name)
    section = (spec.pims or {}).get(parameter.name)
    if not pims:
        if section:
            raise spec.error(root, f"{parameter.name} has no free cells in this study. Leave it out.")
        return []
    if section is None:
        raise spec.error(
            ("pims",), f"{parameter.name} has no PIM. Give one, such as '{parameter.name}: constant'."
        )
    groups = parameter.axes["group"]
    keys = listing(quote(_key(name, parameter)) for name in pims)
    path_of: dict[tuple[str, ...], KeyPath] = {}
    assignments = []
    for path, pim in _leaves(section, root):
        labels = tuple(word for key in path[2:] for word in _labels(str(key), groups))
        by_group = [name for name in pims if name[: len(labels)] == labels] if len(groups) > 1 else []
        in_every_group = [name for name in pims if name[1 : len(labels) + 1] == labels]
        if by_group and in_every_group and labels:
            raise spec.error(
                path, "this could be a group, or a state or session. Rename the groups under 'data: groups'."
            )
        names = by_group or in_every_group
        if not names:
            raise spec.error(path, f"{parameter.name} has no such PIM. Its PIMs are: {keys}.")
        for name in names:
            if path_of.setdefault(name, path) != path:
                raise spec.error(path, f"this PIM is already given ({spec.place(path_of[name])}).")
        assignments.append((path, pim, names))
    if missing := [quote(_key(name, parameter)) for name in pims if name not in path_of]:
        raise spec.error(root, f"there is no PIM for {listing(missing)}.")
    return sorted(assignments, key=lambda assignment: pims.index(assignment[2][0]))


def _key(name: tuple[str, ...], parameter: Parameter) -> str:
    """Write a PIM's labels as the key that a spec would use."""
    group = name[0] if len(parameter.axes["group"]) > 1 else ""
    joiner = " session " if "session" in parameter.axes else " to "
    return f"{group} {joiner.join(name[1:])}".strip()


def _labels(key: str, groups: tuple[str, ...]) -> list[str]:
    """Split a key such as 'female N to T'. A group's label may hold blanks."""
    group = max((group for group in groups if f"{key} ".startswith(f"{group} ")), key=len, default="")
    others = [word for word in key.removeprefix(group).split() if word not in _FILLERS]
    return [group, *others] if group else others


def _leaves(section: Any, path: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    """Yield each value in nested mappings, with its path."""
    if isinstance(section, dict):
        for key, inner in section.items():
            yield from _leaves(inner, (*path, key))
    else:
        yield path, section


def _pim_indices(
    spec: Spec, path: KeyPath, pim: Any, parameter: Parameter, cells: Array, next_index: int
) -> Array:
    """Return the index, counted from 1, that a written PIM or a shorthand gives each of the cells."""
    axis, row = _columns_axis(parameter), pim_row_of_cells(parameter)[cells]
    column = parameter.positions[axis][cells] if axis else np.zeros_like(cells)
    if isinstance(pim, str) and (shorthand := _SHORTHAND.fullmatch(pim)):
        cohort = parameter.positions["cohort"][cells] if "cohort" in parameter.axes else row
        layouts = {
            "constant": 0 * cells,
            "time": column,
            "age": column - cohort,
            "cohort": cohort,
            "all": cells,
        }
        return int(shorthand[2] or next_index) + distinct_rows_in_order(layouts[shorthand[1].lower()])[1]
    if isinstance(pim, str) and _INDEX.fullmatch(pim):
        return np.full(len(cells), int(pim))
    if not isinstance(pim, list):
        raise spec.error(path, "a PIM is rows of indices, or one of: constant, time, age, cohort, all.")
    rows = pim if all(isinstance(entry, list) for entry in pim) else [pim]
    if axis == "mixture" and all(len(entries) == 1 for entries in rows):
        # MARK writes the PIM of a mixture's proportions as a column.
        rows = [[entries[0] for entries in rows]]
    lengths, needed = [len(entries) for entries in rows], np.bincount(row).tolist()
    if lengths != needed:
        raise spec.error(
            path,
            f"this PIM needs {plural(len(needed), 'row')} of length {listing(needed)}, "
            f"but its rows have length {listing(lengths) or 0}.",
        )
    for number, entries in enumerate(rows):
        for entry in entries:
            if not (isinstance(entry, str) and _INDEX.fullmatch(entry)):
                raise spec.error((*path, number), f"{quote(entry)} is not an index. Indices count from 1.")
    return np.array([int(entry) for entries in rows for entry in entries])


def _linked_rows(
    spec: Spec, parameters: Sequence[Parameter], of_cell: dict[str, Array], reals: int
) -> list[Row]:
    """Return a row for each real, with the link that the spec gives it, or else its parameter's default."""
    reals_of = {name: np.unique(index[index >= 0]).tolist() for name, index in of_cell.items()}
    rows = [Row("")] * reals
    owner: dict[int, Parameter] = {}
    # RMark gives one index to all the cells that are fixed at the same value, whatever their parameters.
    fixed = {real for key in spec.fixed for real in _index_range(spec, ("fixed", key), reals)}
    for parameter in parameters:
        for real in reals_of[parameter.name]:
            first = owner.setdefault(real, parameter)
            if (first.kind in COUNTS) != (parameter.kind in COUNTS) and real not in fixed:
                raise spec.error(
                    ("pims", parameter.name),
                    f"{first.name} has the index {real + 1} too, but only one of the two counts animals.",
                )
            rows[real] = Row(first.default_link)
    if isinstance(spec.links, list):
        # These are read before they are counted, as YAML splits clogit(1,2) in two unless it has quotes.
        rows = [_link(spec, ("links", real), link) for real, link in enumerate(spec.links)]
        if len(spec.links) != reals:
            raise spec.error(
                ("links",), f"{len(spec.links)} are given, but the PIMs have {reals} real parameters."
            )
    elif isinstance(spec.links, dict):
        for key, link in spec.links.items():
            for real in reals_of[key] if key in reals_of else _index_range(spec, ("links", key), reals):
                rows[real] = _link(spec, ("links", key), link)
    elif spec.links is not None:
        common = _link(spec, ("links",), spec.links)
        # As in MARK, a link that stops at 1 applies only to probabilities, and other values keep their own.
        suits_all = common.link in LINKS and LINKS[common.link].can_exceed_one
        rows = [
            common if suits_all or owner[real].kind == "probability" else row for real, row in enumerate(rows)
        ]
    for parameter in parameters:
        for real in reals_of[parameter.name]:
            if rows[real] == Row(MLOGIT) and not parameter.sums_over:
                raise spec.error(
                    ("links",),
                    f"real parameter {real + 1} is {parameter.name}, which is in no set that sums to 1. "
                    "Give it another link, or name its set, as in mlogit(1).",
                )
    return rows


def _link(spec: Spec, path: KeyPath, written: Any) -> Row:
    word = "".join(str(written).lower().split())
    if numbered := re.fullmatch(r"mlogit\((\d{1,7})\)", word):
        return Row(MLOGIT, mlogit_set=int(numbered[1]))
    if numbered := re.fullmatch(r"clogit\((\d{1,7}),(\d{1,7})\)", word):
        return Row(CLOGIT, clogit=(int(numbered[1]), int(numbered[2])))
    if word not in LINK_NAMES:
        advice = suggest(word, (*LINK_NAMES, "mlogit(1)", "clogit(1,1)"))
        if word.startswith(CUMULATIVE_SPELLINGS):
            advice = "A cumulative logit is written clogit(set,order), as in clogit(1,2)."
            advice += " A link with a comma needs quotes." if word.count("(") > word.count(")") else ""
        raise spec.error(path, f"there is no link {quote(written)}. {advice}")
    return Row(word)


def _link_path(spec: Spec, of_cell: dict[str, Array], real: int, reals: int) -> KeyPath:
    """Return the place in the spec that gives this real its link."""
    if not isinstance(spec.links, dict):
        return ("links", real) if isinstance(spec.links, list) else ("links",)
    return next(
        ("links", key)
        for key in reversed(spec.links)
        if real in (of_cell[key] if key in of_cell else _index_range(spec, ("links", key), reals))
    )


def _check_clogit_members(
    spec: Spec, parameters: Sequence[Parameter], of_cell: dict[str, Array], rows: list[Row]
) -> None:
    for real in (real for real, row in enumerate(rows) if row.clogit):
        for parameter in (parameter for parameter in parameters if real in of_cell[parameter.name]):
            # Pradel's Lambda can join a set, as a way to keep it above survival where both are below 1.
            if parameter.kind not in ("probability", "growth"):
                fault = f"is {parameter.name}, which is not a probability"
            elif parameter.sums_over:
                fault = f"is {parameter.name}, which is in a set that sums to 1"
            elif rows[real].fixed is not None:
                fault = f"is fixed ({rows[real].fixed_at})"
            else:
                continue
            raise spec.error(
                _link_path(spec, of_cell, real, len(rows)),
                f"real parameter {real + 1} {fault}, so it can't be in a clogit set. Give it another link.",
            )


def _check_clogit_orders(spec: Spec, of_cell: dict[str, Array], rows: list[Row]) -> None:
    """Require each set's orders to run 1, 2, 3 and so on. A gap may well be a mistyped set."""
    for members in clogit_sets(rows):
        for expected, real in enumerate(members, 1):
            set_and_order = rows[real].clogit
            assert set_and_order
            name, order = set_and_order
            if order == expected:
                continue
            fault = f"real parameter {real + 1} is clogit({name},{order})"
            if order > expected:
                fault += f", but none is clogit({name},{expected})"
            elif order:
                fault += f", and so is {members[order - 1] + 1}"
            raise spec.error(
                _link_path(spec, of_cell, real, len(rows)),
                f"{fault}. Number the members of a set 1, 2, 3 and so on, from the lowest value.",
            )


def _index_range(spec: Spec, path: KeyPath, reals: int) -> range:
    """Read the key `4` or `7-12` as indices from 0."""
    span = re.fullmatch(r"(\d{1,7})(?:\s*-\s*(\d{1,7}))?", str(path[-1]))
    if not (span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= reals):
        raise spec.error(path, f"expected an index from 1 to {reals}, or a range such as 2-4.")
    return range(int(span[1]) - 1, int(span[2] or span[1]))


def _fix_rows(
    spec: Spec, parameters: Sequence[Parameter], of_cell: dict[str, Array], rows: list[Row]
) -> None:
    """Put the spec's fixed values into `rows`, and fix at 0 any cells that they leave no probability for."""
    for key, value in spec.fixed.items():
        span = _index_range(spec, ("fixed", key), len(rows))
        for parameter in parameters:
            if (fault := parameter.value_fault(value)) and np.isin(of_cell[parameter.name], span).any():
                raise spec.error(("fixed", key), fault)
        for real in span:
            if rows[real].fixed not in (None, value):
                raise spec.error(("fixed", key), f"{real + 1} is already fixed at {rows[real].fixed:g}.")
            rows[real] = replace(rows[real], fixed=value, fixed_at=spec.place(("fixed", key)))
    place = spec.place(("fixed",))
    for parameter in parameters:
        index = of_cell[parameter.name]
        cells = forced_to_zero(parameter, fixed_per_cell(rows, index), place)
        for real in np.unique(index[cells]).tolist():
            rows[real] = replace(rows[real], fixed=0.0, fixed_at=place)


def _design_matrix(spec: Spec, study: Study, reals: int) -> FactoredMatrix:
    written = spec.design_matrix
    if written is not None and len(written) != reals:
        raise spec.error(
            ("design_matrix",),
            f"it has {plural(len(written), 'row')}, but the PIMs have {reals} real parameters.",
        )
    betas = len(written[0]) if written else reals
    if betas > MAX_BETAS:
        raise spec.error(
            ("design_matrix" if written else "pims",), f"there are more than {MAX_BETAS:,} betas."
        )
    if written is None:
        return FactoredMatrix((ONE,), np.eye(reals)[None])
    entries, z_scores = [], _z_scores(spec)
    for real, row in enumerate(written):
        if len(row) != betas:
            raise spec.error(
                ("design_matrix", real),
                f"row {real + 1} has {len(row)} entries, but the first has {betas}. "
                'An entry with a comma needs quotes, as in "product(mass,2)".',
            )
        for beta, word in ((beta, word) for beta, word in enumerate(row) if word != "0"):
            try:
                feature, coefficient = _matrix_entry(word, study)
            except ExpressionError as error:
                hint = " An entry with a comma needs quotes." if word.count("(") != word.count(")") else ""
                raise spec.error(("design_matrix", real, beta), f"in {quote(word)}, {error}{hint}") from None
            if coefficient:
                entries.append((substitute(feature, z_scores), real, beta, coefficient))
    return FactoredMatrix.from_entries(entries, reals, betas)


def _z_scores(spec: Spec) -> dict[str, Expression]:
    """Return what stands in the design matrix for each covariate that is standardised."""
    return {
        name: Call("/", (Call("-", (Name(name), Constant(scale.mean))), Constant(scale.sd)))
        for name, scale in spec.standardize.items()
    }


def _matrix_entry(word: str, study: Study) -> tuple[Expression, float]:
    """Read an entry of the design matrix as a feature and its coefficient."""
    if (number := as_number(word)) is not None:
        return ONE, number
    expression, covariates = parse(word), study.covariates
    if unknown := [name for name in names_in(expression) if name not in covariates]:
        if columns := series_columns(unknown[0], study):
            raise ExpressionError(
                f"{unknown[0]} has a column for each occasion: {listing(columns)}. "
                "In each row, name the one for that row's occasion."
            )
        advice = suggest_covariate(unknown[0], covariates, study)
        raise ExpressionError(
            study.unusable.get(unknown[0])
            or f"there is no covariate {listing(map(quote, unknown))}. {advice}"
        )
    value = evaluate(expression, dict.fromkeys(covariates, 1.0))
    if names_in(expression):
        return expression, 1.0
    if value.dtype.kind != "f" or not np.isfinite(value):
        raise ExpressionError("the value is not a finite number.")
    return ONE, float(value)
