"""The cumulative logit, against its closed form and a likelihood maximised under order constraints."""

from itertools import product

import numpy as np
import pytest
from helpers import SHARED, design_of, estimates, likelihood_of, needs_shared, numerical_gradient, run
from scipy.optimize import minimize

import markpy
from markpy.errors import MarkpyError, SpecError
from markpy.estimate.diagnostics import tie_warnings
from markpy.estimate.optimise.objective import Objective, Penalty, Trial


def clogits(count):
    return {index: f"clogit(1,{index})" for index in range(1, count + 1)}


def cjs(links, **sections):
    return {"type": "cjs", "pims": {"Phi": "time", "p": "constant"}, "links": links, **sections}


def chance(history, phi, p):
    first, last, never_again = history.index("1"), history.rindex("1"), 1.0
    for survival in phi[last:][::-1]:
        never_again = 1 - survival + survival * (1 - p) * never_again
    steps = [phi[time] * (p if history[time + 1] == "1" else 1 - p) for time in range(first, last)]
    return np.prod(steps) * never_again


def expected_counts(phi, p=0.6, released=300):
    histories = ["".join(codes) for codes in product("01", repeat=len(phi) + 1) if "1" in codes[:-1]]
    counts = {history: round(released * chance(history, phi, p)) for history in histories}
    return {history: count for history, count in counts.items() if count}


def as_text(counts):
    return "".join(f"{history} {count};\n" for history, count in counts.items())


def constrained_maximum(counts, held=None):
    """Return (-2lnL, values) with survival never falling, and perhaps with one (index, value) held."""
    size = len(next(iter(counts)))

    def neg2lnl(x):
        return -2 * sum(count * np.log(chance(history, x[:-1], x[-1])) for history, count in counts.items())

    constraints = [{"type": "ineq", "fun": lambda x: np.diff(x[:-1])}]
    if held:
        constraints.append({"type": "eq", "fun": lambda x: x[held[0]] - held[1]})
    result = minimize(
        lambda x: neg2lnl(x) / 1000,
        np.linspace(0.4, 0.6, size),
        method="SLSQP",
        bounds=[(1e-6, 1 - 1e-12)] * size,
        constraints=constraints,
        options={"ftol": 1e-14},
    )
    return neg2lnl(result.x), result.x


# The second and third survivals are out of order, and so tie.
COUNTS = expected_counts([0.4, 0.7, 0.55, 0.85])
SPEC = cjs(clogits(4))


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    path = tmp_path_factory.mktemp("clogit") / "data.inp"
    path.write_text(as_text(COUNTS))
    return path


@pytest.fixture(scope="module")
def fit(data):
    return markpy.fit(data, SPEC)


def test_values_gradient_and_inverse_match_the_closed_form():
    links = ["CLogit( 7, 2 )", "clogit(1,1)", "clogit(7,3)", "clogit(7,1)", "clogit(1,2)", "mlogit(1)"]
    design = design_of(cjs(links, data={"occasions": 6, "states": ["1"]}))
    betas, features = np.array([0.3, -1, 2, -0.5, 0.1, 0.7]), np.ones((1, 1))
    a, b, c, d, e, f = np.exp(betas)
    first, second = 1 + a + c + d, 1 + b + e
    wanted = [(d + a) / first, b / second, (d + a + c) / first, d / first, (b + e) / second, f / (1 + f)]
    values, vjp = design.values_and_vjp(betas, features)
    assert values[:, 0] == pytest.approx(wanted, rel=1e-14)
    assert design.linear_predictors(values)[:, 0] == pytest.approx(betas, abs=1e-12)
    weights = np.arange(1.0, 7)[:, None] * [[1], [-1], [1], [1], [-1], [1]]
    slopes = numerical_gradient(lambda point: np.sum(weights * design.values(point, features)), betas)
    assert vjp(weights) == pytest.approx(slopes, abs=1e-8)


def test_extreme_betas_stay_in_order_and_in_range():
    points = np.random.default_rng(0).normal(0, 30, (2000, 5))
    values = design_of(cjs(clogits(4), data={"occasions": 5, "states": ["1"]})).values(
        points, np.ones((1, 1))
    )[:4]
    assert values.min() > 0
    assert values.max() <= 1
    assert np.diff(values, axis=0).min() >= 0


def test_the_barrier_has_an_exact_gradient_with_a_covariate():
    text = "".join(f"{history} {count} {count % 5};" for history, count in COUNTS.items())
    matrix = ["1 0 0 x 0", "0 1 0 0 0", "0 0 1 x 0", "0 0 1 0 0", "0 0 0 0 1"]
    objective = Objective(
        likelihood_of(text, cjs(clogits(4), design_matrix=matrix, data={"covariates": ["x"]}))
    )
    betas, penalty = np.array([0.2, -1, -2, 0.1, 0.3]), Penalty(50.0)
    slopes = numerical_gradient(lambda point: objective([Trial(point, penalty)])[0].penalised, betas)
    _, second = objective([Trial(-betas, penalty), Trial(betas, penalty)])
    assert second.gradient == pytest.approx(slopes, rel=1e-6)


@pytest.mark.parametrize(
    "phi",
    [[0.4, 0.7, 0.55, 0.85], [0.3, 0.5, 0.7, 0.9], [0.9, 0.7, 0.5, 0.3], [0.5, 0.4, 0.9, 1.05]],
    ids=str,
)
def test_fit_is_the_maximum_under_order_constraints(tmp_path, phi):
    counts = expected_counts(phi)
    (tmp_path / "data.inp").write_text(as_text(counts))
    fit, (neg2lnl, values) = markpy.fit(tmp_path / "data.inp", SPEC), constrained_maximum(counts)
    assert fit.converged
    assert not fit.confounded
    assert not fit.starts.worse
    # SLSQP's differenced gradients limit the agreement.
    assert fit.neg2lnl == pytest.approx(neg2lnl, abs=1e-5)
    assert estimates(fit.real_rows) == pytest.approx(values, abs=1e-5)


def test_a_tie_has_the_errors_of_the_model_that_imposes_it(data, fit):
    pim = [[1, 2, 2, 3], [2, 2, 3], [2, 3], [3]]
    imposed = markpy.fit(data, {"type": "cjs", "pims": {"Phi": pim, "p": "constant"}}).real_rows
    assert [row.se for row in fit.real_rows] == pytest.approx(
        [imposed[i].se for i in (0, 1, 1, 2, 3)], rel=1e-4
    )
    assert [row.status for row in fit.beta_rows] == ["estimated"] * 2 + ["boundary"] + ["estimated"] * 2
    (warning,) = tie_warnings(likelihood_of(as_text(COUNTS), SPEC), fit.betas)
    assert "logit: Phi time 2 = Phi time 3. " in warning


def test_a_start_at_the_wrong_ties_is_freed(data, fit):
    assert markpy.fit(data, SPEC, start=[0, -40, 0, -40, 0]).neg2lnl == pytest.approx(fit.neg2lnl, abs=1e-5)


def test_profile_limits_let_a_tie_part(data):
    fit = markpy.fit(data, SPEC, profile=True)
    for index, row in enumerate(fit.real_rows):
        for limit in (row.lcl, row.ucl):
            rise = constrained_maximum(COUNTS, (index, limit))[0] - fit.neg2lnl
            assert rise == pytest.approx(3.8415, abs=2e-3)


def test_a_batch_file_and_the_written_design_give_the_same_fit(data, fit, tmp_path):
    (tmp_path / "mark001.inp").write_text(
        f"proc title Made up;\nproc chmatrix occasions=5 groups=1 etype=Live hist={len(COUNTS)};\n"
        f"{as_text(COUNTS)}proc estimate link=Parm-Specific;\nmodel={{ordered}};\n"
        "group=1 Phi rows=4 cols=4 Triang Time=1;\ngroup=1 p rows=4 cols=4 Triang Constant=5;\n"
        "design matrix constraints=5 covariates=5 identity;\n"
        "links=5; CLogit(1,1); CLogit(1, 2); CLogit(1,3); CLogit(1,4); Sin;\nproc stop;\n"
    )
    assert run("design", tmp_path / "mark001.inp", "--out", tmp_path / "pims.yaml").exit_code == 0
    for again in (markpy.fit(tmp_path / "mark001.inp"), markpy.fit(data, tmp_path / "pims.yaml")):
        assert again.neg2lnl == pytest.approx(fit.neg2lnl, abs=1e-5)


def test_a_saved_fit_predicts_simulates_and_is_checked(data, fit, tmp_path):
    saved = tmp_path / "fit.json"
    markpy.fit(data, SPEC, out=saved)
    for table in (markpy.predict(saved).real, markpy.average([saved]).real):
        assert list(table.se) == pytest.approx([row.se for row in fit.real_rows], rel=1e-5)
    assert run("gof", data, "--fit", saved, "--bootstrap", 10).exit_code == 0
    markpy.simulate(fit=saved, animals=40_000, out=tmp_path / "new.inp")
    free = markpy.fit(tmp_path / "new.inp", cjs("logit"))
    for row, truth in zip(free.real_rows, fit.real_rows, strict=True):
        assert abs(row.estimate - truth.estimate) < 4 * row.se


def test_only_models_that_keep_the_order_are_nested(data, fit):
    others = [markpy.fit(data, type="cjs", set=[f"Phi=~{term}", f"name={term}x"]) for term in ("1", "Time")]
    tests = markpy.compare([fit, *others]).test_rows
    assert [(test.reduced, test.on_boundary) for test in tests if test.general == fit.name] == [("1x", True)]


@pytest.mark.slow
def test_the_default_prior_is_uniform_within_the_order(tmp_path):
    counts = expected_counts([0.6, 0.5], released=15)
    (tmp_path / "data.inp").write_text(as_text(counts))
    posterior = markpy.sample(tmp_path / "data.inp", cjs(clogits(2), fixed={3: 0.6}), replicates=0)
    pairs = np.sort(np.random.default_rng(0).random((20_000, 2)))
    weights = [np.prod([chance(history, phi, 0.6) ** n for history, n in counts.items()]) for phi in pairs]
    # The Monte Carlo error of each side is about 0.003.
    assert list(posterior.real["mean"][:2]) == pytest.approx(np.average(pairs, 0, weights), abs=0.015)


def test_a_member_takes_no_prior_of_its_own(data):
    with pytest.raises(MarkpyError, match=r"priors.*uniform within their order"):
        markpy.sample(data, {**SPEC, "priors": {"Phi": "beta(2, 3)"}})


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (cjs({1: "clogit(1,1)", 3: "clogit(1,1)"}), r"links.3: .* 3 is clogit\(1,1\), and so is 1"),
        (cjs({"Phi": "clogit(1,1)"}), r"links.Phi: .* and so is 1"),
        (cjs({1: "clogit(1,1)", 2: "clogit(1,3)"}), r"links.2: .* none is clogit\(1,2\)"),
        (cjs({1: "clogit(1,0)"}), r"links.1: .* 1, 2, 3 and so on"),
        (cjs(clogits(3), fixed={2: 0.5}), "links.2: real parameter 2 is fixed"),
        (cjs({1: "CumLogit(1)"}), r"links.1: .* clogit\(set,order\)"),
        (cjs(["clogit(1", "1)"]), "needs quotes"),
        ({"type": "cjs", "parameters": {"Phi": {"link": "clogit"}}}, "Phi.link: .* Use 'pims'"),
        (
            {"type": "pradrec", "pims": {"Phi": 1, "p": 2, "f": 3}, "links": clogits(3)},
            "links.3: .* not a probability",
        ),
        (
            {"type": "popan", "pims": {"Phi": 1, "p": 2, "pent": 3, "N": 4}, "links": clogits(3)},
            "links.3: .* pent, which is in a set that sums to 1",
        ),
    ],
)
def test_bad_links_are_refused_with_the_place_and_the_cause(data, spec, message):
    with pytest.raises(SpecError, match=message):
        markpy.fit(data, spec)


@pytest.mark.parametrize("growth", [0.8, 1.3])
def test_a_set_keeps_pradels_lambda_between_survival_and_1(tmp_path, growth):
    truth = {"animals": 800, "values": {"Phi": 0.6, "p": 0.5, "Lambda": growth}}
    markpy.simulate(
        {"type": "pradlambda", "data": {"occasions": 5}, "simulate": truth}, out=tmp_path / "a.inp"
    )
    spec = {"type": "pradlambda", "pims": {"Phi": 1, "p": 2, "Lambda": 3}}
    ordered = markpy.fit(tmp_path / "a.inp", spec | {"links": ["clogit(1,1)", "logit", "clogit(1,2)"]})
    expected = markpy.fit(tmp_path / "a.inp", spec | ({"fixed": {3: 1}} if growth > 1 else {}))
    assert estimates(ordered.real_rows) == pytest.approx(estimates(expected.real_rows), abs=1e-5)


@needs_shared
def test_the_example_in_the_mark_book():
    """Cooch and White, section 6.9. MARK's own convergence limits the agreement."""
    fit = markpy.fit(SHARED / "reference/data/clogit_demo.inp", cjs(clogits(5), npar=4))
    assert (fit.aicc, fit.deviance) == pytest.approx((3507.4514, 42.6877), abs=1e-4)
    published = [0.5460136, 0.6422471, 0.6422471, 0.74775, 0.74775, 0.5016806]
    assert estimates(fit.real_rows) == pytest.approx(published, abs=5e-6)
    errors = [0.0435586, 0.0221163, 0.0221163, 0.026097, 0.026097, 0.0198774]
    assert [row.se for row in fit.real_rows] == pytest.approx(errors, abs=2e-6)
