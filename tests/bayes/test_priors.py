"""The prior that the sampler sees, against scipy's densities and numerical Jacobians."""

import numpy as np
import pytest
from helpers import SMALL, likelihood_of, numerical_gradient, run
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from markpy.bayes.priors.prior import Prior
from markpy.bayes.priors.prior_keys import user_priors_of
from markpy.bayes.priors.prior_rows import prior_rows
from markpy.bayes.sampler.laplace import Target

TWO_STATES = "AB0 3 1; A0B 2 2; 0BA 4 1; 0A0 5 3; B00 6 2; 00A 3 3; BB0 2 1; 00B 2 2;"
THREE_STATES = "AB0 3; A0C 2; 0BA 4; 0C0 5; B00 6; 00A 3; CC0 2; 00B 2;"
WITH_MASS = "".join(
    f"{history} 1 {20 + 3 * index};\n"
    for index, history in enumerate(["110", "101", "111", "100", "011", "010"])
)
COUNTS = "y\n0\n0\n3\n5\n1\n"


def target_of(text, spec):
    likelihood = likelihood_of(text, spec)
    return Target(likelihood, Prior.of(likelihood, user_priors_of(likelihood.model, likelihood.design)))


def assert_is_density_of(target, values_of, log_density):
    """Check that the prior equals `log_density` plus the log Jacobian, up to a constant, and its gradient.

    `values_of` picks the values that `log_density` takes, from a dict of the reals and betas by label.
    """
    prior, design, differences = target.prior, target.likelihood.design, []

    def values(point):
        (betas,), (sds,), *_ = prior.evaluate(point[None])
        named = dict(
            zip(
                (real.label for real in design.reals),
                design.values(betas, target.likelihood.reported_features)[:, 0],
                strict=True,
            )
        )
        named |= {f"beta {beta.label}": value for beta, value in zip(design.betas, betas, strict=True)}
        return np.array(values_of(named | {"sd": sds, "levels": betas[prior.level_betas]}))

    for point in np.random.default_rng(1).normal(0, 0.7, (4, prior.size)):
        jacobian = [
            (values(point + step) - values(point - step)) / 2e-6 for step in 1e-6 * np.eye(prior.size)
        ]
        expected = log_density(values(point)) + np.linalg.slogdet(jacobian)[1]
        differences.append(prior.evaluate(point[None]).log_density[0] - expected)
        slopes = numerical_gradient(lambda moved: target(moved[None], within_limits=False)[0][0], point)
        assert target(point[None], within_limits=False)[1][0] == pytest.approx(slopes, rel=1e-5, abs=1e-6)
    # The differences are good to about 1e-9.
    assert np.ptp(differences) < 1e-6


@pytest.mark.parametrize("link", ["logit", "sin", "log", "loglog", "cloglog", "identity"])
@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (None, stats.uniform()),
        ("beta(3, 7)", stats.beta(3, 7)),
        ("uniform(0.2, 0.9)", stats.uniform(0.2, 0.7)),
    ],
)
def test_a_prior_on_a_probability_is_the_same_under_every_link(link, written, expected):
    spec = {"type": "cjs", "parameters": {"Phi": {"formula": "~ time", "link": link}}}
    target = target_of(SMALL, spec | {"priors": {"Phi": written} if written else {}})
    labels = ["Phi time 1", "Phi time 2", "p"]
    assert_is_density_of(
        target, lambda v: [v[label] for label in labels], lambda v: expected.logpdf(v[:2]).sum()
    )


@pytest.mark.parametrize("link", ["log", "identity"])
@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("gamma(3, 2)", stats.gamma(3, scale=0.5)),
        ("inverse_gamma(3, 2)", stats.invgamma(3, scale=2)),
        ("half_normal(4)", stats.halfnorm(scale=4)),
        ("lognormal(1, 0.5)", stats.lognorm(0.5, scale=np.e)),
        ("uniform(1, 6)", stats.uniform(1, 5)),
    ],
)
def test_a_prior_on_a_positive_value(link, written, expected):
    spec = {"type": "zero-inflated", "parameters": {"lambda": {"link": link}}, "priors": {"lambda": written}}
    assert_is_density_of(
        target_of(COUNTS, spec), lambda v: [v["zero"], v["lambda"]], lambda v: expected.logpdf(v[1])
    )


def test_priors_on_betas_are_on_the_users_scale_and_the_most_particular_key_wins():
    priors = {"Phi:mass": "student_t(4, 0.1, 0.3)", "Phi": "normal(1, 2)", "p:*": {"logistic": [-1, 3]}}
    spec = {
        "type": "cjs",
        "data": {"covariates": ["mass"]},
        "parameters": {"Phi": "~ mass"},
        "priors": priors,
    }
    labels, expected = (
        ["Phi:(Intercept)", "Phi:mass", "p:(Intercept)"],
        [stats.norm(1, 2), stats.t(4, 0.1, 0.3), stats.logistic(-1, 3)],
    )
    target = target_of(WITH_MASS.replace(" 1 2", " 1 0.").replace(" 1 3", " 1 1."), spec)
    assert_is_density_of(
        target,
        lambda v: [v[f"beta {label}"] for label in labels],
        lambda v: sum(prior.logpdf(value) for prior, value in zip(expected, v, strict=True)),
    )


@given(shift=st.floats(-2000, 2000), unit=st.floats(1e-3, 1e3))
def test_the_default_is_flat_at_the_mean_of_a_covariate_and_follows_its_units(shift, unit):
    masses = (shift + np.array([0, 1, 3, 4, 8, 2])) * unit
    text = "".join(
        f"{line[:5]} {mass!r};\n" for line, mass in zip(WITH_MASS.splitlines(), masses.tolist(), strict=True)
    )
    target = target_of(
        text, {"type": "cjs", "data": {"covariates": ["mass"]}, "parameters": {"Phi": "~ mass"}}
    )
    intercept, slope, _ = target.prior.coordinates
    assert str(intercept.density) == "uniform(0, 1)"
    # The mean can reach 2e6, where 1e-9 is only 4 units in the last place.
    assert intercept.weights[1] == pytest.approx(masses.mean(), abs=1e-9, rel=1e-14)
    assert slope.density.arguments == pytest.approx((0, 2.5 / masses.std()))


def test_dirichlet_rows_and_a_fixed_cell():
    fix = {"where": {"stratum": "C", "tostratum": "A"}, "value": 0.2}
    spec = {"type": "multistate", "parameters": {"S": "~ 1", "p": "~ 1", "Psi": {"fix": fix}}}
    target = target_of(
        THREE_STATES, spec | {"priors": {"Psi": "dirichlet(2, 3, 5)", "Psi B to A": "dirichlet(0.5)"}}
    )
    labels = ["Psi A to B", "Psi A to C", "Psi B to A", "Psi B to C", "Psi C to B", "S", "p"]

    def log_density(v):
        from_a, from_b = [1 - v[0] - v[1], v[0], v[1]], [v[2], 1 - v[2] - v[3], v[3]]
        rows = stats.dirichlet.logpdf(from_a, [2, 3, 5]) + stats.dirichlet.logpdf(from_b, [0.5] * 3)
        return rows + stats.beta.logpdf(v[4] / 0.8, 3, 5)

    assert_is_density_of(target, lambda v: [v[label] for label in labels], log_density)


def test_a_value_that_fills_several_cells_of_a_set_is_flat():
    target = target_of(
        THREE_STATES, {"type": "multistate", "parameters": dict.fromkeys(("S", "p", "Psi"), "~ 1")}
    )
    assert_is_density_of(target, lambda v: [v["S"], v["p"], v["Psi"]], lambda v: 0)


def test_the_joint_entry_distribution_is_dirichlet():
    concentrations = [1, 2, 3, 0.5, 4, 1.5]
    parameters = dict.fromkeys(("S", "p", "Psi"), "~ 1") | {"pent": "~ stratum:time"}
    spec = {"type": "msjs", "parameters": parameters, "priors": {"entry": {"dirichlet": concentrations}}}

    def values(named):
        entry = [
            named[f"pi {state}"] * named[f"pent {state} time {time}"] for state in "AB" for time in (1, 2, 3)
        ]
        return [*entry[:-1], named["S"], named["p"], named["Psi"]]

    assert_is_density_of(
        target_of(TWO_STATES, spec | {"data": {"groups": 2}}),
        values,
        lambda v: stats.dirichlet.logpdf([*v[:5], 1 - v[:5].sum()], concentrations),
    )


@pytest.mark.parametrize("information", [0.0, 7.0])
def test_random_effects_with_a_prior_on_each_variance_or_sd(information):
    priors = {
        "var(Phi)": "inverse_gamma(3, 0.5)",
        "sd(Phi:group2|time)": "uniform(0, 2)",
        "Phi": "normal(0, 1)",
    }
    spec = {
        "type": "cjs",
        "data": {"groups": 2},
        "parameters": {"Phi": "~ group:(1 | time)"},
        "priors": priors,
    }
    target = target_of(TWO_STATES.replace("B", "A"), spec)
    prior = target.prior
    target = Target(
        target.likelihood, Prior(prior.design, prior.coordinates, prior.sd_priors, information, 0.4)
    )

    def log_density(v):
        levels = stats.norm.logpdf(v[4:], 0, np.repeat([v[2] ** 0.5, v[3]], 2)).sum()
        return stats.norm.logpdf(v[0]) + stats.invgamma.logpdf(v[2], 3, scale=0.5) + levels

    assert_is_density_of(
        target,
        lambda v: [v["beta Phi:(Intercept)"], v["p"], v["sd"][0] ** 2, v["sd"][1], *v["levels"]],
        log_density,
    )


@pytest.mark.parametrize(("priors", "power"), [({}, -1), ({"N": "1/N"}, -1), ({"N": "flat"}, 0)])
def test_the_number_never_caught(priors, power):
    target = target_of(SMALL, {"type": "closed", "priors": priors})
    assert_is_density_of(target, lambda v: [v["p"], v["c"], v["f0"]], lambda v: power * np.log(43 + v[2]))


def test_every_prior_is_shown_with_where_it_came_from():
    spec = {
        "type": "msjs",
        "parameters": {"S": "~ 1 + (1 | time)", "pent": "~ time"},
        "priors": {"p": "beta(2, 3)"},
    }
    likelihood = likelihood_of(SMALL, spec)
    user_priors = user_priors_of(likelihood.model, likelihood.design)
    assert [
        tuple(dict(row).values())[1:]
        for row in prior_rows(likelihood, Prior.of(likelihood, user_priors), user_priors)
    ] == [
        ("S:(Intercept)", "uniform(0, 1)", "value", True),
        ("p A", "beta(2, 3)", "value", False),
        ("pent A time 2", "dirichlet(1)", "set", True),
        ("S|time", "half_normal(1.5)", "sd", True),
        ("N_star", "1/N", "population", True),
    ]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("priors:\n  Q: flat", "line 3: priors.Q: no free parameter, beta or value has this name"),
        ("priors:\n  S: beta(2)", "beta takes 2 numbers (a, b), not 1"),
        ("priors:\n  S: normal(0, 0)", "sd must be above 0"),
        ("priors:\n  S: cauchy(0, 1)", "there is no such key"),
        ("priors:\n  S: gamma(2, 2)", "goes beyond the range of S, which is 0 to 1"),
        ("priors:\n  S: uniform(0, 2)", "goes beyond the range of S"),
        ("priors:\n  S: dirichlet(1)", "dirichlet is for values with the mlogit link"),
        ("priors:\n  sd(S): half_normal(1)", "the formulas have no random effect"),
        ("priors:\n  N: gamma(2, 2)", "the prior of a population is 'flat' or '1/N'"),
        ("priors:\n  entry: beta(2, 2)", "use dirichlet"),
        ("priors:\n  entry: dirichlet(1)", "needs a value of pent for each state and occasion"),
        ("priors:\n  pent: dirichlet(2)", "some are tied together"),
        ("priors:\n  pent: dirichlet(2, 1)\nparameters:\n  pent: ~ time", "one for each of the 3 cells"),
        (
            "priors:\n  pent A time 2: dirichlet(2)\n  pent A time 3: dirichlet(3)\n"
            "parameters:\n  pent: ~ time",
            "is in the same set",
        ),
        ("priors:\n  pent: beta(2, 1)\nparameters:\n  pent: ~ time", "3 values of pent sum to 1"),
        ("priors:\n  p: beta(2, 1)\nparameters:\n  p: ~ Time", "is tied to other values"),
        ("priors:\n  p:Time: beta(2, 1)\nparameters:\n  p: ~ Time", "is a difference or a slope"),
        (
            "priors:\n  p: beta(2, 1)\nparameters:\n  p: {fix: {value: 0.5}}",
            "p is fixed, so it takes no prior",
        ),
        ("priors:\n  sd(S): normal(0, 1)\nparameters:\n  S: ~ (1 | time)", "can't have a normal prior"),
        ("parameters:\n  S: ~ (1 | Time)", "a random effect goes by a factor"),
    ],
)
def test_a_prior_that_makes_no_sense_is_refused(lines, message, tmp_path):
    (spec := tmp_path / "spec.yaml").write_text(f"type: msjs\n{lines}\n")
    result = run("sample", "-", "--model", spec)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
