"""The names in a formula that differ between animals, each as a function of the numeric covariates."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from markpy.arrays import Array
from markpy.data.study import Study
from markpy.design.expressions import (
    ONE,
    Call,
    Constant,
    Expression,
    ExpressionError,
    Name,
    balanced_sum,
    evaluate,
)
from markpy.design.parameters import Factor
from markpy.design.variables import entries_by_level, numbers_or_none, require_levels
from markpy.errors import listing, quote
from markpy.spec.schema import Spec
from markpy.spec.variables import Bins, Lookup, variables_of

Indicators = dict[str, Expression]
"""For each level of a factor, what is 1 for the animals that have it and 0 for the rest."""


@dataclass
class Individual:
    numbers: dict[str, Expression] = field(default_factory=dict)
    factors: dict[str, Indicators] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [*self.numbers, *self.factors]

    def resolved(self, tree: Expression) -> Expression:
        """Rewrite the tree so that, of these names, it has only the numeric covariates."""
        if isinstance(tree, Name) and tree.name in self.factors:
            level = next(iter(self.factors[tree.name]))
            raise ExpressionError(
                f"{tree} has labels, which can only be compared with quoted labels, "
                f"as in I({tree} == {level!r})."
            )
        if not isinstance(tree, Call):
            return self.numbers.get(tree.name, tree) if isinstance(tree, Name) else tree
        for one, other in (tree.arguments, tree.arguments[::-1]) if tree.function in ("==", "!=") else ():
            if isinstance(one, Name) and one.name in self.factors and isinstance(other, Constant):
                levels = self.factors[one.name]
                level = other.value if isinstance(other.value, str) else str(other)
                if level not in levels:
                    raise ExpressionError(f"{one} is never {other}. It can be: {listing(map(repr, levels))}.")
                return levels[level] if tree.function == "==" else Call("-", (ONE, levels[level]))
        return Call(tree.function, tuple(map(self.resolved, tree.arguments)))


def _of_levels(indicators: dict[str, str | None]) -> Indicators:
    """The first level has no indicator of its own, and is what the others leave."""
    first = Call("-", (ONE, balanced_sum([Name(name) for name in indicators.values() if name])))
    return {level: Name(name) if name else first for level, name in indicators.items()}


def with_text_series(
    individual: Individual, series: dict[str, Factor], study: Study
) -> tuple[Individual, dict[str, Factor]]:
    """Make each series of text a factor, whose indicators are series of numbers."""
    factors, numeric = dict(individual.factors), {}
    for stem, columns in series.items():
        if not columns.levels or columns.levels[0] not in study.categories:
            numeric[stem] = columns
            continue
        # No formula can spell these names.
        levels = study.categories[columns.levels[0]]
        stand_ins = {level: indicator and f"{stem}={level}" for level, indicator in levels.items()}
        factors[stem] = _of_levels(stand_ins)
        for level, name in stand_ins.items():
            if name:
                indicators = tuple(study.categories[column][level] for column in columns.levels)
                numeric[name] = Factor(indicators, columns.codes)
    return Individual(individual.numbers, factors), numeric


def individual_names(study: Study, spec: Spec, covariates: Array) -> Individual:
    """`covariates`, (animal, covariate), must all fall within any bins."""
    own = Individual({name: Name(name) for name in study.covariates})
    for name, indicators in study.categories.items():
        own.factors[name] = _of_levels(indicators)
    # A heading such as MASS can be written in lower case.
    for name in own.names:
        if name.lower() not in (*own.names, *spec.variables, *study.factors, *study.unusable):
            if name in own.factors:
                own.factors[name.lower()] = own.factors[name]
            else:
                own.numbers[name.lower()] = own.numbers[name]
    values = dict(zip(study.covariates, covariates.T, strict=True))
    for name, variable in variables_of(spec).items():
        if variable.source not in own.names or len(variable.sources) > 1:
            continue
        if variable.source in ("age", "time", "cohort", "group", "stratum"):
            raise spec.error(("variables", name), clash(variable.source))
        if isinstance(variable, Bins):
            own.factors[name] = _binned(name, variable, own, values, spec)
        else:
            _add_recoded(name, variable, own, study, spec)
    return own


def clash(name: str) -> str:
    return (
        f"{quote(name)} is both a design column and a covariate in the data. Rename the covariate, "
        "or to ignore it, list the others under 'data: covariates'."
    )


def _binned(name: str, bins: Bins, own: Individual, values: dict[str, Array], spec: Spec) -> Indicators:
    if bins.source in own.factors:
        raise spec.error(("variables", name, "from"), f"{bins.source} has labels, and bins need numbers.")
    number, low, high = own.numbers[bins.source], bins.edges[0], bins.edges[-1]
    found = np.atleast_1d(evaluate(number, values))
    if np.any((found < low) | (found > high)):
        raise spec.error(
            ("variables", name, "bins"),
            f"{bins.source} runs from {found.min():.15g} to {found.max():.15g} in the data. Widen the bins.",
        )

    def between(low: float, high: float, has_low: bool, has_high: bool) -> Expression:
        tests = [(low, "ge" if has_low else "gt"), (high, "le" if has_high else "lt")]
        calls = [Call(test, (number, Constant(edge))) for edge, test in tests if math.isfinite(edge)]
        return Call("*", tuple(calls)) if len(calls) == 2 else calls[0] if calls else ONE

    # Past the outer edges this is 0/0, so that a prediction there is undefined, and not the first bin's.
    inside = between(low, high, True, True)
    marks = [
        between(*edges, *ends) for edges, ends in zip(pairwise(bins.edges), bins.ends_included, strict=True)
    ]
    marks = marks if inside == ONE else [Call("/", (mark, inside)) for mark in marks]
    return dict(zip(bins.labels, marks, strict=True))


def _add_recoded(name: str, lookup: Lookup, own: Individual, study: Study, spec: Spec) -> None:
    if lookup.source not in own.factors:
        raise spec.error(
            lookup.path, f"{lookup.source} is a number. Use 'bins', or list it under 'data: factors'."
        )
    marks = own.factors[lookup.source]
    factor = Factor(tuple(marks), np.arange(len(marks)))
    require_levels(lookup, [factor], study, spec)
    entries = dict(zip(marks, entries_by_level(lookup, factor, study) or (), strict=True))
    if missing := [level for level, entry in entries.items() if not isinstance(entry, str)]:
        raise spec.error(
            ("variables", name),
            f"there is no value for {lookup.source} {listing(missing)}. Add it, or a 'default'.",
        )
    words = [word for word in lookup.words if word in entries.values()]
    merged = {
        word: balanced_sum([marks[level] for level in marks if entries[level] == word]) for word in words
    }
    if (numbers := numbers_or_none(name, words, spec)) is None:
        own.factors[name] = merged
    else:
        terms = zip(numbers, merged.values(), strict=True)
        own.numbers[name] = balanced_sum([Call("*", (Constant(number), mark)) for number, mark in terms])
