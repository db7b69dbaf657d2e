"""c-hat from Pearson's statistic, plain and with Fletcher's correction for sparse data."""

from markpy.estimate.impossible import values_of_the_same_zeros
from markpy.estimate.likelihood import Likelihood
from markpy.estimate.result import Fit
from markpy.goodness.expected import expected_at
from markpy.goodness.recapture_tests import p_value
from markpy.goodness.result import DispersionRow
from markpy.hmm.counting import possible_histories


def pearson_rows(likelihood: Likelihood, fit: Fit) -> list[DispersionRow] | str:
    """`likelihood` is of the trials. Where these c-hats don't apply, say why."""
    if likelihood.design.covariates_used:
        return "the model has individual covariates"
    if likelihood.model.study.responses:
        return "the data are counts, and not histories"
    if likelihood.encounters.gone.any():
        return "animals were lost on capture"
    histories, cohorts = (
        _possible_histories(likelihood),
        sum(len(batch.group) for batch in likelihood.batches),
    )
    df = histories - cohorts - fit.npar
    if not 0 < df < 1e300:
        return "there are no degrees of freedom" if df <= 0 else "there are too many possible histories"
    expected = expected_at(likelihood, fit.betas)
    pearson = expected.pearson
    correction = (expected.ratios.sum() - cohorts) / (histories - cohorts)
    plain = DispersionRow(
        method="pearson", chat=pearson / df, statistic=pearson, expected=df, p_value=p_value(pearson, df)
    )
    if correction <= 0:
        return [plain]
    return [
        plain,
        DispersionRow(method="fletcher", chat=pearson / df / correction, statistic=pearson, expected=df),
    ]


def _possible_histories(likelihood: Likelihood) -> float:
    """Over all cohorts. With no covariates, each unit is one."""
    model, values, total = likelihood.model, values_of_the_same_zeros(likelihood), 0.0
    for batch in likelihood.batches:
        chain = model.chain(likelihood.cells_at(values, batch), batch)
        # Where a history must have a detection, some are never recorded.
        needed = model.needs_detection(batch)
        total += possible_histories(chain, batch.sampled, needed).sum()
    return total
