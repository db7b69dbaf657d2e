"""The classes of a mixture in one order. Any order fits as well, and an average needs them to agree."""

import numpy as np

from markpy.arrays import Array
from markpy.design.inverse import nearest_betas
from markpy.estimate.likelihood import Likelihood

_SAME = 1e-6


def with_classes_in_order(likelihood: Likelihood, betas: Array) -> Array | None:
    """Return the betas of the same fit with its classes renumbered, if need be and the design allows."""
    model, design, probes = likelihood.model, likelihood.design, likelihood.probes
    order = model.class_order(likelihood.cells(betas, likelihood.typical))
    if order == sorted(order):
        return None
    source = np.arange(len(design.reals))
    for parameter in (own for own in model.parameters if "mixture" in own.axes):
        reals = design.real_of_cell[parameter.name].reshape(parameter.shape)
        source[reals] = reals.take(order, axis=parameter.axis("mixture"))
    wanted = design.linear_predictors(design.values(betas, probes)[source])
    change = wanted - (design.matrix.layers @ betas).T @ probes
    renumbered = betas + nearest_betas(design, probes, likelihood.scaling[0], change)
    return (
        renumbered if abs(likelihood.feasible_value(renumbered) - likelihood.value(betas)) < _SAME else None
    )
