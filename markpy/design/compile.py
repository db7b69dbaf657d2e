"""Compile a spec and a model's parameters to a `Design`.

Formulas and PIMs both give `Rows`: the rows of a design matrix, and the row of each cell. From those, this
module finds the distinct real parameters, their mlogit sets, and the values found by subtraction.
"""

import math
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from markpy.data.study import Study
from markpy.design.design import Design, MlogitSets, Real, Remainders
from markpy.design.formula.from_formulas import rows_from_formulas
from markpy.design.labels import describe, ranked_time_scales
from markpy.design.links import MLOGIT
from markpy.design.matrix import Beta, DesignTooLarge, Row, Rows, clogit_sets, fixed_per_cell, free_mass
from markpy.design.parameters import Parameter
from markpy.design.pims import rows_from_pims
from markpy.errors import listing, suggest
from markpy.limits import MAX_CELLS, MAX_REALS
from markpy.numerics.arrays import Array, distinct_rows, distinct_rows_in_order
from markpy.sections import KeyPath
from markpy.spec.schema import Spec


@dataclass(frozen=True)
class _MlogitSet:
    rows: tuple[int, ...]
    """The design rows of its free cells. A row that fills two cells is listed twice."""
    share: float
    """The probability that the fixed cells leave to the rest."""


def compile_design(
    spec: Spec,
    study: Study,
    parameters: Sequence[Parameter],
    covariates: Array,
    beta_labels: Container[str] | None = None,
) -> Design:
    """Return the design that the spec's formulas or PIMs give these parameters.

    `covariates`, (animal, covariate), decide which of a formula's columns are redundant. To rebuild a saved
    fit's design without its data, give the `beta_labels` that it kept instead.
    """
    require_parameter_names(spec, ("parameters",), spec.parameters, parameters)
    require_parameter_names(spec, ("pims",), spec.pims or (), parameters)
    _check_parameters(spec, parameters)
    try:
        if spec.pims is None:
            rows = rows_from_formulas(spec, study, parameters, covariates, beta_labels)
        else:
            rows = rows_from_pims(spec, study, parameters)
        design = _assemble(rows, parameters, study, spec)
    except DesignTooLarge as error:
        raise spec.error(("parameters" if spec.pims is None else "pims",), str(error)) from None
    for real in design.reals:
        if real.kind == "location" and real.link != "identity":
            place = ("parameters", real.parameter, "link") if spec.pims is None else ("links",)
            raise spec.error(place, f"{real.parameter} can be negative, so its link must be identity.")
    return design


def require_parameter_names(
    spec: Spec, path: KeyPath, written: Iterable[str], parameters: Sequence[Parameter]
) -> None:
    names = [parameter.name for parameter in parameters]
    for name in written:
        if name not in names:
            raise spec.error((*path, name), f"this model has no such parameter. {suggest(name, names)}")


def refuse_random_effects(design: Design, spec: Spec) -> None:
    for beta in design.betas:
        if beta.effect:
            raise spec.error(
                ("parameters", beta.parameter or "", "formula"),
                "this has a random effect, which only 'markpy sample' and 'markpy simulate' take.",
            )


def _check_parameters(spec: Spec, parameters: Sequence[Parameter]) -> None:
    """Refuse a parameter that has too many cells, or an option that doesn't apply to it."""
    for parameter in parameters:
        if math.prod(parameter.shape) > MAX_CELLS:
            raise spec.error(
                ("data",),
                "with this many occasions, states and groups, "
                f"{parameter.name} has over {MAX_CELLS:,} cells.",
            )
        section = spec.parameters.get(parameter.name)
        if section and section.subtract is not None and not parameter.sums_over:
            path = ("parameters", parameter.name, "subtract")
            raise spec.error(path, f"{parameter.name} does not sum to 1, so no cell is subtracted.")
        if section and section.share and not parameter.shares_with:
            pairs = [f"{other.name} with {other.shares_with}" for other in parameters if other.shares_with]
            advice = f" These can: {listing(pairs)}." if pairs else ""
            fault = f"{parameter.name} has no partner to share with.{advice}"
            raise spec.error(("parameters", parameter.name, "share"), fault)


def _assemble(rows: Rows, parameters: Sequence[Parameter], study: Study, spec: Spec) -> Design:
    sets, set_of_cell = _mlogit_sets(rows, parameters, spec)
    row, set_of, real_of_cell = _distinct_reals(rows, set_of_cell, spec)
    if len(row) > MAX_REALS:
        raise DesignTooLarge(f"there are {len(row):,} real parameters. The limit is {MAX_REALS:,}.")
    linked = [rows.rows[index] for index in row]
    mlogit = _mlogit_arrays(sets, row, set_of)
    masses, counts = _number_remainders(parameters, linked, real_of_cell)
    remainders = Remainders(masses, counts, _can_be_negative(masses, counts, mlogit))
    reals = _describe_reals(parameters, linked, remainders, real_of_cell)
    matrix = rows.matrix.take(rows=row)
    return Design(
        name=spec.name or rows.name,
        notes=rows.notes,
        betas=_labelled_betas(rows.betas, matrix.layers, reals),
        reals=reals,
        matrix=matrix,
        covariates=study.covariates,
        mlogit=mlogit,
        clogit_sets=tuple(map(np.array, clogit_sets(linked))),
        remainders=remainders,
        index={parameter.name: parameter.to_grid(real_of_cell[parameter.name]) for parameter in parameters},
        triangular=frozenset(parameter.name for parameter in parameters if "cohort" in parameter.axes),
        real_of_cell=real_of_cell,
    )


def _mlogit_sets(
    rows: Rows, parameters: Sequence[Parameter], spec: Spec
) -> tuple[list[_MlogitSet], dict[str, Array]]:
    """Return the distinct mlogit sets, and for each parameter the set of each cell, or -1 for none."""
    numbers: dict[_MlogitSet, int] = {}
    # These two arrays have an extra last entry, for the row -1 of a subtracted cell.
    automatic = np.array([*(row == Row(MLOGIT) for row in rows.rows), False])
    named_set = np.full(len(rows.rows) + 1, -1)
    for name in sorted({row.mlogit_set for row in rows.rows if row.mlogit_set is not None}):
        members = {index: row.fixed for index, row in enumerate(rows.rows) if row.mlogit_set == name}
        free = [index for index, fixed in members.items() if fixed is None]
        share = 1 - sum(fixed or 0 for fixed in members.values())
        if free and share <= 0:
            raise spec.error(
                ("fixed",), f"the fixed values of mlogit({name}) leave nothing for its free members."
            )
        named_set[free] = numbers.setdefault(_MlogitSet(tuple(free), share), len(numbers))
    for ordered in clogit_sets(rows.rows):
        named_set[ordered] = numbers.setdefault(_MlogitSet(tuple(ordered), 1.0), len(numbers))
    set_of_cell = {}
    for parameter in parameters:
        row = rows.of_cell[parameter.name]
        members_of_set = np.sort(np.where(automatic[row], row, -1)[parameter.sets], axis=1)
        shares = free_mass(parameter, fixed_per_cell(rows.rows, row))
        first, rank = distinct_rows(shares, *members_of_set.T)
        distinct_sets = [
            _MlogitSet(tuple(members_of_set[at][members_of_set[at] >= 0].tolist()), shares[at])
            for at in first
        ]
        number = np.array([numbers.setdefault(each, len(numbers)) for each in distinct_sets], dtype=np.intp)
        automatic_set = np.full(len(row), -1)
        automatic_set[parameter.sets] = number[rank][:, None]
        set_of_cell[parameter.name] = np.where(automatic[row], automatic_set, named_set[row])
    return list(numbers), set_of_cell


def _distinct_reals(
    rows: Rows, set_of_cell: dict[str, Array], spec: Spec
) -> tuple[Array, Array, dict[str, Array]]:
    """Return each real's design row and mlogit set, and for each parameter the real of each cell.

    A row that is in two different sets has a different value in each, so it makes two reals.
    """
    row, set_of = (np.concatenate(list(per_cell.values())) for per_cell in (rows.of_cell, set_of_cell))
    linked_cells = np.flatnonzero(row >= 0)
    first, rank = (distinct_rows if rows.numbered_by_user else distinct_rows_in_order)(
        row[linked_cells], set_of[linked_cells]
    )
    real_row = row[linked_cells][first]
    if rows.numbered_by_user and len(first) > len(rows.rows):
        index = np.flatnonzero(np.bincount(real_row) > 1)[0] + 1
        raise spec.error(
            ("pims",),
            f"real parameter {index} is in two mlogit sets that differ, so it has no single value. "
            "Give each set its own indices and make them equal in the design matrix.",
        )
    real = np.full(len(row), -1)
    real[linked_cells] = rank
    ends = np.cumsum([len(per_cell) for per_cell in rows.of_cell.values()])
    return (
        real_row,
        set_of[linked_cells][first],
        dict(zip(rows.of_cell, np.split(real, ends[:-1]), strict=True)),
    )


def _mlogit_arrays(sets: list[_MlogitSet], row: Array, set_of: Array) -> MlogitSets:
    members = np.flatnonzero(set_of >= 0)
    counts = np.zeros((len(sets), len(members)))
    for position, real in enumerate(members):
        counts[set_of[real], position] = sets[set_of[real]].rows.count(row[real])
    return MlogitSets(
        members, set_of[members], counts, np.array([sets[number].share for number in set_of[members]])
    )


def _number_remainders(
    parameters: Sequence[Parameter], linked: list[Row], real_of_cell: dict[str, Array]
) -> tuple[Array, Array]:
    """Number the reals of the subtracted cells, which changes `real_of_cell` in place.

    Return the `free_mass` and `counts` of their `Remainders`. `linked` has the row of every other real.
    """
    masses: list[float] = []
    counts: list[Array] = []
    is_free = np.array([row.fixed is None for row in linked], dtype=bool)
    for parameter in parameters:
        real = real_of_cell[parameter.name]
        members = np.sort(real[parameter.sets], axis=1)
        first, rank = distinct_rows_in_order(*members.T)
        set_mass = free_mass(parameter, fixed_per_cell(linked, real))
        real[parameter.sets[parameter.subtracted[parameter.sets]]] = len(linked) + len(masses) + rank
        masses += set_mass[first].tolist()
        counts += [
            np.bincount(reals[reals >= 0], minlength=len(linked)) * is_free for reals in members[first]
        ]
    return np.array(masses), np.array(counts, dtype=float).reshape(len(masses), len(linked))


def _can_be_negative(masses: Array, counts: Array, mlogit: MlogitSets) -> Array:
    """Mark the remainders that the links don't keep at or above 0."""

    def is_safe(mass: float, count: Array) -> bool:
        if count.sum() == 0 or (count.sum() == 1 and mass == 1):
            return True
        # Otherwise the subtracted values must all be in one mlogit set, which keeps their sum in range.
        members = count[mlogit.members]
        sets = mlogit.set_of[members > 0]
        return bool(
            members.sum() == count.sum()
            and np.all(members <= mlogit.counts[sets[0]])
            and np.all(mlogit.share[members > 0] <= mass + 1e-12)
        )

    return np.array(
        [not is_safe(mass, count) for mass, count in zip(masses, counts, strict=True)], dtype=bool
    )


def _describe_reals(
    parameters: Sequence[Parameter], linked: list[Row], remainders: Remainders, real_of_cell: dict[str, Array]
) -> list[Real]:
    """Return a `Real` for each distinct value, labelled by the cells that it fills."""
    reals: dict[int, Real] = {}
    for parameter in parameters:
        real = real_of_cell[parameter.name]
        order = np.argsort(real, kind="stable")
        numbers, starts = np.unique(real[order], return_index=True)
        cell_sets = np.split(order, starts[1:]) if len(real) else []
        clocks = ranked_time_scales(parameter, cell_sets)
        start = _start_per_cell(parameter, fixed_per_cell(linked, np.where(real < len(linked), real, -1)))
        power = parameter.per_cell(parameter.power)
        for number, cells in zip(numbers.tolist(), cell_sets, strict=True):
            label, keys = describe(parameter, cells, clocks)
            if number in reals:
                # The PIMs give this index to an earlier parameter too.
                shared = {key: level for key, level in keys.items() if reals[number].keys.get(key) == level}
                joint_label = linked[number].label or f"{reals[number].label} = {label}"
                reals[number] = replace(reals[number], label=joint_label, keys=shared)
                continue
            group = int(parameter.positions["group"][cells[0]])
            described = Real(
                parameter=parameter.name,
                label=label,
                keys=keys,
                start=start[cells].mean(),
                power=power[cells].mean(),
                centre=parameter.centre,
                scale=parameter.scale,
                kind=parameter.kind,
                first_group=group,
            )
            if number < len(linked):
                row = linked[number]
                described = replace(
                    described,
                    label=row.label or label,
                    link=row.link,
                    mlogit_set=row.mlogit_set,
                    clogit=row.clogit,
                    fixed=row.fixed,
                    fixed_at=row.fixed_at,
                )
            elif not remainders.counts[number - len(linked)].any():
                mass = float(remainders.free_mass[number - len(linked)])
                described = replace(described, fixed=mass, trivial=parameter.sets.shape[1] == 1)
            reals[number] = described
    return [reals[number] for number in range(len(reals))]


def _start_per_cell(parameter: Parameter, fixed: Array) -> Array:
    """Return the model's starting values, scaled to fill what the fixed cells leave of each set."""
    start = np.where(np.isnan(fixed), parameter.per_cell(parameter.start), 0.0)
    members = start[parameter.sets]
    start[parameter.sets] = members * (free_mass(parameter, fixed) / members.sum(axis=1))[:, None]
    return np.where(np.isnan(fixed), start, fixed)


def _labelled_betas(betas: list[Beta], layers: Array, reals: list[Real]) -> list[Beta]:
    """Name each beta that has no label after the reals that it acts on."""

    def label(beta: int) -> str:
        affected = [reals[real] for real in np.flatnonzero(layers[:, :, beta].any(axis=0))]
        if len(affected) == 1:
            return affected[0].label
        return " ".join([*dict.fromkeys(real.parameter for real in affected), f"column {beta + 1}"])

    return [replace(beta, label=beta.label or label(index)) for index, beta in enumerate(betas)]
