"""A fit as the tables that a MARK user expects."""

from markpy.errors import listing, plural
from markpy.output import text_layout
from markpy.output.text_layout import Facts, Parts, Table
from markpy.results.fit import Fit, criterion_name


def format_fit(fit: Fit) -> str:
    """Lay out a fit as the text that `markpy fit` prints.

    Parameters
    ----------
    fit : Fit
        The result of `fit` or `load_fit`.

    Returns
    -------
    str
        A summary, the tables of beta, real and derived values, and any notes and warnings.

    Examples
    --------
    >>> print(markpy.format_fit(markpy.fit("inp_files/unobservable.inp", type="cjs")))
    Cormack-Jolly-Seber: Phi(~1) p(~1)
    ...
    Real parameters
           Parameter   Estimate         SE  95% lower  95% upper
      ----------------------------------------------------------
        1  Phi        0.8465...
        2  p          0.5902...
    """
    return fit_parts(fit).as_text(fit.warnings)


def fit_parts(fit: Fit) -> Parts:
    derived = text_layout.derived_tables(fit.derived_rows, fit.quantities, fit.data, fit.level)
    notes = [*text_layout.legend((*fit.beta_rows, *fit.real_rows, *fit.derived_rows)), *fit.notes]
    return Parts(_summary(fit), [_betas(fit), _reals(fit), *derived], notes)


def _summary(fit: Fit) -> Facts:
    starts, has_chat = fit.starts, fit.chat != 1
    facts = {
        "-2lnL": f"{fit.neg2lnl:.4f}",
        "Parameters": f"{fit.npar}, from {plural(fit.nbeta, 'beta')}",
        "Sample size": f"{fit.ess:.10g}",
        "c-hat": f"{fit.chat:g}, which multiplies every variance" if has_chat else "",
        criterion_name(fit.chat): text_layout.fixed_point(fit.aicc, 4),
        "QDeviance" if has_chat else "Deviance": text_layout.fixed_point(fit.deviance, 4),
        "Converged": f"{'yes' if fit.converged else 'NO'}, after {plural(fit.iterations, 'iteration')}",
        "Starts": f"{starts.reached} of {starts.tried} reached the best value (seed {starts.seed})"
        if starts.tried > 1
        else "1",
    }
    return text_layout.facts(f"{fit.title}: {fit.name}", fit.data, facts)


def _betas(fit: Fit) -> Table:
    rows = [([f"{number:>3}", row.label], row) for number, row in enumerate(fit.beta_rows, 1)]
    return text_layout.estimate_table("Beta parameters", ["", "Beta"], rows, fit.level, decimals=7)


def _reals(fit: Fit) -> Table:
    rows = [
        (["" if row.subtracted else f"{number:>3}", text_layout.real_label(row.label, row.subtracted)], row)
        for number, row in enumerate(fit.real_rows, 1)
    ]
    title = text_layout.real_title(fit.data, fit.report_at)
    if profiled := [number for number, row in enumerate(fit.real_rows, 1) if row.profiled]:
        title += ", with profile-likelihood limits" + ("" if fit.profile else f" for {listing(profiled)}")
    return text_layout.estimate_table(title, ["", "Parameter"], rows, fit.level, decimals=7)
