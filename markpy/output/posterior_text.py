"""A posterior, or a ranking of several, as plain text."""

from collections.abc import Sequence
from itertools import groupby

from markpy.errors import listing
from markpy.output import text_layout
from markpy.output.text_layout import Facts, Parts, Table, fixed_point
from markpy.results.posterior import LooTable, Marginal, Posterior

_LEGEND = {
    "confounded": "the data can't separate it from other values, so the priors decide",
    "undefined": "this model and these data don't define it",
}


def format_posterior(posterior: Posterior) -> str:
    """Lay out a posterior as the text that `markpy sample` prints.

    Parameters
    ----------
    posterior : Posterior
        The result of `sample` or `load_posterior`.

    Returns
    -------
    str
        The sampler's diagnostics, the priors, the tables of posterior summaries and the predictive checks.

    Examples
    --------
    >>> print(markpy.format_posterior(markpy.sample("examples/two_stage.inp", type="cjs", draws=100)))
    Cormack-Jolly-Seber: Phi(~1) p(~1)
    ...
    Priors
    ...
    Posterior predictive checks
    ...
    """
    return posterior_parts(posterior).as_text(posterior.warnings)


def posterior_parts(posterior: Posterior) -> Parts:
    level, data = posterior.level, posterior.data
    reals = [([text_layout.real_label(row.label, row.subtracted)], row) for row in posterior.real_rows]
    tables: list[tuple[str, list[str], Sequence[tuple[list[str], Marginal]]]] = [
        ("Beta parameters", ["Beta"], [([row.label], row) for row in posterior.beta_rows]),
        (
            "Standard deviations of the random effects",
            ["Effect"],
            [([row.label], row) for row in posterior.sd_rows],
        ),
        (text_layout.real_title(data, posterior.report_at), ["Parameter"], reals),
        *text_layout.derived_layouts(posterior.derived_rows, posterior.quantities, data),
    ]
    shown = [_marginals(title, headings, rows, level) for title, headings, rows in tables if rows]
    statuses = {row.status for _, _, rows in tables for _, row in rows}
    notes = [f"{status}: {meaning}." for status, meaning in _LEGEND.items() if status in statuses]
    if any(row.statistic.startswith("misfit") for row in posterior.check_rows):
        notes.append(
            "misfit: it counts against the model only where few of the replicates are above the data."
        )
    return Parts(
        _summary(posterior), [_priors(posterior), *shown, _checks(posterior)], [*notes, *posterior.notes]
    )


def _summary(posterior: Posterior) -> Facts:
    sampler, loo = posterior.sampler, posterior.loo
    facts = {
        "Sampler": f"NUTS, {sampler.chains} chains of {sampler.draws} draws after {sampler.warmup} of "
        f"warm-up (seed {sampler.seed})",
        "Stages": "" if sampler.acceptance is None else f"2; the second accepted {sampler.acceptance:.1%}",
        "R-hat": f"at most {fixed_point(sampler.worst_rhat, 3)}",
        "ESS": f"at least {fixed_point(sampler.least_ess, 0)}, in the bulk and the tails",
        "Divergences": str(sampler.divergences),
        "Converged": "yes" if posterior.converged else "NO",
        "LOO": f"elpd {loo.elpd:.2f} (SE {loo.se:.2f}), with {loo.p_loo:.1f} effective parameters",
    }
    return text_layout.facts(f"{posterior.title}: {posterior.name}", posterior.data, facts)


def _priors(posterior: Posterior) -> Table:
    """Tabulate the priors, with one row for each run of values that share a prior."""
    rows = []
    runs = groupby(posterior.prior_rows, lambda row: (row.parameter, row.prior, row.on, row.default))
    for (_, prior, on, is_default), run in runs:
        labels = listing((row.label for row in run), limit=3, separator="; ")
        rows.append([prior, "default" if is_default else "spec", f"the {on} of {labels}"])
    return Table("Priors", ["Prior", "From", "On"], "<<<", rows)


def _marginals(
    title: str, headings: list[str], rows: Sequence[tuple[list[str], Marginal]], level: float
) -> Table:
    are_large = all(not row.median or abs(row.median) > 10 for _, row in rows)
    decimals = 2 if are_large else 4
    lines = [
        [
            *labels,
            *(
                text_layout.number(value, decimals)
                for value in (row.mean, row.sd, row.median, row.lcl, row.ucl)
            ),
            fixed_point(row.rhat, 3),
            fixed_point(row.ess_bulk, 0),
            "" if row.status == "estimated" else row.status,
        ]
        for labels, row in rows
    ]
    columns = [*headings, "Mean", "SD", "Median", *text_layout.limit_headings(level), "R-hat", "ESS", ""]
    return Table(title, columns, "<" * len(headings) + ">>>>>>><", lines)


def _checks(posterior: Posterior) -> Table:
    rows = [
        [
            row.statistic,
            *(f"{value:.6g}" for value in (row.observed, row.mean, row.lcl, row.ucl)),
            f"{row.p_value:.3f}",
        ]
        for row in posterior.check_rows
    ]
    headings = [
        "Statistic",
        "Data",
        "Replicates",
        *text_layout.limit_headings(posterior.level),
        "Share above",
    ]
    return Table("Posterior predictive checks", headings, "<>>>>>", rows)


def format_loo(table: LooTable) -> str:
    """Lay out a ranking of posteriors as the text that `markpy compare` prints.

    Parameters
    ----------
    table : LooTable
        The result of `compare` for posteriors.

    Returns
    -------
    str
        The models, with their expected log predictive densities.

    Examples
    --------
    >>> options = {"data": "examples/two_stage.inp", "type": "cjs", "draws": 100, "replicates": 0}
    >>> posteriors = [markpy.sample(set=formula, **options) for formula in ("p=~1", "p=~time")]
    >>> print(markpy.format_loo(markpy.compare(posteriors)))
    Leave-one-out cross-validation
    ...
    """
    return loo_parts(table).as_text(table.warnings)


def loo_parts(table: LooTable) -> Parts:
    rows = [
        [
            row.name,
            *(fixed_point(value, 2) for value in (row.elpd, row.se, row.p_loo, row.delta, row.delta_se)),
            row.source,
            "" if row.converged else "not converged",
        ]
        for row in table.model_rows
    ]
    headings = ["Model", "elpd", "SE", "p_loo", "Delta", "SE of delta", "From", ""]
    facts = text_layout.facts("Leave-one-out cross-validation", table.data, {})
    note = (
        "A higher elpd predicts a new animal better. A delta under 4, or under twice its SE, decides nothing."
    )
    return Parts(facts, [Table("Models", headings, "<>>>>><<", rows)], [note])
