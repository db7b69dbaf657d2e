"""MARK's three output files, read as RMark reads them."""

import json
import math
import re
from itertools import product

import numpy as np
import pytest
from helpers import FISH_DATA, FISH_SPEC, ROOT, SHARED, likelihood_of, needs_shared, run
from mark_reader import read_covariances, read_listing, read_residuals
from scipy.special import expit, gammaln

import markpy
from markpy.numerics.arrays import central_differences

# Made up. With a Phi and a p for each time, only the product of the last two can be estimated.
RECAPTURES = {"111": 30, "110": 40, "101": 12, "100": 70, "011": 35, "010": 60, "001": 50}
CJS = """proc title; proc chmatrix occasions=3 groups=1 etype=Live; {records}
proc estimate link=Logit; model={{ {name} }};
group=1 Phi rows=2 cols=2 Triang; {phi} group=1 p rows=2 cols=2 Triang; {p} {design} {more} proc stop;"""
LISTINGS = sorted(path for path in (SHARED / "reference/mark_listings").glob("*") if path.is_dir()) or [None]


def records(counts):
    return " ".join(f"{history} {count};" for history, count in counts.items())


@pytest.fixture
def cjs(data):
    def files(phi="1 2; 2;", p="3 4; 4;", design=None, name="a model", more="", counts=RECAPTURES):
        reals = max(map(int, re.findall(r"\d+", phi + p)))
        design = design or f"design matrix constraints={reals} covariates={reals} identity;"
        text = CJS.format(records=records(counts), name=name, phi=phi, p=p, design=design, more=more)
        return markpy.mark_files(data(text))

    return files


def test_the_listing_says_who_wrote_it_and_agrees_with_the_covariance_file(cjs):
    files = cjs("1 1; 1;", "2 2; 2;")
    listing, vcv, fit = read_listing(files.listing, "logit"), read_covariances(files.covariances), files.fit
    assert files.listing.split()[:5] == ["markpy", markpy.__version__, "wrote", "this", "listing,"]
    assert (listing.neg2lnl, listing.aicc) == pytest.approx((fit.neg2lnl, fit.aicc), rel=1e-9)
    # Seven histories, in three cohorts.
    assert (listing.n, listing.npar, listing.df, listing.ordering) == (317, 2, 7 - 3 - 2, [])
    assert listing.beta == pytest.approx(vcv.beta.table, rel=1e-7)
    assert listing.real == pytest.approx(vcv.real.table, rel=1e-7)
    slopes = np.diag(expit(fit.betas) * expit(-fit.betas))
    assert vcv.real.vcov == pytest.approx(slopes @ vcv.beta.vcov @ slopes, rel=1e-7)
    assert vcv.derived == []


def test_the_expected_counts_are_each_cohort_times_the_probability_of_the_history(cjs):
    files = cjs("1 1; 1;", "2 2; 2;")
    phi, p = expit(files.fit.betas)
    histories, observed, expected = read_residuals(files.residuals)
    assert dict(zip(histories, observed[:, 0], strict=True)) == RECAPTURES
    by_history = dict(zip(histories, expected[:, 0], strict=True))
    assert by_history["101"] == pytest.approx(152 * phi * (1 - p) * phi * p, rel=1e-7)
    assert by_history["010"] == pytest.approx(95 * (1 - phi * p), rel=1e-7)
    assert expected.sum() == pytest.approx(observed.sum(), rel=1e-7)


def test_a_confounded_pair_has_huge_errors_and_leaves_its_product_and_the_rest_alone(cjs):
    files = cjs()
    listing, vcv = read_listing(files.listing, "logit"), read_covariances(files.covariances)
    assert "WARNING  * *   Confounded with each other" in files.listing
    assert (listing.npar, set(listing.ordering[2:])) == (3, {2, 4})
    assert np.all(listing.real[[1, 3], 1] > 1)
    assert listing.real[[1, 3], 2:].tolist() == [[0, 1], [0, 1]]
    # RMark works from the betas as they are printed.
    values = expit(listing.beta[:, 0])
    slopes = np.diag(values * (1 - values))
    errors = np.sqrt(np.diag(slopes @ vcv.beta.vcov @ slopes))
    assert np.all(errors[[1, 3]] > 1)
    assert errors[[0, 2]] == pytest.approx([row.se for row in files.fit.real_rows[::2]], rel=1e-5)
    # The product is a binomial proportion: 65 seen again of the 165 released on the second occasion.
    gradient, share = np.array([0, values[3], 0, values[1]]) @ slopes, 65 / 165
    assert gradient @ vcv.beta.vcov @ gradient == pytest.approx(share * (1 - share) / 165, rel=1e-4)


def test_an_abundance_that_is_confounded_on_the_boundary_does_not_look_exact(data):
    histories = dict(zip(map("".join, product("01", repeat=3)), [0, 9, 14, 6, 20, 8, 11, 5], strict=True))
    files = markpy.mark_files(data(records(histories)), type="closed", set=["p=~time", "c=~time"])
    vcv = read_covariances(files.covariances)
    [(size, se, _, upper)] = vcv.derived[0].table
    assert files.fit.derived_rows[0].status == "confounded"
    assert se >= size
    assert upper > 2 * size
    is_confounded = np.array([row.status == "confounded" for row in files.fit.beta_rows])
    assert is_confounded.any()
    assert np.all(vcv.beta.table[is_confounded, 1] > 10)
    assert np.all(vcv.beta.table[~is_confounded, 1] < 1)


@needs_shared
def test_a_ridge_that_ends_on_the_boundary_leaves_popans_estimable_abundances_their_errors():
    """RMark's popan.derived differentiates the abundances in the betas, as this does."""
    path = SHARED / "reference/data/dipper.inp"
    formulas = {"Phi": "~ time", "p": "~ time", "pent": "~ time", "N": "~ group"}
    spec = {"type": "popan", "data": {"groups": 2}, "parameters": formulas}
    files, likelihood = markpy.mark_files(path, spec), likelihood_of(path.read_text(), spec)
    assert files.fit.real.query("parameter == 'p'").estimate.max() == pytest.approx(1, abs=1e-5)
    betas, vcv = files.fit.betas, read_covariances(files.covariances)
    slopes = central_differences(lambda at: likelihood.derived(at)[-1].estimate[0], betas, np.eye(len(betas)))
    errors = np.sqrt(np.diag(slopes @ vcv.beta.vcov @ slopes.T))
    assert errors[1:-1] == pytest.approx(vcv.derived[2].table[1:6, 1], rel=1e-3)
    assert np.all(errors[[0, -1]] > 100)


def test_a_boundary_estimate_has_numbers_and_limits_that_claim_nothing(cjs):
    files = cjs("1 1; 1;", "2 2; 2;", counts={"111": 30, "110": 40, "100": 70})
    listing = read_listing(files.listing, "logit")
    assert listing.real[1, [0, 2, 3]] == pytest.approx([1, 0, 1], abs=1e-5)
    assert listing.real[0, 1] == pytest.approx(math.sqrt(100 * 110 / 210**3), rel=1e-4)
    assert np.isfinite(read_covariances(files.covariances).real.vcov).all()
    assert re.search(r" 2:.*Boundary\n", files.listing)


def test_a_fixed_value_is_flagged_and_its_beta_stays_at_0_so_that_rmark_leaves_it_uncounted(cjs):
    listing = read_listing(cjs(more="fixed=1; parm(4)=1;").listing, "logit")
    assert listing.is_fixed == [False, False, False, True]
    assert listing.real[3].tolist() == [1, 0, 1, 1]
    assert (listing.beta[:, 0] != 0).tolist() == [True, True, True, False]


def test_a_model_with_no_betas_has_files_too(data):
    fixed = ["Phi.fix={value: 0.5}", "p.fix={value: 0.4}"]
    files = markpy.mark_files(data(records(RECAPTURES)), type="cjs", set=fixed)
    assert read_listing(files.listing, "logit").real[:, 0].tolist() == [0.5, 0.4]
    assert files.fit.real_vcov.tolist() == [[0, 0], [0, 0]]


def test_an_abundance_with_no_finite_estimate_has_a_huge_error_or_an_open_profile(data):
    no_recaptures, options = data("100 5; 010 7; 001 4;"), {"type": "huggins", "set": "p.share=true"}
    [(size, se, lower, _)] = (
        read_covariances(markpy.mark_files(no_recaptures, **options).covariances).derived[0].table
    )
    assert se > size > 1e6
    assert lower == 16
    profiled = markpy.mark_files(no_recaptures, profile=True, **options)
    assert read_covariances(profiled.covariances).derived[0].table[0, 3] == math.inf


def test_a_beta_that_no_animal_informs_stays_at_0_and_comes_last(cjs):
    only_first_cohort = {"101": 12, "100": 70}
    listing = read_listing(cjs("1 1; 2;", "3 3; 3;", counts=only_first_cohort).listing, "logit")
    assert listing.beta[1, 0] == 0
    assert listing.beta[1, 1] > 10
    assert listing.ordering[-1] == 2


def test_a_beta_that_is_estimated_as_0_is_not_printed_as_0(data):
    files = markpy.mark_files(data("10 50; 11 50;"), type="known", start=[0], max_iter=0)
    assert 0 < read_listing(files.listing, "logit").beta[0, 0] < 1e-15


@pytest.mark.parametrize(
    "text",
    [
        "best AICc",
        "deviance = 3",
        "logit link",
        "Real Function Parameters",
        "Variable Value",
        "Łódź #2",
        "a\x1b[2J 1: b",
    ],
)
def test_no_name_or_label_can_be_mistaken_for_a_marker(cjs, text):
    plain = read_listing(cjs().listing, "logit")
    files = cjs(name=text, more=f"blabel(2)={text}; rlabel(2)={text};")
    listing = read_listing(files.listing, "logit")
    assert "\x1b" not in files.listing
    assert (listing.aicc, listing.deviance, listing.covariates) == (plain.aicc, plain.deviance, [])
    assert np.array_equal(listing.real, plain.real)
    assert np.array_equal(listing.beta, plain.beta)


def test_the_ordering_has_25_betas_to_a_line(tmp_path):
    spec = {
        "type": "cjs",
        "data": {"occasions": 16},
        "simulate": {"animals": 3000, "values": {"Phi": 0.8, "p": 0.6}},
    }
    markpy.simulate(spec, out=tmp_path / "data.inp")
    text = markpy.mark_files(
        tmp_path / "data.inp", type="cjs", set=["Phi=~time", "p=~time"], starts=1
    ).listing
    lines = text.partition("estimatibility:\n")[2].splitlines()
    assert [len(line.split()) for line in lines[:3]] == [25, 5, 0]
    assert set(lines[1].split()[-2:]) == {"15", "30"}


def test_popans_deviance_blocks_and_n_are_marks(data):
    files = markpy.mark_files(data(records(RECAPTURES)), type="popan")
    listing, vcv = read_listing(files.listing, "parm-specific"), read_covariances(files.covariances)
    counts = np.array(list(RECAPTURES.values()))
    assert listing.deviance == pytest.approx(listing.neg2lnl + 2 * counts @ np.log(counts / 297))
    assert listing.real[-1, 0] - vcv.real.table[-1, 0] == pytest.approx(297)
    assert listing.real[-1, 2:] == pytest.approx(vcv.real.table[-1, 2:])
    derived = files.fit.derived
    for block, quantity in zip(vcv.derived, ["B_gross", "B", "N", "N_gross"], strict=True):
        assert block.table[:, 0] == pytest.approx(derived.estimate[derived.quantity == quantity])


def test_hugginss_deviance_keeps_the_factorial_of_the_full_likelihood(data):
    files = markpy.mark_files(data(records(RECAPTURES)), type="huggins")
    assert read_listing(files.listing, "logit").deviance == pytest.approx(
        files.fit.deviance + 2 * gammaln(298)
    )


def test_the_multistate_jolly_seber_has_five_blocks_by_state_and_then_time(fish):
    vcv = read_covariances(markpy.mark_files(FISH_DATA, FISH_SPEC).covariances)
    times = fish.data.occasions
    assert [len(block.table) for block in vcv.derived] == [1, 2 * times, times, 2 * times, times]
    by_dynamics = fish.derived.query("quantity == 'N_dynamics' and stratum == 'T'")
    assert vcv.derived[1].table[times:, 0] == pytest.approx(by_dynamics.estimate)
    # The variance of a total is the sum of its states' covariances.
    summed = np.hstack([np.eye(times)] * 2)
    assert summed @ vcv.derived[1].vcov @ summed.T == pytest.approx(vcv.derived[2].vcov, rel=1e-5)


def test_the_classes_of_a_mixture_follow_the_initial_values(tmp_path):
    spec, path = ROOT / "examples/types/hetclosed.yaml", tmp_path / "data.inp"
    markpy.simulate(spec, out=path)
    ordered = markpy.fit(path, spec)
    for initial, order in (([0, -2, 2, 4], 1), ([0, 0, -2, 4], -1)):
        fit = markpy.mark_files(path, spec, set=f"initial={initial}").fit
        assert fit.neg2lnl == pytest.approx(ordered.neg2lnl, abs=1e-6)
        assert list(fit.real.estimate[1:3])[::order] == pytest.approx(
            list(ordered.real.estimate[1:3]), rel=1e-4
        )


@pytest.mark.parametrize(
    "spec",
    [
        pytest.param(
            path, id=path.stem, marks=() if path.stem in ("nest", "diagnostic") else pytest.mark.slow
        )
        for path in sorted((ROOT / "examples/types").glob("*.yaml"))
    ],
)
def test_every_type_has_files_that_can_be_read(spec, tmp_path):
    (tmp_path / "data").write_text(markpy.simulate(spec))
    files = markpy.mark_files(tmp_path / "data", spec, starts=1)
    link = re.search(r"Link Function Used is (\S+)", files.listing)[1]
    listing, vcv = read_listing(files.listing, link), read_covariances(files.covariances)
    assert listing.real[:, 1] == pytest.approx(vcv.real.table[:, 1], rel=1e-7)
    assert all(np.isfinite(block.vcov).all() for block in (vcv.beta, vcv.real, *vcv.derived))
    assert np.abs(read_residuals(files.residuals)[1]).sum() == files.fit.data.animals


def test_fit_prints_the_same_listing_and_saves_the_fit(cjs, tmp_path):
    files = cjs()
    batch = (tmp_path / "data.inp").read_text()
    result = run("fit", "-", "--format", "mark", "--out", tmp_path / "fit.json", input=batch)
    assert (result.exit_code, result.stdout) == (0, files.listing)
    assert "Warning: Confounded" in result.stderr
    assert " INPUT --- group=1 Phi rows=2 cols=2 Triang;\n" in result.stdout
    assert markpy.load_fit(tmp_path / "fit.json").neg2lnl == files.fit.neg2lnl
    assert "group=1 Phi" not in run("fit", "-", "--format", "mark", "--type", "cjs", input=batch).stdout


@needs_shared
@pytest.mark.parametrize("folder", LISTINGS, ids=lambda folder: folder and folder.name)
def test_the_files_hold_what_marks_own_do(folder):
    """The tolerances are MARK's own convergence, and its numerical second derivatives."""
    link = re.search(r"link=(\S+)", (folder / "mark.inp").read_text())[1]
    files = markpy.mark_files(folder / "mark.inp")
    ours, marks = read_listing(files.listing, link), read_listing((folder / "mark.out").read_text(), link)
    assert (ours.n, ours.is_fixed) == (marks.n, marks.is_fixed)
    assert (ours.neg2lnl, ours.deviance) == pytest.approx((marks.neg2lnl, marks.deviance), abs=0.01)
    assert ours.covariates == pytest.approx(marks.covariates, abs=1e-6)
    assert np.count_nonzero(ours.beta[:, 0]) == np.count_nonzero(marks.beta[:, 0])
    # MARK's rule for the degrees of freedom is not known where histories have dots.
    assert ours.df + ours.npar == marks.df + marks.npar or " ." in files.residuals
    is_estimable = [row.status != "confounded" for row in files.fit.real_rows[: len(ours.real)]]
    assert ours.real[is_estimable, 0] == pytest.approx(marks.real[is_estimable, 0], rel=1e-3, abs=1e-4)

    our_vcv, marks_vcv = (
        read_covariances(files.covariances),
        read_covariances((folder / "mark.vcv").read_bytes()),
    )
    blocks = [(vcv.beta, vcv.real, *vcv.derived) for vcv in (our_vcv, marks_vcv)]
    is_regular = marks.npar == len(marks.beta) and np.all((marks.beta[:, 1] > 0) & (marks.beta[:, 1] < 10))
    for our, mark in zip(*blocks, strict=True):
        assert our.table.shape == mark.table.shape
        if is_regular:
            assert our.table == pytest.approx(mark.table, rel=1e-3, abs=1e-4)
            assert np.all(
                np.abs(our.vcov - mark.vcov) <= 0.01 * np.outer(mark.table[:, 1], mark.table[:, 1]) + 1e-12
            )

    our_counts, marks_counts = (
        read_residuals(files.residuals),
        read_residuals((folder / "mark.res").read_text()),
    )
    assert our_counts[0] == marks_counts[0]
    assert np.array_equal(our_counts[1], marks_counts[1])
    # MARK 8's expected counts for POPAN are not those of later versions, and don't add up to the animals.
    if json.loads((folder.parent / "sources.json").read_text())[folder.name]["mark_version"] != "8.0":
        assert our_counts[2] == pytest.approx(marks_counts[2], rel=1e-3, abs=1e-3)


@needs_shared
@pytest.mark.parametrize(
    "case",
    [
        "mark_runs/fullhet_seven-occ-mh",
        "mark_runs/occuphet_bullfrog",
        "more_mark_runs/cjsmixture_detection",
        "more_mark_runs/cjsmixture_survival",
    ],
)
@pytest.mark.slow
def test_the_classes_of_a_mixture_are_numbered_as_in_real_runs(case):
    folder = SHARED / "reference" / case
    in_mark = [row["estimate"] for row in json.loads((folder / "expected.json").read_text())["real"]]
    fit = markpy.mark_files(folder / "mark.inp").fit
    assert list(fit.real.estimate[:3]) == pytest.approx(in_mark[:3], abs=1e-3)


@needs_shared
@pytest.mark.parametrize(
    "case",
    [
        "more_mark_runs/hughet_trout",
        "more_mark_runs/rdhuggins_pike-losses",
        "mark_runs/multscalocc_surveys-constant",
    ],
)
def test_the_saturated_models_are_those_of_real_runs(case):
    folder = SHARED / "reference" / case
    in_mark = json.loads((folder / "expected.json").read_text())
    text = markpy.mark_files(folder / "mark.inp", max_iter=0).listing
    saturated = float(re.search(r"\(saturated\) = (\S+)", text)[1])
    assert saturated == pytest.approx(in_mark["neg2lnl"] - in_mark["deviance"], abs=0.01)
