"""A prior in the spec, as a Dirichlet over one mlogit set."""

import numpy as np

from markpy.bayes.densities import is_on_link_scale
from markpy.bayes.prior_keys import Claims, Given
from markpy.errors import plural, quote
from markpy.estimate.likelihood import Likelihood
from markpy.spec.priors import Density

_FLAT = (Density("uniform", (0, 1)), Density("flat"), Density("dirichlet", (1,)))


def given_for_set(members: list[int], claims: Claims) -> Given | None:
    """The prior of any member stands for the whole set, and the most particular key wins."""
    givens = [claims.reals[own] for own in members if own in claims.reals]
    if not givens:
        return None
    given = max(givens, key=lambda own: own.rank)
    for other in (own for own in givens if own.rank == given.rank and own.density != given.density):
        raise other.error(f"{quote(given.key)} is in the same set, which has one prior. Keep one of them.")
    if is_on_link_scale(given.density):
        raise given.error("on the mlogit scale, put this prior on a beta, or on the whole parameter.")
    return given


def concentrations(likelihood: Likelihood, real: int, members: list[int], given: Given) -> tuple[float, ...]:
    """Those of one member, and of the value found by subtraction."""
    if given.density in _FLAT and not given.concentrations:
        return 1, 1
    design, (family, numbers) = likelihood.design, given.density
    name = design.reals[real].parameter
    parameter, of_cell = likelihood.model.parameter(name), design.real_of_cell[name]
    cells = next((own for own in parameter.sets if real in of_cell[own]), np.empty(0, dtype=np.intp))
    is_left = parameter.subtracted[cells]
    if sorted(of_cell[cells[~is_left & ~design.is_constant[of_cell[cells]]]]) != members:
        raise given.error(f"this needs a value of {name} for each cell of a set, and some are tied together.")
    if family == "beta" and len(members) == 1:
        return numbers
    if family != "dirichlet":
        raise given.error(f"{plural(len(members) + 1, 'value')} of {name} sum to 1, so use dirichlet.")
    if not given.concentrations and len(numbers) not in (1, len(cells)):
        raise given.error(f"give one number, or one for each of the {len(cells)} cells of a set.")
    each = given.concentrations[name][cells] if given.concentrations else np.resize(numbers, len(cells))
    return float(each[of_cell[cells] == real][0]), float(each[is_left][0])
