"""Every check of a fit that suits its type and its data."""

from markpy.estimate.data_summary import DataSummary
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.result import Fit
from markpy.goodness.bootstrap import bootstrap_rows
from markpy.goodness.pearson import pearson_rows
from markpy.goodness.recapture_tests import RecaptureTests, recapture_tests
from markpy.goodness.result import DispersionRow, Goodness
from markpy.progress import Progress
from markpy.simulation.replicates import NoReplicates

# Overdispersion alone seldom gives more.
_TOO_DISPERSED = 3


def check_fit(
    likelihood: Likelihood, fit: Fit, replicates: int, seed: int, warnings: list[str], progress: Progress
) -> Goodness:
    model, encounters = likelihood.model, likelihood.encounters
    if not model.is_discrete:
        fault = f"{model.name} has no expected counts to test. 'markpy sample' gives it predictive checks."
        raise model.spec.error(("type",), fault)
    progress("Testing the fit")
    ucare = recapture_tests(encounters) if model.has_recapture_tests else RecaptureTests([], [], [])
    rows, warnings, notes = _ucare_rows(ucare), [*warnings, *ucare.warnings], []
    if ucare.tests:
        notes.append(
            "The U-CARE tests are of the recaptures under a model in which everything varies with time"
            f"{' and state' * (len(model.study.states) > 1)}, whatever the spec says."
            + " These data are too sparse or too short for any of them."
            * (not rows)
        )
    if fit.converged:
        trials = Likelihood(model, likelihood.design, model.trials(encounters))
        if isinstance(found := pearson_rows(trials, fit), str):
            notes.append(f"There is no Pearson or Fletcher c-hat, since {found}.")
        else:
            rows += found
        try:
            rows += bootstrap_rows(trials, fit, replicates, seed, progress) if replicates else []
        except NoReplicates as reason:
            warnings.append(f"There is no bootstrap, since {reason}.")
    else:
        warnings.append("The fit did not converge, so nothing that rests on its estimates is given.")
    if not replicates:
        notes.append("--bootstrap 100 adds a parametric bootstrap of this model.")
    if any(row.method != "ucare" for row in rows):
        notes.append(
            f"The {'other ' * bool(ucare.tests)}c-hats are of {fit.name}. Take c-hat from the most general "
            "model of a set, and give it to --chat. Below 1, use 1."
        )
    if any(row.method == "bootstrap_deviance" for row in rows):
        notes.append("Where most histories are rare, the bootstrap of the deviance understates c-hat.")
    if any(row.chat > _TOO_DISPERSED for row in rows if "pearson" not in row.method):
        warnings.append(
            f"A c-hat above {_TOO_DISPERSED} usually means that the model lacks some structure. Wider "
            "intervals will not remove the bias from that."
        )
    return Goodness(
        name=fit.name,
        type=fit.type,
        title=fit.title,
        data=DataSummary.of(encounters),
        neg2lnl=fit.neg2lnl,
        npar=fit.npar,
        converged=fit.converged,
        replicates=replicates if any(row.method.startswith("bootstrap") for row in rows) else 0,
        seed=seed,
        tests=ucare.tests,
        components=ucare.components,
        chat=rows,
        warnings=warnings,
        notes=notes,
    )


def _ucare_rows(ucare: RecaptureTests) -> list[DispersionRow]:
    return [
        DispersionRow(
            method="ucare",
            chat=total.statistic / total.df,
            statistic=total.statistic,
            expected=total.df,
            p_value=total.p_value,
        )
        for total in ucare.tests[-1:]
        if total.df
    ]
