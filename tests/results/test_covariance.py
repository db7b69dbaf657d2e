"""The covariances of real and derived values."""

import csv
import io
import json

import numpy as np
import pytest
from helpers import FISH_DATA, FISH_SPEC, ROOT, run
from scipy.special import expit

import markpy

# Known fates: 80 of 100 survive the first interval, and 60 of those 80 the second.
FATES = "1100 20; 1011 20; 1010 60;"
BY_TIME = {"type": "known", "parameters": {"S": "~ time"}}


def test_binomial_proportions_are_independent_though_their_betas_are_not(fit_text):
    fit = fit_text(FATES, BY_TIME)
    assert fit.vcov[0][1] < -0.01
    assert fit.real_vcov == pytest.approx(np.diag([0.8 * 0.2 / 100, 0.75 * 0.25 / 80]), rel=1e-6, abs=1e-9)
    assert fit.derived_vcov == pytest.approx(np.array([[0.6 * 0.4 / 100]]), rel=1e-6)


def test_a_covariate_in_large_units_and_a_chat_are_allowed_for(fit_text):
    text = "11 20 0 1e6; 10 80 0 1e6; 11 0 30 3e6; 10 0 40 3e6; 11 9 0 4e6; 10 11 0 4e6;"
    spec = {
        "type": "known",
        "data": {"groups": 2, "covariates": ["mass"]},
        "parameters": {"S": "~ group + mass"},
    }
    fit = fit_text(text, spec, chat=2)
    rows = np.array([[1, group, fit.data.covariate_means["mass"]] for group in (0, 1)])
    jacobian = (expit(rows @ fit.betas) * expit(-rows @ fit.betas))[:, None] * rows
    assert fit.real_vcov == pytest.approx(jacobian @ fit.vcov @ jacobian.T, rel=1e-6)


def test_a_set_that_sums_to_1_has_covariances_that_sum_to_0_and_a_boundary_value_has_none(fish):
    real, matrix = fish.real, fish.real_vcov
    has_error = real.se.notna().to_numpy()
    assert not has_error.all()
    assert np.array_equal(np.isfinite(matrix), np.outer(has_error, has_error))
    assert np.sqrt(np.diag(matrix))[has_error] == pytest.approx(real.se[has_error], rel=1e-12)
    shares = np.flatnonzero(real.parameter == "pi")
    assert matrix[shares][:, has_error].sum(axis=0) == pytest.approx(0, abs=1e-10)


def test_derived_values_that_are_sums_have_the_covariances_of_sums(fish):
    index = {quantity: row for row, quantity in enumerate(fish.derived.quantity)}
    matrix, has_error = fish.derived_vcov, fish.derived.se.notna()
    difference = matrix[index["egress"]] - matrix[index["ingress"]]
    assert difference[has_error] == pytest.approx(matrix[index["residence1"], has_error], rel=1e-4, abs=1e-5)


def test_covariances_that_rest_on_the_errors_of_counts_are_unknown_and_not_wrong(tmp_path):
    total = markpy.fit(FISH_DATA, FISH_SPEC, variance="total", starts=1)
    n_star, ingress, egress = (
        list(total.derived.quantity).index(name) for name in ("N_star", "ingress", "egress")
    )
    matrix = total.derived_vcov
    assert matrix[n_star, n_star] == pytest.approx(total.derived.se[n_star] ** 2)
    assert np.isnan(matrix[n_star, ingress])
    assert np.isfinite(matrix[ingress, egress])

    spec = ROOT / "examples/types/scr.yaml"
    markpy.simulate(spec, out=tmp_path / "data.csv")
    assert np.isnan(markpy.fit(tmp_path / "data.csv", spec, starts=1).derived_vcov[0, 1])


def test_hugginss_abundances_share_the_variance_of_p_and_not_that_of_their_counts(fit_text):
    fit = fit_text(
        "11 20 10; 10 30 15; 01 30 15;",
        {"type": "huggins", "data": {"groups": 2}, "parameters": {"p": {"formula": "~ 1", "share": True}}},
    )
    p, p_se = fit.real_rows[0].estimate, fit.real_rows[0].se
    p_star = 1 - (1 - p) ** 2
    caught = np.array([80, 40])
    slopes = -caught / p_star**2 * 2 * (1 - p)
    expected = np.outer(slopes, slopes) * p_se**2 + np.diag(caught * (1 - p_star) / p_star**2)
    assert fit.derived_vcov == pytest.approx(expected, rel=1e-6)


def test_they_are_saved_as_sparse_gradients(fish, tmp_path):
    fish.save(tmp_path / "fit.json")
    loaded = markpy.load_fit(tmp_path / "fit.json")
    assert np.array_equal(loaded.derived_vcov, fish.derived_vcov, equal_nan=True)
    assert [set(gradient) for gradient in loaded.gradients.real[:2]] == [{0}, {0, 1}]


@pytest.mark.parametrize(
    ("gradients", "cause"),
    [
        (None, "fit the model again"),
        ({"real": [{"0": 1}], "derived": []}, "damaged"),
        ({"real": [{"7": 1}] * 2, "derived": []}, "damaged"),
    ],
)
def test_a_saved_fit_without_them_opens_and_says_what_to_do(fit_text, tmp_path, gradients, cause):
    stored = fit_text(FATES, BY_TIME).to_dict() | {"gradients": gradients}
    (tmp_path / "fit.json").write_text(
        json.dumps({key: value for key, value in stored.items() if value is not None or key != "gradients"})
    )
    fit = markpy.load_fit(tmp_path / "fit.json")
    with pytest.raises(markpy.MarkpyError, match=cause):
        _ = fit.real_vcov


def test_a_matrix_is_a_table_for_a_pipeline():
    options = ("fit", "-", "--type", "known", "--set", "S=~time", "--format", "csv", "--table")
    first, second = csv.DictReader(io.StringIO(run(*options, "real_vcov", input=FATES).stdout))
    assert (first["row"], first["parameter"], second["time"]) == ("1", "S", "3")
    assert float(second["2"]) == pytest.approx(0.75 * 0.25 / 80, rel=1e-6)
    assert run(*options, "beta_vcov", input=FATES).stdout.startswith("row,label,1,2\n")
