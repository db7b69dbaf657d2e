"""The map from betas to real values, and from those to every cell of every parameter.

`features` is (feature, unit) throughout: the functions of the individual covariates that the design uses.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp, primitive

from markpy.arrays import Array
from markpy.blocks import gathered
from markpy.design.expressions import names_in
from markpy.design.features import feature_values
from markpy.design.labels import Keys
from markpy.design.links import LINKS, safe_exp
from markpy.design.parameters import COUNTS, Kind
from markpy.design.rows import Beta, FactoredMatrix

_RESOLUTION = 1e-14

PullBack = Callable[[Array], Array]
Cells = dict[str, Array]
"""Each parameter's values, along those of (time, cohort, stratum, tostratum, session, method, mixture) that
it has, and then unit.

The cohort axis has length 1 where nothing varies along it, and is left out where units have cohorts.
"""


@dataclass(frozen=True)
class Real:
    """One distinct value."""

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
    """None for a value found by subtraction."""
    mlogit_set: int | None = None
    fixed: float | None = None
    fixed_at: str = ""
    trivial: bool = False
    """The only cell of its set, and so 1 by definition."""


@dataclass(frozen=True)
class MlogitSets:
    """A member's value is share * exp(x) / (1 + the sum of exp(x) over its set)."""

    members: Array
    set_of: Array
    counts: Array
    """(set, member): how many times each member counts in the sum."""
    share: Array
    """What the fixed cells leave to each member's set."""


@dataclass(frozen=True)
class Remainders:
    """The values found by subtraction, which follow the others in `Design.reals`."""

    free_mass: Array
    counts: Array
    """(remainder, real): how many times each free real is subtracted."""
    can_be_negative: Array

    def left_by(self, linked: Array) -> Array:
        return self.free_mass[:, None] - self.counts @ linked


@primitive
def _values(betas: Array, design: "Design", features: Array, pull_backs: list[PullBack]) -> Array:
    values, pull_back = design.values_and_pull_back(betas, features)
    pull_backs.append(pull_back)
    return values


defvjp(_values, lambda _values, _betas, _design, _features, pull_backs: pull_backs[0])


@dataclass(frozen=True)
class Design:
    name: str
    notes: list[str]
    betas: list[Beta]
    reals: list[Real]
    matrix: FactoredMatrix
    covariates: tuple[str, ...]
    mlogit: MlogitSets
    remainders: Remainders
    index: dict[str, Array]
    """Each parameter's grid of positions in `reals`."""
    triangular: frozenset[str]
    """The parameters that have cohorts."""
    real_of_cell: dict[str, Array]
    """The same, cell by cell in MARK's order."""
    animals: tuple[float, ...] = ()
    """How many of each group are in the data, which says what a large count is."""

    def for_animals(self, animals: Iterable[float]) -> "Design":
        return replace(self, animals=tuple(animals))

    @cached_property
    def offsets(self) -> Array:
        """What is added to each real where it is shown. Groups that share one get the first's, as in MARK."""
        return np.array(
            [self.animals[own.first_group] if own.kind == "population" else 0.0 for own in self.reals]
        )

    @cached_property
    def row_of_real(self) -> Array:
        """Each one's place in a result's table, or -1 for a trivial one, which has none."""
        is_shown = np.array([not real.trivial for real in self.reals])
        return np.where(is_shown, np.cumsum(is_shown) - 1, -1)

    @cached_property
    def is_unbounded(self) -> Array:
        """Marks the reals that can exceed 1."""
        links = [LINKS.get(real.link or "") for real in self.reals]
        return np.array(
            [
                real.kind != "probability" and (real.fixed is not None or bool(link and link.can_exceed_one))
                for real, link in zip(self.reals, links, strict=True)
            ]
        )

    @cached_property
    def is_signed(self) -> Array:
        """(real, 1): marks those that can be negative."""
        return np.array([[real.kind == "location"] for real in self.reals])

    @cached_property
    def lowest(self) -> Array:
        """(real, 1)"""
        return np.where(self.is_signed, -np.inf, 0.0)

    @cached_property
    def link_units(self) -> Array:
        """(linked real, 1): the user's unit, where a link leaves it in the betas."""
        return np.where(self.is_signed, self._halfway, 1.0)[: self.matrix.layers.shape[1]]

    @cached_property
    def unitless_layers(self) -> Array:
        return self.matrix.layers / self.link_units if self.is_signed.any() else self.matrix.layers

    @cached_property
    def random_effects(self) -> dict[str, Array]:
        """The betas of each."""
        effects = np.array([beta.effect or "" for beta in self.betas])
        return {own: np.flatnonzero(effects == own) for own in dict.fromkeys(effects.tolist()) if own}

    @cached_property
    def acts(self) -> Array:
        """(linked real, beta): marks the betas in each one's linear predictor."""
        return np.count_nonzero(self.matrix.layers, axis=0) > 0

    @property
    def covariates_used(self) -> list[str]:
        named = {name for feature in self.matrix.features for name in names_in(feature)}
        return [name for name in self.covariates if name in named]

    @cached_property
    def is_constant(self) -> Array:
        """Marks the reals that no beta moves: the fixed ones, and those whose design rows are all 0."""
        moves: Array = np.count_nonzero(self.matrix.layers, axis=(0, 2)) > 0
        in_set = self.mlogit.counts @ moves[self.mlogit.members] > 0
        moves[self.mlogit.members] = in_set[self.mlogit.set_of]
        return ~np.concatenate([moves, self.remainders.counts @ moves > 0])

    @cached_property
    def sets_and_singles(self) -> list[Array]:
        """The reals of each set that sums to 1, and each other real alone."""
        counts = self.remainders.counts
        sets = [np.append(np.flatnonzero(own), counts.shape[1] + number) for number, own in enumerate(counts)]
        return [*np.flatnonzero(~counts.any(axis=0))[:, None], *sets]

    def features(self, covariates: Array) -> Array:
        return feature_values(self.matrix.features, self.covariates, covariates)

    def values(self, betas: Array, features: Array) -> Array:
        """Return every real's value, as (real, unit).

        `betas` can also be several points, (point, beta). The units are then repeated for each in turn.
        """
        return _values(betas, self, features, [])

    def values_and_pull_back(self, betas: Array, features: Array) -> tuple[Array, PullBack]:
        """The second turns a gradient in the values into one in the betas.

        Tracing these few steps would take longer than the rest of a small model's pass.
        """
        layers, sets, points = self.matrix.layers, self.mlogit, np.atleast_2d(betas)
        linear = ((layers @ points.T).reshape(len(layers), -1).T @ features).reshape(layers.shape[1], -1)
        values = np.empty((len(self.reals), linear.shape[1]))
        for link, reals in self._by_link.items():
            values[reals] = LINKS[link].to_real(linear[reals])
        odds = safe_exp(linear[sets.members])
        odds /= (1 + sets.counts @ odds)[sets.set_of]
        values[sets.members] = sets.share[:, None] * odds
        values[self._fixed[0]] = self._fixed[1]
        values[len(linear) :] = self.remainders.left_by(values[: len(linear)])

        def pull_back(by_value: Array) -> Array:
            by_linear = by_value[: len(linear)] - self.remainders.counts.T @ by_value[len(linear) :]
            for link, reals in self._by_link.items():
                by_linear[reals] *= LINKS[link].slope(linear[reals], values[reals])
            by_log = by_linear[sets.members] * values[sets.members]
            by_linear[sets.members] = by_log - odds * (sets.counts.T @ ((sets.counts > 0) @ by_log))
            by_linear[self._fixed[0]] = 0
            by_feature = features @ by_linear.reshape(-1, features.shape[1]).T
            by_row = by_feature.reshape(layers.shape[0] * layers.shape[1], len(points))
            return (by_row.T @ layers.reshape(len(by_row), layers.shape[2])).reshape(betas.shape)

        return values, pull_back

    def to_effective(self, values: Array) -> Array:
        """Return values as they act on the data, which is where to judge whether they are near 0 or 1.

        A yearly survival of 1e-8 is far from 0 in a study that samples every day.
        """
        return self.squashed(np.sign(values) * np.abs(values) ** self.powers)

    def from_effective(self, effective: Array) -> Array:
        share = np.where(self.is_signed, 2 * effective - 1, effective)
        room = np.maximum(1 - self.is_unbounded[:, None] * np.abs(share), _RESOLUTION)
        values = self._centre + share * self._halfway / room
        return np.sign(values) * np.abs(values) ** (1 / self.powers)

    def squashed(self, values: Array) -> Array:
        """Bring the values, (real, unit), that have no upper limit within 0 to 1, to judge all alike."""
        if not self.is_unbounded.any():
            return values
        offsets = values - self._centre
        shares = offsets / (self.is_unbounded[:, None] * anp.abs(offsets) + self._halfway)
        return (shares + self.is_signed) / (1 + self.is_signed)

    def squashing_slopes(self, values: Array) -> Array:
        reach = self.is_unbounded[:, None] * np.abs(values - self._centre) + self._halfway
        return self._halfway / (1 + self.is_signed) / reach**2

    def within_range(self, values: Array) -> Array:
        return np.clip(values, self.lowest, np.where(self.is_unbounded, np.inf, 1)[:, None])

    def is_within_range(self, values: Array) -> Array:
        """But for rounding. Some links leave 0 to 1 where the data had no animals."""
        return np.abs(values - self.within_range(values)) <= 1e-9

    def spread(self, values: Array) -> Array:
        """v (1 - v), or its like for values with no upper limit: the size of a slope that counts."""
        return np.where(self.is_signed, self._halfway, values * (1 - self.squashed(values)))

    @cached_property
    def starts(self) -> Array:
        """(real, 1): effective values."""
        return np.minimum(self.squashed(np.array([[real.start] for real in self.reals])), 1)

    @cached_property
    def powers(self) -> Array:
        return np.array([[real.power] for real in self.reals])

    @cached_property
    def _halfway(self) -> Array:
        is_count = self.is_unbounded & [real.kind in COUNTS for real in self.reals]
        scales = np.where(self.is_unbounded, [real.scale for real in self.reals], 1.0)
        return np.where(is_count, max(sum(self.animals) / 10, 1), scales)[:, None]

    @cached_property
    def _centre(self) -> Array:
        return np.array([[real.centre] for real in self.reals])

    def cells(self, values: Array, group: Array, cohort: Array | None = None) -> Cells:
        """Spread values, (real, unit), over the grid of each unit's group, and of its cohort if given."""
        groups, cells = group[:1] if (group == group[0]).all() else group, {}
        for name, index in self.index.items():
            if cohort is None or name not in self.triangular:
                own = index[groups]
            elif index.shape[2] > 1:
                own = index[group, :, np.minimum(cohort, index.shape[2] - 1)]
            else:
                # The axis has length 1, or 0 in a study too short for the parameter.
                own = index.sum(axis=2)[groups]
            cells[name] = gathered(values, own.transpose(*range(1, own.ndim), 0))
        return cells

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        """The reals that their links don't keep above 0, and those that they don't keep below 1."""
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
        """Return how far inside each limit the nearest unit is; negative outside."""
        negative, above_one = self.limits
        if not len(negative) + len(above_one):
            return np.empty(0)
        values = self.squashed(self.values(betas, features))
        return anp.min(anp.concatenate([values[negative], 1 - values[above_one]]), axis=1)

    def linear_predictors(self, values: Array) -> Array:
        """Invert the links, taking 0 and 1 as very near them. Fixed reals get 0."""
        highest = np.where(self.is_unbounded, 1e100, 1 - _RESOLUTION)[:, None]
        values = np.clip(values, self.lowest + 1e-100, highest)
        linear = np.zeros((self.matrix.layers.shape[1], values.shape[1]))
        for link, reals in self._by_link.items():
            linear[reals] = LINKS[link].to_linear(values[reals])
        members = values[self.mlogit.members]
        left_out = self.mlogit.share[:, None] - (self.mlogit.counts @ members)[self.mlogit.set_of]
        # Members that overfill their set can't be matched, so they keep only their proportions.
        left_out = np.where(left_out < -1e-9, 1e-3, np.maximum(left_out, _RESOLUTION))
        linear[self.mlogit.members] = np.log(members / left_out)
        return linear

    @cached_property
    def _by_link(self) -> dict[str, Array]:
        links = np.array([real.link if real.link and real.fixed is None else "" for real in self.reals])
        return {link: np.flatnonzero(links == link) for link in LINKS if link in links}

    @cached_property
    def _fixed(self) -> tuple[Array, Array]:
        reals = [index for index, real in enumerate(self.reals) if real.link and real.fixed is not None]
        values = np.array([self.reals[index].fixed for index in reals], dtype=float)
        return np.array(reals, dtype=np.intp), values[:, None]
