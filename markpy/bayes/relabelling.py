"""The classes of a mixture, numbered alike in every draw."""

from dataclasses import replace

import numpy as np

from markpy.bayes.nuts import Chains
from markpy.bayes.prior import Prior
from markpy.estimate.class_order import with_classes_in_order
from markpy.estimate.likelihood import Likelihood

_MOST_RENUMBERED = 0.01


def in_order(likelihood: Likelihood, prior: Prior, chains: Chains) -> tuple[Chains, list[str]]:
    """Where the priors treat the classes alike, this is the posterior under a constraint of order."""
    classed = {own.name for own in likelihood.model.parameters if "mixture" in own.axes}
    if not classed:
        return chains, []
    betas = chains.betas.copy()
    for at in np.ndindex(betas.shape[:2]):
        if (renumbered := with_classes_in_order(likelihood, betas[at])) is not None:
            betas[at] = renumbered
    share, given = (
        np.any(betas != chains.betas, axis=2).mean(),
        [own for own in prior.coordinates if own.parameter in classed],
    )
    is_doubtful = share > _MOST_RENUMBERED and any(
        len({str(own.density) for own in given if own.parameter == name}) > 1
        or any(
            len(set(own.density.arguments)) > 1
            for own in given
            if own.parameter == name and own.mlogit_set >= 0
        )
        for name in {own.parameter for own in given if not own.is_default}
    )
    return replace(chains, betas=betas), int(is_doubtful) * [
        f"In {share:.0%} of the draws the classes were out of order, and were renumbered. The priors differ "
        "between the classes, so in those draws each was on another class than its number says."
    ]
