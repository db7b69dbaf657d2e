"""Real values over a grid of covariate values, from one fit or averaged over several."""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import product
from operator import or_

import numpy as np

from markpy.design.columns import design_columns
from markpy.design.parameters import as_factor
from markpy.design.series import suggest_covariate
from markpy.errors import MarkpyError, listing, quote, suggest
from markpy.estimate.data_summary import DataSummary
from markpy.limits import MAX_PREDICTED_ROWS
from markpy.selection.averaging import AVERAGING_NOTE, weighted_members
from markpy.selection.members import Member, have_same_parameters
from markpy.selection.pooling import CommonReal, common_reals, pooling_warnings
from markpy.selection.prediction_grid import Axis, even_points, level_axis, read_axis
from markpy.selection.predictor import Predictor, moved_by, numeric_variables, pooled_predictions
from markpy.selection.ranking import Ranking
from markpy.selection.results import PredictedReal, Prediction


def predict_from(
    ranking: Ranking, at: dict[str, list[str]], parameters: Sequence[str], level: float
) -> Prediction:
    alone = len(ranking.members) == 1 and ranking.members[0].fit.converged
    members, weights = (
        (ranking.members, np.ones(1)) if alone else weighted_members(ranking, same_covariates=True)
    )
    if not have_same_parameters(members):
        raise MarkpyError("These models don't all have the same parameters. Predict from those of one type.")
    data = members[0].fit.data
    ranges = {name: own for member in members for name, own in numeric_variables(member.spec).items()}
    variables = [name for name in at if name in ranges]
    ranges |= data.covariate_ranges
    axes = {name: own for name in at if (own := read_axis(name, at[name], list(ranges), data.categories))}
    predictors = [Predictor.of(member, variables, ranges) for member in members]
    used = [name for name in (*data.covariates, *variables) if any(own.uses(name) for own in predictors)]
    varied = [name for axis in axes.values() for name in axis[0]] or used
    shown = list(dict.fromkeys([*varied, *used]))

    common = common_reals([own.model for own in predictors], [own.design for own in predictors])
    common = _with_levels(
        common, members[0], {name: at[name] for name in at if name not in axes}, [*ranges, *data.categories]
    )
    common = _of_parameters(
        common, parameters, members[0], [moved_by(own.design, varied) for own in predictors]
    )
    points = _points(list(axes.values()), varied, data, ranges, len(common))
    names = [*data.covariates, *variables]
    covariates = np.array([[point[name] for name in names] for point in points])
    columns = pooled_predictions(predictors, weights, common, covariates, ranking.chat, level)
    rows = [
        PredictedReal(**real.keys, covariates={name: point[name] for name in shown}, **row)
        for (real, point), row in zip(product(common, points), columns, strict=True)
    ]

    warnings = [
        f"No model here uses {name}, so it changes nothing."
        for name, axis in axes.items()
        if not axis[0].keys() & used
    ]
    warnings += [
        f"Some values of {name} are outside those in the data, {ranges[name][0]:g} to {ranges[name][1]:g}."
        for name in (varied if axes else ())
        if any(not ranges[name][0] <= point[name] <= ranges[name][1] for point in points)
    ]
    warnings += pooling_warnings([(row.label, row) for row in rows])
    notes = ["A covariate that is not being varied is at its mean."] * (
        len(shown) > (len(varied) if axes else 1)
    )
    return Prediction(
        **ranking.fields(warnings, notes + [AVERAGING_NOTE] * (len(members) > 1)),
        level=level,
        covariates=shown,
        real=rows,
    )


def _points(
    axes: list[Axis],
    varied: list[str],
    data: DataSummary,
    ranges: dict[str, tuple[float, float]],
    reals: int,
) -> list[dict[str, float]]:
    """Every combination of the values given. With none given, each covariate in turn over its range."""
    means = data.covariate_means
    if not axes:
        factors = [own for own in data.categories.values() if set(own.values()) & set(varied)]
        numbers = [name for name in varied if not any(name in own.values() for own in factors)]
        steps = [{name: value} for name in numbers for value in even_points(*ranges[name])]
        return [
            means | own for own in steps + [step for own in factors for step in level_axis([own], own)]
        ] or [means]
    if (rows := reals * math.prod(map(len, axes))) > MAX_PREDICTED_ROWS:
        raise MarkpyError(f"--at: that makes {rows:,} rows. The limit is {MAX_PREDICTED_ROWS:,}.")
    return [reduce(or_, steps, means) for steps in product(*axes)]


def _with_levels(
    common: list[CommonReal], member: Member, levels: dict[str, list[str]], covariates: Iterable[str]
) -> list[CommonReal]:
    """Keep the reals that have a cell at these levels. A parameter without the column keeps all of its."""
    columns = {
        own.name: design_columns(own, member.model.study, member.spec) for own in member.model.parameters
    }
    wanted = {own.name: np.ones(len(own.subtracted), dtype=bool) for own in member.model.parameters}
    for name, words in levels.items():
        factors = {owner: as_factor(own[name]) for owner, own in columns.items() if name in own}
        if not factors:
            choices = dict.fromkeys([*covariates, *(column for own in columns.values() for column in own)])
            study = member.model.study
            advice = suggest_covariate(
                name, (known for known in choices if known not in study.indicators), study
            )
            raise MarkpyError(f"--at: there is no covariate or column {quote(name)}. {advice}")
        for word in words:
            if all(factor.level_of(word) is None for factor in factors.values()):
                known = dict.fromkeys(level for factor in factors.values() for level in factor.levels)
                raise MarkpyError(f"--at: the fit has no {name} {quote(word)}. It has: {listing(known)}.")
        for owner, factor in factors.items():
            wanted[owner] &= np.any([factor.codes == factor.level_of(word) for word in words], axis=0)
    return [real for real in common if wanted[real.keys["parameter"]][real.cells].any()]


def _of_parameters(
    common: list[CommonReal], parameters: Sequence[str], member: Member, moved: list[set[str]]
) -> list[CommonReal]:
    """Keep the parameters asked for, or else those that the grid moves, or else all."""
    names = [parameter.name for parameter in member.model.parameters]
    for name in parameters:
        if name not in names:
            raise MarkpyError(f"--parameter: there is no parameter {quote(name)}. {suggest(name, names)}")
    wanted = set(parameters) or set().union(*moved) or set(names)
    if not (kept := [real for real in common if real.keys["parameter"] in wanted]):
        raise MarkpyError(
            f"There is nothing to predict: no value of {listing(sorted(wanted))} is at those levels."
        )
    return kept
