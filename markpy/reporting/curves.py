"""Figures of the parameters against each covariate that moves them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from markpy.data.series import columns_of
from markpy.design.terms import names_as_written
from markpy.errors import MarkpyError
from markpy.reporting.cells import CellLayout, into_panels, scale_of, with_equals_merged
from markpy.reporting.figures import MOST_BANDS, Chart, Figure, Series
from markpy.reporting.parameters import parameter_title
from markpy.reporting.subject import ByCell, Curve, Ranges, Subject
from markpy.selection.prediction_grid import level_axis
from markpy.selection.predictor import numeric_variables

_POINTS = 41
_MOST_TIMES = 3


class _Sweep(NamedTuple):
    """One covariate, through its values."""

    name: str
    points: list[dict[str, float]]
    positions: Sequence[float]
    levels: Sequence[str] = ()
    is_variable: bool = False


def covariate_figures(subject: Subject) -> tuple[list[Figure], list[str]]:
    """Also say why any are missing."""
    if not subject.reals:
        return [], []
    variables = {name: own for model in subject.models for name, own in numeric_variables(model.spec).items()}
    ranges = variables | subject.result.data.covariate_ranges
    named = _names_in_formulas(subject)
    sweeps = [*_of_covariates(subject, named, ranges), *_of_variables(subject, named, variables)]
    figures, notes = [], []
    for sweep in sweeps:
        try:
            curves = subject.curves(sweep.points, [sweep.name] * sweep.is_variable, ranges)
        except MarkpyError as reason:
            notes.append(f"There is no curve for {sweep.name}. {reason}")
            continue
        figures += [_figure(subject, sweep, name, curves[name]) for name in subject.reals if name in curves]
    return figures, notes


def _names_in_formulas(subject: Subject) -> list[str]:
    formulas = (own.formula for model in subject.models for own in model.spec.parameters.values())
    return list(dict.fromkeys(name for text in formulas if text for name in names_as_written(text)))


def _of_covariates(subject: Subject, named: list[str], ranges: Ranges) -> Iterator[_Sweep]:
    data = subject.result.data
    left = [name for name in data.covariates if name in subject.covariates_used]
    columns = data.study().columns
    series = {stem: list(columns_of(stem, columns)) for stem in named if stem not in columns}
    # Text first, and a covariate that varies in time as a whole.
    for name, members in (series | {name: [name] for name in data.categories}).items():
        factors = [data.categories[member] for member in members if member in data.categories]
        factors = [factor for factor in factors if set(factor.values()) & set(left)]
        if factors and all(factor.keys() == factors[0].keys() for factor in factors):
            levels = list(factors[0])
            yield _Sweep(name, level_axis(factors, levels), range(len(levels)), levels)
            left = [
                covariate for covariate in left if not any(covariate in factor.values() for factor in factors)
            ]
    for stem, members in series.items():
        if used := [member for member in members if member in left]:
            yield _over_range(subject, stem, used, ranges)
            left = [covariate for covariate in left if covariate not in used]
    yield from (_over_range(subject, name, [name], ranges) for name in left)


def _of_variables(subject: Subject, named: list[str], variables: Ranges) -> Iterator[_Sweep]:
    for name in (own for own in named if own in variables):
        yield _over_range(subject, name, [name], variables)._replace(is_variable=True)


def _over_range(subject: Subject, name: str, columns: list[str], ranges: Ranges) -> _Sweep:
    low, high = min(ranges[own][0] for own in columns), max(ranges[own][1] for own in columns)
    # Nothing lies between the two values of a covariate such as 0 or 1.
    if low == high or set().union(*map(subject.known_values, columns)) == {low, high}:
        ends = sorted({low, high})
        return _Sweep(
            name,
            [dict.fromkeys(columns, own) for own in ends],
            range(len(ends)),
            [f"{own:g}" for own in ends],
        )
    steps = np.linspace(low, high, _POINTS).tolist()
    return _Sweep(name, [dict.fromkeys(columns, own) for own in steps], steps)


def _figure(subject: Subject, sweep: _Sweep, name: str, by_cell: ByCell[Curve]) -> Figure:
    row_of_cell, curves = by_cell
    parameter = subject.model.parameter(name)
    every_time = CellLayout.of(parameter, subject.model.study, with_equals_merged(row_of_cell, curves))
    layout = every_time.at_times(
        _MOST_TIMES, np.array([len({own.estimate for own in curve}) > 1 for curve in curves])
    )
    labelled = [
        (labels, Series("", sweep.positions, curves[row], is_curve=not sweep.levels))
        for labels, _, [row] in layout.series()
    ]
    title = parameter_title(subject, name)
    chart = Chart(
        sweep.name,
        title,
        scale_of(parameter),
        into_panels(labelled, layout.grouping, sweep.levels, MOST_BANDS),
    )
    others = subject.covariates_used - sweep.points[0].keys()
    remarks = (
        subject.basis
        + layout.remark
        + " Other covariates are at their means." * bool(others)
        + f" It also varies by {layout.clock_name}, of which only some are shown."
        * (len(layout.rows) < len(every_time.rows))
    )
    return Figure(f"{name}:{sweep.name}", "covariates", f"{title}, against {sweep.name}", remarks, chart)
