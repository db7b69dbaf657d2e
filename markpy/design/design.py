"""The map from betas to real values, and from those to every cell of every parameter.

`features` is (feature, pattern) throughout: the functions of the individual covariates that the design uses.
The linked reals are those that have a row of the design matrix. They come first, and the remainders, which
are found by subtraction, follow them.

A real value is seen on three scales:

- Its own, on which it is reported and the model receives it.
- The unit scale, where a value with no upper limit is mapped into 0 to 1, as v / (v + scale). A probability
  is unchanged. One set of rules then finds the boundaries of probabilities, rates and counts alike.
- The effective scale, which is the unit scale of the value raised to its power. A yearly survival of 1e-8 is
  far from 0 in a study that samples every day, so this is where nearness to 0 or 1 is judged.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp, primitive

from markpy.design.formula.expressions import names_in
from markpy.design.labels import Keys
from markpy.design.links import LINKS, safe_exp
from markpy.design.matrix import Beta, FactoredMatrix, feature_values
from markpy.design.parameters import COUNTS, Kind
from markpy.numerics.arrays import Array
from markpy.numerics.blocks import gathered

# How near to 1 a probability can come before rounding swamps its distance from 1.
_RESOLUTION = 1e-14

VectorJacobianProduct = Callable[[Array], Array]
"""A vector-Jacobian product, which turns a gradient in the reals into one in the betas."""
Cells = dict[str, Array]
"""The values of each parameter's cells, by its name.

The axes are those of (time, cohort, stratum, tostratum, session, method, mixture) that the parameter has, and
then pattern. The cohort axis has length 1 where nothing varies along it, and is left out where each pattern
belongs to one cohort.
"""


@dataclass(frozen=True)
class Real:
    """A real parameter: one distinct value, which may fill many cells. Most fields are its `Parameter`'s."""

    parameter: str
    label: str
    keys: Keys
    start: float
    power: float
    centre: float
    scale: float
    kind: Kind
    first_group: int
    link: str | None = None
    """This is None for a value found by subtraction."""
    mlogit_set: int | None = None
    clogit: tuple[int, int] | None = None
    fixed: float | None = None
    fixed_at: str = ""
    trivial: bool = False
    """Whether it is the only cell of a set that sums to 1, and so 1 by definition."""


@dataclass(frozen=True)
class MlogitSets:
    """The sets of reals that share a multinomial logit link.

    A member's value is share * exp(x) / (1 + the sum of exp(x) over its set), where x is its linear
    predictor. A clogit set is one of these too, but that value is the member's rise over the one before it.
    """

    members: Array
    """(member,): the index in `Design.reals` of each free real that has the mlogit or clogit link."""
    set_of: Array
    """(member,): the set that each is in."""
    counts: Array
    """(set, member): how many times each member counts in the sum."""
    share: Array
    """(member,): 1 minus the fixed values of its set."""


@dataclass(frozen=True)
class Remainders:
    """The values found by subtraction, which follow the others in `Design.reals`."""

    free_mass: Array
    """(remainder,): 1 minus the fixed values of its set."""
    counts: Array
    """(remainder, real): how many times each free real is subtracted."""
    can_be_negative: Array
    """(remainder,): true where the links don't keep it at or above 0."""

    def values_given(self, linked: Array) -> Array:
        """Return the remainders, (remainder, pattern), given the values of the linked reals."""
        return self.free_mass[:, None] - self.counts @ linked


@dataclass(frozen=True)
class Design:
    """A design matrix with its links and fixed values, and the cells that each real value fills."""

    name: str
    notes: list[str]
    betas: list[Beta]
    reals: list[Real]
    matrix: FactoredMatrix
    covariates: tuple[str, ...]
    mlogit: MlogitSets
    clogit_sets: tuple[Array, ...]
    """The indices in `reals` of each clogit set's members, from the lowest value to the highest."""
    remainders: Remainders
    index: dict[str, Array]
    """For each parameter, each cell's index in `reals`, laid out by `Parameter.to_grid`."""
    triangular: frozenset[str]
    """The names of the parameters that have a cohort axis."""
    real_of_cell: dict[str, Array]
    """The same indices as in `index`, but flat and in MARK's order."""
    animals: tuple[float, ...] = ()
    """The number of animals in the data, by group. It sets the scale of the reals that are counts."""

    def for_animals(self, animals: Iterable[float]) -> "Design":
        return replace(self, animals=tuple(animals))

    # From betas to cells, and back.

    def features(self, covariates: Array) -> Array:
        """Turn covariates, (animal, covariate), into (feature, animal)."""
        return feature_values(self.matrix.features, self.covariates, covariates)

    def values(self, betas: Array, features: Array) -> Array:
        """Return every real's value, as (real, pattern). autograd can differentiate this.

        `betas` can also be several points, (point, beta). The patterns are then repeated for each in turn.
        """
        return _values(betas, self, features, [])

    def values_and_vjp(self, betas: Array, features: Array) -> tuple[Array, VectorJacobianProduct]:
        """Return the result of `values`, and its vector-Jacobian product.

        The derivative is written out, since autograd's tracing of these few steps would take longer than the
        rest of a small model's likelihood.
        """
        layers, sets, points = self.matrix.layers, self.mlogit, np.atleast_2d(betas)
        linear = ((layers @ points.T).reshape(len(layers), -1).T @ features).reshape(layers.shape[1], -1)
        values = np.empty((len(self.reals), linear.shape[1]))
        for link, reals in self._by_link.items():
            values[reals] = LINKS[link].to_real(linear[reals])
        softmax = safe_exp(linear[sets.members])
        softmax /= (1 + sets.counts @ softmax)[sets.set_of]
        values[sets.members] = sets.share[:, None] * softmax
        for reals in self.clogit_sets:
            # Rounding can take the sum just past 1.
            values[reals] = np.minimum(np.cumsum(values[reals], axis=0), 1)
        values[self._fixed[0]] = self._fixed[1]
        values[len(linear) :] = self.remainders.values_given(values[: len(linear)])

        def vjp(d_values: Array) -> Array:
            d_linear = d_values[: len(linear)] - self.remainders.counts.T @ d_values[len(linear) :]
            for link, reals in self._by_link.items():
                d_linear[reals] *= LINKS[link].slope(linear[reals], values[reals])
            for reals in self.clogit_sets:
                d_linear[reals[::-1]] = np.cumsum(d_linear[reals[::-1]], axis=0)
            d_logs = d_linear[sets.members] * (sets.share[:, None] * softmax)
            d_linear[sets.members] = d_logs - softmax * (sets.counts.T @ ((sets.counts > 0) @ d_logs))
            d_linear[self._fixed[0]] = 0
            d_by_feature = features @ d_linear.reshape(-1, features.shape[1]).T
            d_by_row = d_by_feature.reshape(layers.shape[0] * layers.shape[1], len(points))
            return (d_by_row.T @ layers.reshape(len(d_by_row), layers.shape[2])).reshape(betas.shape)

        return values, vjp

    def cells(self, values: Array, group: Array, cohort: Array | None = None) -> Cells:
        """Copy values, (real, pattern), into each parameter's cells.

        `group` gives each pattern's group, and `cohort` its cohort if it has just one.
        """
        groups, cells = group[:1] if (group == group[0]).all() else group, {}
        for name, index in self.index.items():
            if cohort is None or name not in self.triangular:
                reals = index[groups]
            elif index.shape[2] > 1:
                reals = index[group, :, np.minimum(cohort, index.shape[2] - 1)]
            else:
                # The axis has length 1, or 0 in a study too short for the parameter.
                reals = index.sum(axis=2)[groups]
            cells[name] = gathered(values, reals.transpose(*range(1, reals.ndim), 0))
        return cells

    def linear_predictors(self, values: Array) -> Array:
        """Apply the links to values, (real, pattern), taking 0 and 1 as very near them. Fixed reals get 0."""
        highest = np.where(self.is_unbounded, 1e100, 1 - _RESOLUTION)[:, None]
        values = np.clip(values, self.lowest + 1e-100, highest)
        linear = np.zeros((self.matrix.layers.shape[1], values.shape[1]))
        for link, reals in self._by_link.items():
            linear[reals] = LINKS[link].to_linear(values[reals])
        for reals in self.clogit_sets:
            # A fall can't be matched, so it becomes a tie.
            rises = np.diff(np.maximum.accumulate(values[reals]), axis=0, prepend=0)
            values[reals] = np.maximum(rises, _RESOLUTION * values[reals])
        members = values[self.mlogit.members]
        reference = self.mlogit.share[:, None] - (self.mlogit.counts @ members)[self.mlogit.set_of]
        # Members that overfill their set can't be matched, so they keep only their proportions.
        reference = np.where(reference < -1e-9, 1e-3, np.maximum(reference, _RESOLUTION))
        linear[self.mlogit.members] = np.log(members / reference)
        return linear

    @cached_property
    def _by_link(self) -> dict[str, Array]:
        """The indices of the free reals under each link other than mlogit and clogit."""
        links = np.array([real.link if real.link and real.fixed is None else "" for real in self.reals])
        return {link: np.flatnonzero(links == link) for link in LINKS if link in links}

    @cached_property
    def _fixed(self) -> tuple[Array, Array]:
        """The indices of the linked reals that are fixed, and their values as a column."""
        reals = [index for index, real in enumerate(self.reals) if real.link and real.fixed is not None]
        values = np.array([self.reals[index].fixed for index in reals], dtype=float)
        return np.array(reals, dtype=np.intp), values[:, None]

    # The order within clogit sets.

    @cached_property
    def of_rises(self) -> "Design":
        """The same design, but the value of a clogit member is its rise over the one before it.

        Subtracting neighbours instead would lose the digits of a small rise.
        """
        return replace(self, clogit_sets=())

    @cached_property
    def neighbours(self) -> Array:
        """(2, pair): the lower and the higher real of each pair that are adjacent in a clogit set."""
        pairs = [np.array([reals[:-1], reals[1:]]) for reals in self.clogit_sets]
        return np.hstack([np.empty((2, 0), dtype=np.intp), *pairs])

    def distance_to_tie(self, values: Array) -> Array:
        """Return how far each value, (real, pattern), is above the one before it in its clogit set.

        That is on the effective scale, and is infinite where there is none before it.
        """
        lower, higher = self.neighbours
        distances, powers = np.full(values.shape, np.inf), self.powers[higher]
        distances[higher] = values[higher] ** powers - values[lower] ** powers
        return distances

    def strictly_ordered(self, values: Array) -> Array:
        """Return values, (real, pattern), with each clogit set sorted and spread a little, to start from."""
        values, logit = values.copy(), LINKS["logit"]
        for reals in self.clogit_sets:
            centre = logit.to_linear(np.clip(values[reals].mean(axis=0), 1e-100, 1 - 1e-6))
            ramp = logit.to_real(centre + np.linspace(-1, 1, len(reals))[:, None])
            values[reals] = 0.8 * np.sort(values[reals], axis=0) + 0.2 * ramp
        return values

    # What depends on what.

    @cached_property
    def depends_on_beta(self) -> Array:
        """(linked real, beta): true where the beta is in the real's linear predictor."""
        return np.count_nonzero(self.matrix.layers, axis=0) > 0

    @cached_property
    def is_constant(self) -> Array:
        """(real,): true for those that depend on no beta, being fixed or having design rows of 0."""
        varies: Array = np.count_nonzero(self.matrix.layers, axis=(0, 2)) > 0
        in_set = self.mlogit.counts @ varies[self.mlogit.members] > 0
        varies[self.mlogit.members] = in_set[self.mlogit.set_of]
        return ~np.concatenate([varies, self.remainders.counts @ varies > 0])

    @property
    def covariates_used(self) -> list[str]:
        named = {name for feature in self.matrix.features for name in names_in(feature)}
        return [name for name in self.covariates if name in named]

    @cached_property
    def random_effects(self) -> dict[str, Array]:
        """The indices of the betas that are the levels of each random effect."""
        effects = np.array([beta.effect or "" for beta in self.betas])
        return {name: np.flatnonzero(effects == name) for name in dict.fromkeys(effects.tolist()) if name}

    @cached_property
    def sets_and_singles(self) -> list[Array]:
        """The reals in groups: each real that is in no set, each set that sums to 1, and each clogit set."""
        counts = self.remainders.counts
        sets = [np.append(np.flatnonzero(row), counts.shape[1] + number) for number, row in enumerate(counts)]
        singles = np.setdiff1d(np.flatnonzero(~counts.any(axis=0)), self.neighbours)
        return [*singles[:, None], *sets, *self.clogit_sets]

    # The limits of the reals.

    @cached_property
    def is_unbounded(self) -> Array:
        """(real,): true for those that have no upper limit."""
        links = [LINKS.get(real.link or "") for real in self.reals]
        return np.array(
            [
                real.kind != "probability" and (real.fixed is not None or bool(link and link.can_exceed_one))
                for real, link in zip(self.reals, links, strict=True)
            ]
        )

    @cached_property
    def is_signed(self) -> Array:
        """(real, 1): true for those that can be negative."""
        return np.array([[real.kind == "location"] for real in self.reals])

    @cached_property
    def lowest(self) -> Array:
        """(real, 1): the lower limit of each."""
        return np.where(self.is_signed, -np.inf, 0.0)

    def within_range(self, values: Array) -> Array:
        """Clip values, (real, pattern), to their limits."""
        return np.clip(values, self.lowest, np.where(self.is_unbounded, np.inf, 1)[:, None])

    def is_within_range(self, values: Array) -> Array:
        """Mark the values that are within their limits, allowing for rounding.

        The log and identity links can give a probability outside 0 to 1 at covariates that no animal had.
        """
        return np.abs(values - self.within_range(values)) <= 1e-9

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        """The indices of the reals that their links don't keep above 0, and of those not kept below 1."""
        negative = [
            reals[~self.is_signed[reals, 0]]
            for link, reals in self._by_link.items()
            if LINKS[link].can_be_negative
        ]
        negative.append(self.matrix.layers.shape[1] + np.flatnonzero(self.remainders.can_be_negative))
        above_one = [
            reals[~self.is_unbounded[reals]]
            for link, reals in self._by_link.items()
            if LINKS[link].can_exceed_one
        ]
        return np.concatenate(negative), np.concatenate([np.empty(0, dtype=np.intp), *above_one])

    def slack(self, betas: Array, features: Array) -> Array:
        """Return the slack in the constraint on each real in `limits`, at the pattern where it is least.

        It is on the unit scale, and is negative where the constraint is broken.
        """
        negative, above_one = self.limits
        if not len(negative) + len(above_one):
            return np.empty(0)
        values = self.to_unit_scale(self.values(betas, features))
        return anp.min(anp.concatenate([values[negative], 1 - values[above_one]]), axis=1)

    # The unit and effective scales.

    def to_unit_scale(self, values: Array) -> Array:
        """Map values, (real, pattern), to the unit scale."""
        if not self.is_unbounded.any():
            return values
        deviations = values - self._centres
        ratios = deviations / (self.is_unbounded[:, None] * anp.abs(deviations) + self._scales)
        return (ratios + self.is_signed) / (1 + self.is_signed)

    def unit_scale_derivatives(self, values: Array) -> Array:
        """Return the derivative of `to_unit_scale` at these values."""
        denominator = self.is_unbounded[:, None] * np.abs(values - self._centres) + self._scales
        return self._scales / (1 + self.is_signed) / denominator**2

    def to_effective(self, values: Array) -> Array:
        """Map values, (real, pattern), to the effective scale."""
        return self.to_unit_scale(np.sign(values) * np.abs(values) ** self.powers)

    def from_effective(self, effective: Array) -> Array:
        """Map values, (real, pattern), back from the effective scale."""
        ratio = np.where(self.is_signed, 2 * effective - 1, effective)
        gap = np.maximum(1 - self.is_unbounded[:, None] * np.abs(ratio), _RESOLUTION)
        values = self._centres + ratio * self._scales / gap
        return np.sign(values) * np.abs(values) ** (1 / self.powers)

    def spread(self, values: Array) -> Array:
        """Return v (1 - v), or its analogue for a value with no upper limit.

        This is how fast a value changes with its logit or log, and so a yardstick for its other derivatives.
        """
        return np.where(self.is_signed, self._scales, values * (1 - self.to_unit_scale(values)))

    @cached_property
    def starts(self) -> Array:
        """(real, 1): the starting values, on the effective scale."""
        return np.minimum(self.to_unit_scale(np.array([[real.start] for real in self.reals])), 1)

    @cached_property
    def powers(self) -> Array:
        """(real, 1): the power to which the model raises each value."""
        return np.array([[real.power] for real in self.reals])

    @cached_property
    def link_units(self) -> Array:
        """(linked real, 1): the typical size of a linear predictor that is in the user's units, or else 1."""
        return np.where(self.is_signed, self._scales, 1.0)[: self.matrix.layers.shape[1]]

    @cached_property
    def unitless_layers(self) -> Array:
        """The layers of the design matrix, with each row divided by its `link_units`."""
        return self.matrix.layers / self.link_units if self.is_signed.any() else self.matrix.layers

    @cached_property
    def _scales(self) -> Array:
        """(real, 1): the scale of each unbounded value, which for a count is a tenth of the animals seen."""
        is_count = self.is_unbounded & [real.kind in COUNTS for real in self.reals]
        scales = np.where(self.is_unbounded, [real.scale for real in self.reals], 1.0)
        return np.where(is_count, max(sum(self.animals) / 10, 1), scales)[:, None]

    @cached_property
    def _centres(self) -> Array:
        return np.array([[real.centre] for real in self.reals])

    # Reporting.

    @cached_property
    def offsets(self) -> Array:
        """(real,): what is added to each for reporting, which for a population is the animals seen.

        Groups that share a real get the first group's number, as in MARK.
        """
        return np.array(
            [self.animals[real.first_group] if real.kind == "population" else 0.0 for real in self.reals]
        )

    @cached_property
    def row_of_real(self) -> Array:
        """(real,): each one's row in a result's table, or -1 for a trivial one, which has none."""
        is_shown = np.array([not real.trivial for real in self.reals])
        return np.where(is_shown, np.cumsum(is_shown) - 1, -1)


@primitive
def _values(betas: Array, design: Design, features: Array, saved: list[VectorJacobianProduct]) -> Array:
    values, vjp = design.values_and_vjp(betas, features)
    saved.append(vjp)
    return values


defvjp(_values, lambda _values, _betas, _design, _features, saved: saved[0])
