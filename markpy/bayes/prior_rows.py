"""The priors in use, as a result shows them."""

import numpy as np

from markpy.bayes.coordinates import Coordinate
from markpy.bayes.densities import FAMILIES, is_on_link_scale, value_and_slope
from markpy.bayes.prior import Prior
from markpy.bayes.prior_keys import Claims
from markpy.bayes.result import PriorRow
from markpy.design.links import LINKS
from markpy.estimate.likelihood import Likelihood
from markpy.spec.priors import Density

# A flat prior on a probability has 0.29.
_INFORMATIVE_SD = 0.2


def prior_rows(likelihood: Likelihood, prior: Prior, claims: Claims) -> list[PriorRow]:
    model, design, rows = likelihood.model, likelihood.design, []
    for own in prior.coordinates:
        members = [other for other in prior.coordinates if other.mlogit_set == own.mlogit_set >= 0]
        if not members:
            rows.append(_single(own))
        elif own is members[0]:
            numbers = (*(other.density.arguments[0] for other in members), own.density.arguments[1])
            density = Density("dirichlet", numbers if len(set(numbers)) > 1 else numbers[:1])
            rows.append(
                PriorRow(
                    parameter=own.parameter,
                    label=own.label,
                    prior=str(density),
                    on="set",
                    default=own.is_default,
                )
            )
    for spread in prior.spreads:
        rows.append(
            PriorRow(
                parameter=design.betas[design.random_effects[spread.effect][0]].parameter or "",
                label=spread.effect,
                prior=str(spread.density),
                on="variance" if spread.is_of_variance else "sd",
                default=spread.is_default,
            )
        )
    if model.population and not likelihood.unseen:
        name, given = model.population, claims.population
        text = "flat" if given and given.density.family == "flat" else "1/N"
        rows.append(PriorRow(parameter=name, label=name, prior=text, on="population", default=not given))
    return rows


def _single(own: Coordinate) -> PriorRow:
    is_population = own.density.family in ("flat", "reciprocal")
    return PriorRow(
        parameter=own.parameter,
        label=own.label,
        prior="1/N" if own.density.family == "reciprocal" else str(own.density),
        on="population" if is_population else "link scale" if is_on_link_scale(own.density) else "value",
        default=own.is_default,
    )


def prior_notes(prior: Prior) -> list[str]:
    is_centred = any(own.is_default and not own.is_level for own in prior.coordinates)
    return is_centred * [
        "Where a default prior is on a beta, it is as if each numeric column of the formula had been centred "
        "and made uncorrelated with those before it. A prior in the spec is on the beta as it is reported."
    ]


def informed_parameters(prior: Prior) -> list[str]:
    """Those probabilities whose size the priors alone pin down."""
    levels = [own for own in prior.coordinates if own.is_level]
    vague = {own.parameter for own in levels if own.is_default or _prior_sd(prior, own) > _INFORMATIVE_SD}
    return [own.parameter for own in levels if own.parameter not in vague]


def _prior_sd(prior: Prior, own: Coordinate) -> float:
    link = LINKS.get(prior.design.reals[own.real].link or "")
    if link is None or own.density.family not in FAMILIES:
        return np.inf
    z = np.linspace(-40, 40, 8001)
    with np.errstate(all="ignore"):
        logs = FAMILIES[own.density.family].log_density(z, *own.density.arguments)[0]
        values = link.to_real(z) if is_on_link_scale(own.density) else value_and_slope(own.density, z)[0]
        return float(np.sqrt(np.cov(values, aweights=np.exp(logs - logs.max()), ddof=0)))
