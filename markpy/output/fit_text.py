"""A fit as the tables that a MARK user expects."""

from markpy.errors import plural
from markpy.estimate.criteria import criterion_name
from markpy.estimate.result import Fit
from markpy.output import layout
from markpy.output.layout import Facts, Parts, Table


def format_fit(fit: Fit) -> str:
    """Return the summary and every table as plain text."""
    return fit_parts(fit).as_text(fit.warnings)


def fit_parts(fit: Fit) -> Parts:
    derived = layout.derived_tables(fit.derived_rows, fit.quantities, fit.data, fit.level)
    notes = [*layout.legend((*fit.beta_rows, *fit.real_rows, *fit.derived_rows)), *fit.notes]
    return Parts(_summary(fit), [_betas(fit), _reals(fit), *derived], notes)


def _summary(fit: Fit) -> Facts:
    starts, is_adjusted = fit.starts, fit.chat != 1
    facts = {
        "-2lnL": f"{fit.neg2lnl:.4f}",
        "Parameters": f"{fit.npar}, from {plural(fit.nbeta, 'beta')}",
        "Sample size": f"{fit.ess:.10g}",
        "c-hat": f"{fit.chat:g}, which multiplies every variance" if is_adjusted else "",
        criterion_name(fit.chat): layout.fixed_point(fit.aicc, 4),
        "QDeviance" if is_adjusted else "Deviance": layout.fixed_point(fit.deviance, 4),
        "Converged": f"{'yes' if fit.converged else 'NO'}, after {plural(fit.iterations, 'iteration')}",
        "Starts": f"{starts.reached} of {starts.tried} reached the best value (seed {starts.seed})"
        if starts.tried > 1
        else "1",
    }
    return layout.facts(f"{fit.title}: {fit.name}", fit.data, facts)


def _betas(fit: Fit) -> Table:
    rows = [([f"{number:>3}", row.label], row) for number, row in enumerate(fit.beta_rows, 1)]
    return layout.estimate_table("Beta parameters", ["", "Beta"], rows, fit.level, decimals=7)


def _reals(fit: Fit) -> Table:
    rows = [
        (["" if row.subtracted else f"{number:>3}", layout.real_label(row.label, row.subtracted)], row)
        for number, row in enumerate(fit.real_rows, 1)
    ]
    title = layout.real_title(fit.data)
    if any(row.profiled for row in fit.real_rows):
        title += ", with profile-likelihood limits"
    return layout.estimate_table(title, ["", "Parameter"], rows, fit.level, decimals=7)
