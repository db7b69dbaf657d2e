"""Design rows from a formula for each parameter, in the manner of RMark (Laake 2013).

Two parameters can share one formula and its betas, as p and c do in closed-capture models.
"""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from markpy.data.covariates.by_occasion import columns_of
from markpy.data.study import Study
from markpy.design.formula.design_data import design_columns, select_cells
from markpy.design.formula.expressions import ExpressionError, names_in
from markpy.design.formula.individual import Individual, clash, individual_names, with_text_series
from markpy.design.formula.lookups import check_variables, require_values
from markpy.design.formula.model_matrix import ModelMatrix, model_matrix
from markpy.design.formula.occasion_covariates import series_by_cell, series_columns, suggest_covariate
from markpy.design.formula.terms import parse_formula
from markpy.design.links import CUMULATIVE_SPELLINGS, LINK_NAMES, MLOGIT
from markpy.design.matrix import (
    Beta,
    FactoredMatrix,
    Row,
    Rows,
    feature_values,
    fixed_per_cell,
    forced_to_zero,
    gram_factor,
)
from markpy.design.parameters import Column, Factor, Parameter
from markpy.errors import listing, quote, suggest
from markpy.limits import MAX_BETAS, MAX_REALS
from markpy.numerics.arrays import Array, distinct_rows_in_order, independent_columns
from markpy.spec.schema import ParameterSection, Spec
from markpy.spec.variables import Bins, variables_of


def rows_from_formulas(
    spec: Spec,
    study: Study,
    parameters: Sequence[Parameter],
    covariates: Array,
    beta_labels: Container[str] | None,
) -> Rows:
    """Return the rows of a block-diagonal design matrix, with a block for each formula.

    `covariates` and `beta_labels` decide which columns are kept, as in `compile_design`.
    """
    for key in ("design_matrix", "links", "fixed", "beta_labels", "real_labels"):
        if key in spec.model_fields_set:
            raise spec.error(
                (key,), "this goes with 'pims'. With formulas, use 'link' and 'fix' under a parameter."
            )
    if spec.standardize:
        raise spec.error(("standardize",), "this goes with 'pims'. In a formula, write I((mass - 110) / 25).")
    by_formula = _parameters_by_formula(spec, parameters)
    columns = {}
    for sharing in by_formula:
        for parameter in sharing:
            # Where c shares the formula of p, the column c is 1 in the cells of c and 0 in those of p.
            indicator = {partner.name: float(partner is parameter) for partner in sharing[1:]}
            columns[parameter.name] = design_columns(parameter, study, spec, indicator)
    individual = individual_names(study, spec, covariates)
    check_variables(spec, study, list(columns.values()), individual.names)
    blocks = [
        _Compiler(spec, study, sharing, columns, individual).rows(covariates, beta_labels)
        for sharing in by_formula
    ]
    if (betas := sum(len(block.betas) for block in blocks)) > MAX_BETAS:
        raise spec.error(("parameters",), f"the formulas make {betas:,} betas. The limit is {MAX_BETAS:,}.")
    offsets = np.cumsum([0] + [len(block.rows) for block in blocks[:-1]])
    of_cell = {
        name: np.where(row_of_cell < 0, -1, row_of_cell + offset)
        for block, offset in zip(blocks, offsets, strict=True)
        for name, row_of_cell in block.of_cell.items()
    }
    return Rows(
        rows=[row for block in blocks for row in block.rows],
        matrix=FactoredMatrix.block_diagonal([block.matrix for block in blocks]),
        of_cell={parameter.name: of_cell[parameter.name] for parameter in parameters},
        betas=[beta for block in blocks for beta in block.betas],
        name=" ".join(block.name for block in blocks if block.name),
        notes=[*_notes_on_bins(spec), *(note for block in blocks for note in block.notes)],
        numbered_by_user=False,
    )


@dataclass(frozen=True)
class _Compiler:
    """The compiler of one formula, with its parameters' link and fixed values, to a block of `Rows`."""

    spec: Spec
    study: Study
    parameters: list[Parameter]
    """The parameter whose formula this is, and then any that shares it."""
    columns_of: dict[str, dict[str, Column]]
    """Each parameter's design data."""
    individual: Individual

    @property
    def parameter(self) -> Parameter:
        return self.parameters[0]

    @cached_property
    def columns(self) -> dict[str, Column]:
        return reduce(_stacked, (self.columns_of[parameter.name] for parameter in self.parameters))

    @property
    def section(self) -> ParameterSection:
        return _section(self.spec, self.parameter.name)

    @property
    def path(self) -> tuple[str, str]:
        return "parameters", self.parameter.name

    def rows(self, covariates: Array, beta_labels: Container[str] | None) -> Rows:
        name, link = self.parameter.name, self._link()
        text = self.parameter.default_formula if self.section.formula is None else self.section.formula
        fixed_rows: list[Row] = []
        of_cell = np.concatenate([self._fix(parameter, link, fixed_rows) for parameter in self.parameters])
        free = np.flatnonzero(
            (of_cell < 0) & ~np.concatenate([parameter.subtracted for parameter in self.parameters])
        )
        try:
            full, combination = self._model_matrix(self._expand_shorthands(text), free)
        except ExpressionError as error:
            raise self.spec.error((*self.path, "formula"), f"in {quote(text)}, {error}") from None
        labels = [f"{name}:{label}" for label in full.labels]
        notes = []
        if beta_labels is None:
            features = feature_values(full.matrix.features, self.study.covariates, covariates)
            # The levels of a random effect are identified by their distribution, so none is dropped.
            kept = np.array([effect is not None for effect in full.effects], dtype=bool)
            kept[~kept] = independent_columns(gram_factor(full.matrix.layers[:, :, ~kept], features))
            if dropped := [label for label, is_kept in zip(labels, kept, strict=True) if not is_kept]:
                notes.append(f"Dropped, as other columns make them redundant: {listing(dropped)}.")
        else:
            kept = np.array([label in beta_labels for label in labels], dtype=bool)
        if self.section.formula is None and len(free):
            notes.append(f"{name} has no formula in the spec, so it takes the default, {text}.")
        notes += _notes_on_sharing(self.parameters, text)
        matrix = full.matrix.take(betas=kept)

        # Combinations that give the same design row are one real parameter.
        first, row = distinct_rows_in_order(
            self._group_of_combinations(free, combination), *np.concatenate(matrix.layers.swapaxes(1, 2))
        )
        of_cell[free] = len(fixed_rows) + row[combination]
        names = [parameter.name for parameter in self.parameters]
        no_betas = FactoredMatrix.from_entries([], len(fixed_rows), 0)
        return Rows(
            rows=fixed_rows + [Row(link)] * len(first),
            matrix=FactoredMatrix.block_diagonal([no_betas, matrix.take(rows=first)]),
            of_cell=dict(zip(names, np.split(of_cell, [len(self.parameter.subtracted)]), strict=False)),
            betas=[
                Beta(label, name, effect and name + effect)
                for label, effect, is_kept in zip(labels, full.effects, kept, strict=True)
                if is_kept
            ],
            name=f"{'='.join(names)}({''.join(text.split())})" if len(free) else "",
            notes=notes,
            numbered_by_user=False,
        )

    def _group_of_combinations(self, free: Array, combination: Array) -> Array:
        """Return `_group_of_cells` for each combination of the design data."""
        groups = np.zeros(combination.max(initial=-1) + 1)
        groups[combination] = self._group_of_cells(free)
        return groups

    def _group_of_cells(self, free: Array) -> Array:
        """Return a number for each free cell, such that cells with different numbers must be different reals.

        Groups that share the number of animals never seen still differ in their populations, so for a
        population this is the group. For any other parameter it is 0.
        """
        is_by_group = self.parameter.kind == "population"
        return self.parameter.positions["group"][free] if is_by_group else np.zeros(len(free))

    def _expand_shorthands(self, text: str) -> str:
        for name, term in self.parameter.shorthands.items():
            if name not in (*self.columns, *self.individual.names):
                text = re.sub(rf"(?<![\w.]){name}(?![\w.])", term, text)
        return text

    def _link(self) -> str:
        link = (self.section.link or self.parameter.default_link).lower()
        if link.startswith(CUMULATIVE_SPELLINGS):
            raise self.spec.error(
                (*self.path, "link"),
                "a formula gives no order for a cumulative logit. Use 'pims', with clogit(set,order) under "
                "'links'. 'markpy design' writes a model with formulas in that form.",
            )
        if link not in LINK_NAMES:
            raise self.spec.error(
                (*self.path, "link"), f"there is no link {quote(link)}. {suggest(link, LINK_NAMES)}"
            )
        if link == MLOGIT and not self.parameter.sums_over:
            raise self.spec.error((*self.path, "link"), "mlogit is for parameters that sum to 1. Use logit.")
        return link

    def _fix(self, parameter: Parameter, link: str, rows: list[Row]) -> Array:
        """Add a row for each `fix` rule, and return each cell's row, or -1."""
        of_cell, columns = np.full(len(parameter.subtracted), -1), self.columns_of[parameter.name]
        root = ("parameters", parameter.name, "fix")
        for index, rule in enumerate(_section(self.spec, parameter.name).fix):
            path = (*root, index)
            if fault := parameter.value_fault(rule.value):
                raise self.spec.error((*path, "value"), fault)
            cells = select_cells(parameter, columns, rule.where, self.spec, (*path, "where"))
            for earlier in (rows[row] for row in np.unique(of_cell[cells & (of_cell >= 0)])):
                if earlier.fixed != rule.value:
                    raise self.spec.error(
                        path,
                        f"some of these cells are already fixed at {earlier.fixed:g} ({earlier.fixed_at}).",
                    )
            of_cell[cells & (of_cell < 0)] = len(rows)
            rows.append(Row(link, fixed=rule.value, fixed_at=self.spec.place(path)))
        place = self.spec.place(root)
        of_cell[forced_to_zero(parameter, fixed_per_cell(rows, of_cell), place)] = len(rows)
        rows.append(Row(link, fixed=0.0, fixed_at=place))
        return of_cell

    def _model_matrix(self, text: str, free: Array) -> tuple[ModelMatrix, Array]:
        """Build a row for each distinct combination of the design data that the formula uses.

        Return the matrix, and each free cell's row in it.
        """
        formula = parse_formula(text)
        names = dict.fromkeys(name for variable in formula.variables for name in names_in(variable))
        series = {name: by_cell for name in names if (by_cell := self._checked_name(name, free)) is not None}
        individual, series = with_text_series(self.individual, series, self.study)
        used = {name: self.columns[name][free] for name in names if name in self.columns}
        codes = [
            column.codes if isinstance(column, Factor) else column
            for column in (*used.values(), *series.values())
        ]
        first, combination = distinct_rows_in_order(self._group_of_cells(free), *codes)
        if len(first) > MAX_REALS:
            raise ExpressionError(f"it makes {len(first):,} real parameters. The limit is {MAX_REALS:,}.")
        built = model_matrix(
            formula,
            {name: column[first] for name, column in used.items()},
            {name: column[first] for name, column in series.items()},
            len(first),
            individual,
        )
        if len(free) and not built.labels:
            raise ExpressionError("there is no term left to estimate. To set a value, use 'fix'.")
        return built, combination

    def _checked_name(self, name: str, free: Array) -> Factor | None:
        """Refuse a name that has no meaning, or two.

        For a time-varying covariate, return the column of the data that each free cell takes.
        """
        study = self.study
        unusable = {other.lower(): fault for other, fault in study.unusable.items()} | study.unusable
        if name in self.columns:
            if name in self.individual.names or (name in unusable and name not in self.spec.variables):
                raise ExpressionError(clash(name))
            require_values(name, self.columns, free, study, self.spec)
        elif name in unusable:
            raise ExpressionError(f"{name} can't be used. {unusable[name]}")
        elif name in study.unlisted:
            raise ExpressionError(
                f"{quote(name)} is in the data, but not under 'data: covariates'. Add it there."
            )
        elif name not in self.individual.names:
            time, session = (
                column[free] if isinstance(column := self.columns.get(axis), Factor) else None
                for axis in ("time", "session")
            )
            if (time or session) and series_columns(name, study):
                return series_by_cell(name, time, session, study)
            if unlisted := columns_of(name, study.unlisted):
                raise ExpressionError(
                    f"{listing(unlisted, 3)} are in the data, but not under 'data: covariates'. "
                    f"Add {name} there."
                )
            choices = [
                other
                for other in (*self.columns, *self.individual.names, *study.unusable)
                if other not in study.indicators and not other.isdigit()
            ]
            if name == self.parameter.shares_with:
                raise ExpressionError(
                    f"{name} is a column only where the two share the formula. "
                    f"Write '{self.parameter.name}: {{formula: ..., share: true}}'."
                )
            if name in ("animal", "individual", "id"):
                raise ExpressionError(
                    f"there is no column {quote(name)}. For an effect of each animal on its capture, the "
                    "closed types take 'heterogeneity: logit-normal'."
                )
            advice = suggest_covariate(name, choices, study)
            raise ExpressionError(f"{self.parameter.name} has no column or covariate {quote(name)}. {advice}")
        return None


def _section(spec: Spec, name: str) -> ParameterSection:
    return spec.parameters.get(name, ParameterSection())


def _parameters_by_formula(spec: Spec, parameters: Sequence[Parameter]) -> list[list[Parameter]]:
    """Return the parameters of each formula: one, or two that share it."""
    by_formula = {parameter.name: [parameter] for parameter in parameters}
    for parameter in parameters:
        if (partner := parameter.shares_with) and _section(spec, parameter.name).share:
            for key in ("formula", "link"):
                if key in _section(spec, partner).model_fields_set:
                    raise spec.error(
                        ("parameters", partner, key),
                        f"{parameter.name} has 'share', so {partner} takes its {key}. Remove one of the two.",
                    )
            by_formula[parameter.name] += by_formula.pop(partner)
    return list(by_formula.values())


def _stacked(first: dict[str, Column], second: dict[str, Column]) -> dict[str, Column]:
    """Join the design data of two parameters that share a formula, keeping the columns that both have."""

    def joined(upper: Column, lower: Column) -> Column:
        if not (isinstance(upper, Factor) and isinstance(lower, Factor)):
            return np.concatenate([upper, lower])
        levels = tuple(dict.fromkeys([*upper.levels, *lower.levels]))
        # A cell with no value has the code -1, and keeps it.
        recoded = np.array([*map(levels.index, lower.levels), -1])[lower.codes]
        return Factor(levels, np.concatenate([upper.codes, recoded]))

    return {name: joined(column, second[name]) for name, column in first.items() if name in second}


def _notes_on_sharing(parameters: list[Parameter], formula: str) -> list[str]:
    """Return a note if the formula uses Time, and Time is 0 on different occasions for the two parameters."""
    first, last = parameters[0], parameters[-1]
    start_together = first.axes.get("time", ())[:1] == last.axes.get("time", ())[:1]
    if start_together or "Time" not in re.split(r"\W", formula):
        return []
    return [
        f"As in RMark, Time is 0 at the first cell of {first.name} and at the first of {last.name}, "
        f"which is an occasion later. With even intervals, I(Time + {last.name}) is one trend for both."
    ]


def _notes_on_bins(spec: Spec) -> list[str]:
    """Return a note with the range of each labelled bin, since a label doesn't say which bin has an edge."""
    return [
        f"{name} puts {variable.source} in bins: "
        f"{listing(map(' is '.join, zip(variable.labels, variable.spans, strict=True)))}."
        for name, variable in variables_of(spec).items()
        if isinstance(variable, Bins) and variable.labels != variable.spans
    ]
