"""Design rows from a formula for each parameter."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from markpy.arrays import Array, distinct_rows_as_met, independent_columns
from markpy.data.series import columns_of
from markpy.data.study import Study
from markpy.design.columns import design_columns, select_cells
from markpy.design.expressions import ExpressionError, names_in
from markpy.design.features import condensed, feature_values
from markpy.design.individual import Individual, clash, individual_names, with_text_series
from markpy.design.links import LINK_NAMES, MLOGIT
from markpy.design.model_matrix import ModelMatrix, model_matrix
from markpy.design.parameters import Column, Factor, Parameter
from markpy.design.rows import Beta, FactoredMatrix, Row, Rows, fixed_per_cell, squeezed_out
from markpy.design.series import series_by_cell, series_columns, suggest_covariate
from markpy.design.sharing import notes_on_sharing, stacked, teams_of
from markpy.design.terms import parse_formula
from markpy.design.variables import check_variables, require_values
from markpy.errors import listing, quote, suggest
from markpy.limits import MAX_BETAS, MAX_REALS
from markpy.spec.schema import ParameterSection, Spec
from markpy.spec.variables import Bins, variables_of


def rows_from_formulas(
    spec: Spec, study: Study, parameters: Sequence[Parameter], covariates: Array, keep: Container[str] | None
) -> Rows:
    for key in ("design_matrix", "links", "fixed", "beta_labels", "real_labels"):
        if key in spec.model_fields_set:
            raise spec.error(
                (key,), "this goes with 'pims'. With formulas, use 'link' and 'fix' under a parameter."
            )
    teams = teams_of(spec, parameters)
    columns = {
        own.name: design_columns(own, study, spec, {other.name: float(other is own) for other in team[1:]})
        for team in teams
        for own in team
    }
    individual = individual_names(study, spec, covariates)
    check_variables(spec, study, list(columns.values()), individual.names)
    blocks = [_Compiler(spec, study, team, columns, individual).rows(covariates, keep) for team in teams]
    if (betas := sum(len(block.betas) for block in blocks)) > MAX_BETAS:
        raise spec.error(("parameters",), f"the formulas make {betas:,} betas. The limit is {MAX_BETAS:,}.")
    offsets = np.cumsum([0] + [len(block.rows) for block in blocks[:-1]])
    of_cell = {
        name: np.where(own < 0, -1, own + offset)
        for block, offset in zip(blocks, offsets, strict=True)
        for name, own in block.of_cell.items()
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


def _notes_on_bins(spec: Spec) -> list[str]:
    """Which bin has an edge is easily mistaken, and labels hide it."""
    return [
        f"{name} puts {own.source} in bins: "
        f"{listing(map(' is '.join, zip(own.labels, own.spans, strict=True)))}."
        for name, own in variables_of(spec).items()
        if isinstance(own, Bins) and own.labels != own.spans
    ]


@dataclass(frozen=True)
class _Compiler:
    spec: Spec
    study: Study
    team: list[Parameter]
    columns_of: dict[str, dict[str, Column]]
    individual: Individual

    @property
    def parameter(self) -> Parameter:
        return self.team[0]

    @cached_property
    def columns(self) -> dict[str, Column]:
        return reduce(stacked, (self.columns_of[own.name] for own in self.team))

    @property
    def section(self) -> ParameterSection:
        return self.spec.parameters.get(self.parameter.name, ParameterSection())

    @property
    def path(self) -> tuple[str, str]:
        return "parameters", self.parameter.name

    def rows(self, covariates: Array, keep: Container[str] | None) -> Rows:
        name, link = self.parameter.name, self._link()
        text = self.parameter.default_formula if self.section.formula is None else self.section.formula
        fixed_rows: list[Row] = []
        of_cell = np.concatenate([self._fix(own, link, fixed_rows) for own in self.team])
        free = np.flatnonzero((of_cell < 0) & ~np.concatenate([own.subtracted for own in self.team]))
        try:
            full, pattern = self._model_matrix(self._written_out(text), free)
        except ExpressionError as error:
            raise self.spec.error((*self.path, "formula"), f"in {quote(text)}, {error}") from None
        labels = [f"{name}:{label}" for label in full.labels]
        notes = []
        if keep is None:
            features = feature_values(full.matrix.features, self.study.covariates, covariates)
            # Random effects come last, and their distribution tells them apart from the rest.
            kept = np.array([effect is not None for effect in full.effects], dtype=bool)
            kept[~kept] = independent_columns(condensed(full.matrix.layers[:, :, ~kept], features))
            if dropped := [label for label, is_kept in zip(labels, kept, strict=True) if not is_kept]:
                notes.append(f"Dropped, as other columns make them redundant: {listing(dropped)}.")
        else:
            kept = np.array([label in keep for label in labels], dtype=bool)
        if self.section.formula is None and len(free):
            notes.append(f"{name} has no formula in the spec, so it takes the default, {text}.")
        notes += notes_on_sharing(self.team, text)
        matrix = full.matrix.take(betas=kept)

        # Patterns that give the same design row are one real parameter.
        first, row = distinct_rows_as_met(
            self._shown_apart(free, pattern), *np.concatenate(matrix.layers.swapaxes(1, 2))
        )
        of_cell[free] = len(fixed_rows) + row[pattern]
        no_betas = FactoredMatrix.from_entries([], len(fixed_rows), 0)
        return Rows(
            rows=fixed_rows + [Row(link)] * len(first),
            matrix=FactoredMatrix.block_diagonal([no_betas, matrix.take(rows=first)]),
            of_cell={
                own.name: part
                for own, part in zip(
                    self.team, np.split(of_cell, [len(self.parameter.subtracted)]), strict=False
                )
            },
            betas=[
                Beta(label, name, effect and name + effect)
                for label, effect, is_kept in zip(labels, full.effects, kept, strict=True)
                if is_kept
            ],
            name=f"{'='.join(own.name for own in self.team)}({''.join(text.split())})" if len(free) else "",
            notes=notes,
            numbered_by_user=False,
        )

    def _shown_apart(self, free: Array, pattern: Array) -> Array:
        """For each pattern. Groups that share the number never seen still differ in their populations."""
        apart = np.zeros(pattern.max(initial=-1) + 1)
        apart[pattern] = self._own_groups(free)
        return apart

    def _own_groups(self, free: Array) -> Array:
        is_by_group = self.parameter.kind == "population"
        return self.parameter.positions["group"][free] if is_by_group else np.zeros(len(free))

    def _written_out(self, text: str) -> str:
        for name, term in self.parameter.shorthands.items():
            if name not in (*self.columns, *self.individual.names):
                text = re.sub(rf"(?<![\w.]){name}(?![\w.])", term, text)
        return text

    def _link(self) -> str:
        link = (self.section.link or self.parameter.default_link).lower()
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
        for index, rule in enumerate(self.spec.parameters.get(parameter.name, ParameterSection()).fix):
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
        of_cell[squeezed_out(parameter, fixed_per_cell(rows, of_cell), place)] = len(rows)
        rows.append(Row(link, fixed=0.0, fixed_at=place))
        return of_cell

    def _model_matrix(self, text: str, free: Array) -> tuple[ModelMatrix, Array]:
        """Build one row for each pattern of the columns in use, and return each free cell's pattern."""
        formula = parse_formula(text)
        names = dict.fromkeys(name for variable in formula.variables for name in names_in(variable))
        series = {name: own for name in names if (own := self._checked_name(name, free)) is not None}
        individual, series = with_text_series(self.individual, series, self.study)
        used = {name: self.columns[name][free] for name in names if name in self.columns}
        codes = [own.codes if isinstance(own, Factor) else own for own in (*used.values(), *series.values())]
        first, pattern = distinct_rows_as_met(self._own_groups(free), *codes)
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
        return built, pattern

    def _checked_name(self, name: str, free: Array) -> Factor | None:
        """Refuse a name with no meaning, or two. For one that varies in time, return its covariates."""
        study = self.study
        unusable = {own.lower(): fault for own, fault in study.unusable.items()} | study.unusable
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
                own[free] if isinstance(own := self.columns.get(clock), Factor) else None
                for clock in ("time", "session")
            )
            if (time or session) and series_columns(name, study):
                return series_by_cell(name, time, session, study)
            if unlisted := columns_of(name, study.unlisted):
                raise ExpressionError(
                    f"{listing(unlisted, 3)} are in the data, but not under 'data: covariates'. "
                    f"Add {name} there."
                )
            choices = [
                own
                for own in (*self.columns, *self.individual.names, *study.unusable)
                if own not in study.indicators and not own.isdigit()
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
