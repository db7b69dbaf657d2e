"""The warnings of a fit: failed convergence, local optima, confounding and boundary estimates."""

from collections.abc import Sequence

from markpy.errors import listing, plural
from markpy.likelihood.likelihood import Likelihood
from markpy.numerics.arrays import Array
from markpy.results.fit import BetaRow, ConfoundedSet, DerivedRow, RealRow, Starts


def convergence_warning(iterations: int, max_iterations: int) -> str:
    if max_iterations == 0:
        return "The model was evaluated at the starting values, which are not a maximum."
    advice = (
        "Raise --max-iter." if iterations >= max_iterations else "Simplify the model, or try more --starts."
    )
    return f"The fit did not converge in {plural(iterations, 'iteration')}: don't use these numbers. {advice}"


def starts_warnings(starts: Starts, neg2lnl: float) -> list[str]:
    if not starts.worse:
        return []
    doubt = " So few did that a better value may exist: try more --starts." if starts.is_doubtful else ""
    return [
        f"The starts disagree: {starts.reached} of {starts.tried} reached the best -2lnL, {neg2lnl:.2f}, and "
        f"others stopped at {listing((f'{value:.2f}' for value in starts.worse), limit=4)}.{doubt}"
    ]


def estimability_warnings(
    confounded: list[ConfoundedSet], beta: list[BetaRow], real: list[RealRow], derived: list[DerivedRow]
) -> list[str]:
    warnings = [
        f"Confounded with each other, so not estimable: {listing(members.parameters, limit=12)}. The data "
        f"identify only {plural(members.rank, 'combination')} of them. Constrain or fix some."
        for members in confounded
        if members.rank
    ]
    if unknown := [label for members in confounded if not members.rank for label in members.parameters]:
        warnings.append(
            f"The data say nothing about these, so they are not estimable: {listing(unknown, limit=12)}. "
            "Constrain or fix them."
        )
    if not confounded and (labels := _labels(real, "confounded") or _labels(beta, "confounded")):
        warnings.append(f"The data can't identify these, and other values fit equally well: {labels}.")
    if quantities := _quantities(derived, "confounded"):
        warnings.append(f"These depend on confounded parameters, and are not estimable: {quantities}.")
    if on_boundary := _labels(real, "boundary"):
        offer = "" if any(row.profiled for row in real) else " --profile gives them intervals."
        warnings.append(
            f"On the boundary, so without a standard error: {on_boundary}. "
            f"The other errors treat them as known.{offer}"
        )
    if quantities := "; ".join(filter(None, (_labels(real, "unbounded"), _quantities(derived, "unbounded")))):
        warnings.append(
            f"No finite estimate of {quantities}: the likelihood keeps rising as detection falls to 0, "
            "as it does when too few animals are seen again."
        )
    no_interval = [row for row in derived if row.se and row.lcl is None and not row.profiled]
    if quantities := _quantities(no_interval, "estimated"):
        warnings.append(
            f"These are no more than the number of animals seen, and so have no interval: {quantities}. "
            "The model may fit poorly there."
        )
    return warnings


def tie_warnings(likelihood: Likelihood, betas: Array) -> list[str]:
    """Name the neighbours in clogit sets whose estimates are equal."""
    design = likelihood.design
    distances = design.distance_to_tie(design.values(betas, likelihood.representative_features))
    ties = [
        f"{design.reals[lower].label} = {design.reals[higher].label}"
        for lower, higher in design.neighbours.T
        if distances[higher].max() <= likelihood.boundary_width
    ]
    if not ties:
        return []
    return [
        f"Tied by the cumulative logit: {listing(ties, limit=12)}. The errors treat the ties as known, and "
        "profile intervals don't. Unless 'npar' is set, each tied value counts as a parameter, where MARK "
        "counts them as one."
    ]


def _labels(rows: Sequence[BetaRow | RealRow], status: str) -> str:
    return listing((row.label for row in rows if row.status == status), limit=12)


def _quantities(rows: list[DerivedRow], status: str) -> str:
    """List the derived quantities that have this status, each with the times at which it does."""
    times: dict[str, list[float]] = {}
    for row in rows:
        if row.status == status:
            times.setdefault(row.quantity, []).extend([] if row.time is None else [row.time])
    return "; ".join(
        f"{quantity} at time {listing(sorted(set(its_times)))}" if its_times else quantity
        for quantity, its_times in times.items()
    )
