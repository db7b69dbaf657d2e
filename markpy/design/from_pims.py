"""Design rows in MARK's own way: PIMs, a design matrix, links and fixed values."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from markpy.arrays import Array
from markpy.data.study import Study
from markpy.design.expressions import ONE, Expression, ExpressionError, evaluate, names_in, parse
from markpy.design.links import LINK_NAMES, LINKS, MLOGIT
from markpy.design.parameters import COUNTS, Parameter, as_number
from markpy.design.pims import read_pims
from markpy.design.rows import Beta, FactoredMatrix, Row, Rows, fixed_per_cell, squeezed_out
from markpy.design.series import series_columns, suggest_covariate
from markpy.errors import listing, plural, quote, suggest
from markpy.limits import MAX_BETAS, MAX_REALS
from markpy.sections import KeyPath
from markpy.spec.schema import Spec


def rows_from_pims(spec: Spec, study: Study, parameters: Sequence[Parameter]) -> Rows:
    _refuse_formulas(spec)
    of_cell = read_pims(spec, parameters)
    reals = max(int(index.max()) for index in of_cell.values()) + 1
    if reals > MAX_REALS:
        raise spec.error(("pims",), f"there are {reals:,} real parameters. The limit is {MAX_REALS:,}.")
    rows = _linked_rows(spec, parameters, of_cell, reals)
    _fix(spec, parameters, of_cell, rows)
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


def _linked_rows(
    spec: Spec, parameters: Sequence[Parameter], of_cell: dict[str, Array], reals: int
) -> list[Row]:
    own = {name: np.unique(index[index >= 0]).tolist() for name, index in of_cell.items()}
    rows = [Row("")] * reals
    owner: dict[int, Parameter] = {}
    for parameter in parameters:
        for real in own[parameter.name]:
            first = owner.setdefault(real, parameter)
            if (first.kind in COUNTS) != (parameter.kind in COUNTS):
                raise spec.error(
                    ("pims", parameter.name),
                    f"{first.name} has the index {real + 1} too, but only one of the two counts animals.",
                )
            rows[real] = Row(first.default_link)
    if isinstance(spec.links, list):
        if len(spec.links) != reals:
            raise spec.error(
                ("links",), f"{len(spec.links)} are given, but the PIMs have {reals} real parameters."
            )
        rows = [_link(spec, ("links", real), given) for real, given in enumerate(spec.links)]
    elif isinstance(spec.links, dict):
        for key, given in spec.links.items():
            for real in own[key] if key in own else _indices(spec, ("links", key), reals):
                rows[real] = _link(spec, ("links", key), given)
    elif spec.links is not None:
        common = _link(spec, ("links",), spec.links)
        # As in MARK, one link that stops at 1 is for the probabilities, and the other values keep the log.
        suits_all = common.link in LINKS and LINKS[common.link].can_exceed_one
        rows = [
            common if suits_all or owner[real].kind == "probability" else row for real, row in enumerate(rows)
        ]
    for parameter in parameters:
        for real in own[parameter.name]:
            if rows[real] == Row(MLOGIT) and not parameter.sums_over:
                raise spec.error(
                    ("links",),
                    f"real parameter {real + 1} is {parameter.name}, which is in no set that sums to 1. "
                    "Give it another link, or name its set, as in mlogit(1).",
                )
    return rows


def _link(spec: Spec, path: KeyPath, given: Any) -> Row:
    word = "".join(str(given).lower().split())
    if numbered := re.fullmatch(r"mlogit\((\d{1,7})\)", word):
        return Row(MLOGIT, mlogit_set=int(numbered[1]))
    if word not in LINK_NAMES:
        raise spec.error(
            path, f"there is no link {quote(given)}. {suggest(word, (*LINK_NAMES, 'mlogit(1)'))}"
        )
    return Row(word)


def _indices(spec: Spec, path: KeyPath, reals: int) -> range:
    """Read the key `4` or `7-12` as indices from 0."""
    span = re.fullmatch(r"(\d{1,7})(?:\s*-\s*(\d{1,7}))?", str(path[-1]))
    if not (span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= reals):
        raise spec.error(path, f"expected an index from 1 to {reals}, or a range such as 2-4.")
    return range(int(span[1]) - 1, int(span[2] or span[1]))


def _fix(spec: Spec, parameters: Sequence[Parameter], of_cell: dict[str, Array], rows: list[Row]) -> None:
    for key, value in spec.fixed.items():
        span = _indices(spec, ("fixed", key), len(rows))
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
        cells = squeezed_out(parameter, fixed_per_cell(rows, index), place)
        for real in np.unique(index[cells]).tolist():
            rows[real] = replace(rows[real], fixed=0.0, fixed_at=place)


def _design_matrix(spec: Spec, study: Study, reals: int) -> FactoredMatrix:
    given = spec.design_matrix
    if given is not None and len(given) != reals:
        raise spec.error(
            ("design_matrix",),
            f"it has {plural(len(given), 'row')}, but the PIMs have {reals} real parameters.",
        )
    betas = len(given[0]) if given else reals
    if betas > MAX_BETAS:
        raise spec.error(("design_matrix" if given else "pims",), f"there are more than {MAX_BETAS:,} betas.")
    if given is None:
        return FactoredMatrix((ONE,), np.eye(reals)[None])
    entries = []
    for real, row in enumerate(given):
        if len(row) != betas:
            raise spec.error(
                ("design_matrix", real),
                f"row {real + 1} has {len(row)} entries, but the first has {betas}. "
                'An entry with a comma needs quotes, as in "product(mass,2)".',
            )
        for beta, word in ((beta, word) for beta, word in enumerate(row) if word != "0"):
            try:
                feature, coefficient = _entry(word, study)
            except ExpressionError as error:
                hint = " An entry with a comma needs quotes." if word.count("(") != word.count(")") else ""
                raise spec.error(("design_matrix", real, beta), f"in {quote(word)}, {error}{hint}") from None
            if coefficient:
                entries.append((feature, real, beta, coefficient))
    return FactoredMatrix.from_entries(entries, reals, betas)


def _entry(word: str, study: Study) -> tuple[Expression, float]:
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
