"""Design rows to a Design: the distinct reals, their mlogit sets, and the values found by subtraction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from markpy.arrays import Array, distinct_rows, distinct_rows_as_met
from markpy.data.study import Study
from markpy.design.design import Design, MlogitSets, Real, Remainders
from markpy.design.labels import describe, ranked_clocks
from markpy.design.links import MLOGIT
from markpy.design.parameters import Parameter
from markpy.design.rows import Beta, DesignTooLarge, Row, Rows, fixed_per_cell, free_mass
from markpy.limits import MAX_REALS
from markpy.spec.schema import Spec


@dataclass(frozen=True)
class _MlogitSet:
    rows: tuple[int, ...]
    """A row that fills two cells of the set is here twice."""
    share: float


def assemble(rows: Rows, parameters: Sequence[Parameter], study: Study, spec: Spec) -> Design:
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
        betas=_labelled(rows.betas, matrix.layers, reals),
        reals=reals,
        matrix=matrix,
        covariates=study.covariates,
        mlogit=mlogit,
        remainders=remainders,
        index={parameter.name: parameter.to_grid(real_of_cell[parameter.name]) for parameter in parameters},
        triangular=frozenset(parameter.name for parameter in parameters if "cohort" in parameter.axes),
        real_of_cell=real_of_cell,
    )


def _mlogit_sets(
    rows: Rows, parameters: Sequence[Parameter], spec: Spec
) -> tuple[list[_MlogitSet], dict[str, Array]]:
    """Return the distinct sets, and each cell's set, or -1."""
    numbers: dict[_MlogitSet, int] = {}
    # The last entry of these two is what a subtracted cell's row of -1 picks.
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
    set_of_cell = {}
    for parameter in parameters:
        row = rows.of_cell[parameter.name]
        members_of_set = np.sort(np.where(automatic[row], row, -1)[parameter.sets], axis=1)
        shares = free_mass(parameter, fixed_per_cell(rows.rows, row))
        first, kind = distinct_rows(shares, *members_of_set.T)
        kinds = [
            _MlogitSet(tuple(members_of_set[at][members_of_set[at] >= 0].tolist()), shares[at])
            for at in first
        ]
        number = np.array([numbers.setdefault(own, len(numbers)) for own in kinds], dtype=np.intp)
        own_set = np.full(len(row), -1)
        own_set[parameter.sets] = number[kind][:, None]
        set_of_cell[parameter.name] = np.where(automatic[row], own_set, named_set[row])
    return list(numbers), set_of_cell


def _distinct_reals(
    rows: Rows, set_of_cell: dict[str, Array], spec: Spec
) -> tuple[Array, Array, dict[str, Array]]:
    """Return each real's row and set, and each cell's real. One row in two unlike sets has two values."""
    row, set_of = (np.concatenate(list(per_cell.values())) for per_cell in (rows.of_cell, set_of_cell))
    own = np.flatnonzero(row >= 0)
    first, rank = (distinct_rows if rows.numbered_by_user else distinct_rows_as_met)(row[own], set_of[own])
    real_row = row[own][first]
    if rows.numbered_by_user and len(first) > len(rows.rows):
        index = np.flatnonzero(np.bincount(real_row) > 1)[0] + 1
        raise spec.error(
            ("pims",),
            f"real parameter {index} is in two mlogit sets that differ, so it has no single value. "
            "Give each set its own indices and make them equal in the design matrix.",
        )
    real = np.full(len(row), -1)
    real[own] = rank
    ends = np.cumsum([len(per_cell) for per_cell in rows.of_cell.values()])
    return real_row, set_of[own][first], dict(zip(rows.of_cell, np.split(real, ends[:-1]), strict=True))


def _mlogit_arrays(sets: list[_MlogitSet], row: Array, set_of: Array) -> MlogitSets:
    members = np.flatnonzero(set_of >= 0)
    counts = np.zeros((len(sets), len(members)))
    for position, real in enumerate(members):
        counts[set_of[real], position] = sets[set_of[real]].rows.count(row[real])
    return MlogitSets(
        members, set_of[members], counts, np.array([sets[own].share for own in set_of[members]])
    )


def _number_remainders(
    parameters: Sequence[Parameter], linked: list[Row], real_of_cell: dict[str, Array]
) -> tuple[Array, Array]:
    """Give the subtracted cells their reals in `real_of_cell`, and return how to compute them."""
    masses: list[float] = []
    counts: list[Array] = []
    is_free = np.array([row.fixed is None for row in linked], dtype=bool)
    for parameter in parameters:
        real = real_of_cell[parameter.name]
        members = np.sort(real[parameter.sets], axis=1)
        first, kind = distinct_rows_as_met(*members.T)
        left = free_mass(parameter, fixed_per_cell(linked, real))
        real[parameter.sets[parameter.subtracted[parameter.sets]]] = len(linked) + len(masses) + kind
        masses += left[first].tolist()
        counts += [np.bincount(own[own >= 0], minlength=len(linked)) * is_free for own in members[first]]
    return np.array(masses), np.array(counts, dtype=float).reshape(len(masses), len(linked))


def _can_be_negative(masses: Array, counts: Array, mlogit: MlogitSets) -> Array:
    def is_safe(mass: float, count: Array) -> bool:
        if count.sum() == 0 or (count.sum() == 1 and mass == 1):
            return True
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
    reals: dict[int, Real] = {}
    for parameter in parameters:
        real = real_of_cell[parameter.name]
        order = np.argsort(real, kind="stable")
        numbers, starts = np.unique(real[order], return_index=True)
        cell_sets = np.split(order, starts[1:]) if len(real) else []
        clocks = ranked_clocks(parameter, cell_sets)
        start = _start_per_cell(parameter, fixed_per_cell(linked, np.where(real < len(linked), real, -1)))
        power = parameter.per_cell(parameter.power)
        for number, cells in zip(numbers.tolist(), cell_sets, strict=True):
            label, keys = describe(parameter, cells, clocks)
            if number in reals:
                shared = {key: level for key, level in keys.items() if reals[number].keys.get(key) == level}
                joint = reals[number].label + f" = {label}" * (not linked[number].label)
                reals[number] = replace(reals[number], label=joint, keys=shared)
                continue
            group = int(parameter.positions["group"][cells[0]])
            typical = start[cells].mean(), power[cells].mean(), parameter.centre, parameter.scale
            described = Real(parameter.name, label, keys, *typical, parameter.kind, group)
            if number < len(linked):
                row = linked[number]
                described = replace(
                    described,
                    label=row.label or label,
                    link=row.link,
                    mlogit_set=row.mlogit_set,
                    fixed=row.fixed,
                    fixed_at=row.fixed_at,
                )
            elif not remainders.counts[number - len(linked)].any():
                mass = float(remainders.free_mass[number - len(linked)])
                described = replace(described, fixed=mass, trivial=parameter.sets.shape[1] == 1)
            reals[number] = described
    return [reals[number] for number in range(len(reals))]


def _start_per_cell(parameter: Parameter, fixed: Array) -> Array:
    """The model's starting values, scaled to fill what the fixed cells leave of each set."""
    start = np.where(np.isnan(fixed), parameter.per_cell(parameter.start), 0.0)
    members = start[parameter.sets]
    start[parameter.sets] = members * (free_mass(parameter, fixed) / members.sum(axis=1))[:, None]
    return np.where(np.isnan(fixed), start, fixed)


def _labelled(betas: list[Beta], layers: Array, reals: list[Real]) -> list[Beta]:
    """Name a beta that has no label after the reals it acts on."""

    def label(beta: int) -> str:
        touched = [reals[real] for real in np.flatnonzero(layers[:, :, beta].any(axis=0))]
        if len(touched) == 1:
            return touched[0].label
        return " ".join([*dict.fromkeys(real.parameter for real in touched), f"column {beta + 1}"])

    return [replace(beta, label=beta.label or label(index)) for index, beta in enumerate(betas)]
