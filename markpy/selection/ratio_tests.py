"""Likelihood-ratio tests between nested models."""

from itertools import permutations

from markpy.selection.nesting import SAME_FIT
from markpy.selection.ranking import Ranking
from markpy.selection.results import RatioTest


def ratio_tests(ranking: Ranking) -> list[RatioTest]:
    """A pair whose larger model fits worse has no test. The ranking warns of those."""
    from scipy.special import chdtrc

    fits, reaches = [member.fit for member in ranking.members], ranking.nesting.reaches
    tests = []
    for reduced, general in permutations([own for own, fit in enumerate(fits) if fit.converged], 2):
        df, gain = fits[general].npar - fits[reduced].npar, fits[reduced].neg2lnl - fits[general].neg2lnl
        if df > 0 and gain > -SAME_FIT and ranking.nesting.is_nested(reduced, general):
            chi_square = max(gain, 0) / ranking.chat
            tests.append(
                RatioTest(
                    reduced=ranking.rows[reduced].name,
                    general=ranking.rows[general].name,
                    chi_square=chi_square,
                    df=df,
                    p_value=chdtrc(df, chi_square),
                    on_boundary=reaches[general].frees_a_boundary_value(reaches[reduced]),
                )
            )
    return tests
