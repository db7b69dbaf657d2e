"""MARK's batch files. The one here is made up; tests/test_reference.py runs real ones."""

import json
import math

import numpy as np
import pytest
from helpers import SHARED, needs_shared, run
from hypothesis import given
from hypothesis import strategies as st
from mark_reader import read_listing
from scipy.special import expit

import markpy

BATCH = """proc title A made-up study;
proc chmatrix occasions= 3 groups= 2 etype= Live icovar = 2 ICMeans
 NoHist hist= 9 ; time interval 1 2 ; icovariates Mass wing-1;
glabel(1)=young birds; glabel(2)=old;
/* ring 7; left leg */ 111 20 12 1.5 3; 110 20 9 2.5 4;
101 10 8 1
 5; 100 50 21 2 3; 011 15 9 3 4; 010 30 11 1 6; 110 -2 0 2 5;
proc estimate link=Parm-Specific NOLOOP varest=2ndPart;
model={ Phi(g + mass); p(t) };
fixed=1; parm(4)=0.9 ;
group=1 Phi rows=2 cols=2 Triang; 1 1; 1;
group=2 Phi rows=2 cols=2 Triang Constant=2;
group=1 p rows=2 cols=2 Triang Time=3;
group=2 p rows=2 cols=2 Triang; 3 4; 4;
design matrix constraints=4 covariates=4;
1 0 product(MASS, min(4,Wing-1)) 0;
1 1 product(mass,COL2) 0;
0 0 0 1;
0 0 0 0;
links=4; Logit; Logit; Sin; Logit;
blabel(1)=Phi intercept; blabel(3)=; rlabel(3)=p in year 2;
proc stop;
"""
SPEC = {
    "type": "cjs",
    "data": {"groups": ["young birds", "old"], "covariates": ["Mass", "wing_1"], "intervals": [1, 2]},
    "pims": {"Phi": {"young birds": 1, "old": 2}, "p": "time=3"},
    "design_matrix": [[1, 0, "Mass * min(4, wing_1)", 0], [1, 1, "Mass", 0], [0, 0, 0, 1], [0, 0, 0, 0]],
    "links": ["logit", "logit", "sin", "logit"],
    "fixed": {4: 0.9},
}
RECORDS = BATCH[BATCH.index("/* ring") : BATCH.index("proc estimate")]
ESTIMATE = BATCH[BATCH.index("proc estimate") : BATCH.index("proc stop")]


@pytest.fixture
def batch(tmp_path):
    def write(old="", new="", name="mark001.inp"):
        assert old in BATCH
        (tmp_path / name).write_text(BATCH.replace(old, new, 1))
        return tmp_path / name

    return write


def test_a_batch_file_is_the_same_model_as_its_spec(batch, fit_text):
    fit, expected = markpy.fit(batch()), fit_text(RECORDS, SPEC)
    assert fit.converged
    assert fit.betas == pytest.approx(expected.betas, rel=1e-12)
    assert (fit.name, fit.data.groups, fit.warnings) == ("Phi(g + mass); p(t)", ["young birds", "old"], [])
    assert [row.label for row in fit.beta_rows][::2] == ["Phi intercept", "Phi column 3"]
    assert [row.label for row in fit.real_rows][1:3] == ["Phi group old", "p in year 2"]


def test_design_turns_it_into_yaml_that_fits_alike(batch, tmp_path):
    assert run("design", batch(), "--out", tmp_path / "spec.yaml").exit_code == 0
    (tmp_path / "data.inp").write_text(RECORDS)
    for data in (batch(), tmp_path / "data.inp"):
        assert markpy.fit(data, tmp_path / "spec.yaml").real.equals(markpy.fit(batch()).real)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_is_read_in_capitals_with_crlf_and_from_a_pipe(batch, encoding):
    text = (
        BATCH.replace("proc", "PROC").replace("Triang", "TRIANG").replace("\n", "\r\n").replace(" ", "\xa0")
    )
    result = run("fit", "-", "--format", "json", input=text.encode(encoding))
    assert json.loads(result.stdout)["neg2lnl"] == markpy.fit(batch()).neg2lnl


def test_its_data_serve_other_models_and_commands(batch, fit_text, tmp_path):
    formulas = {"parameters": {"Phi": "~ group + mass"}}
    expected = fit_text(RECORDS, {"type": "cjs", "data": SPEC["data"], **formulas})
    assert markpy.fit(batch(), formulas).neg2lnl == expected.neg2lnl
    assert markpy.summary(batch()).fingerprint == expected.data.fingerprint
    markpy.convert(batch(), tmp_path / "plain.inp")
    assert markpy.summary(tmp_path / "plain.inp").times == [1, 2, 4]
    assert "type: cjs" in markpy.init(batch())
    # An option of its model doesn't stand in the way of its data.
    assert markpy.summary(batch("NOLOOP", "MCMC")).animals == 217


def test_several_models_in_one_file_make_a_set(batch):
    second = ESTIMATE.replace("parm(4)=0.9", "parm(4)=0.8").replace("Phi(g + mass); p(t)", "lower")
    path = batch("proc stop", second + "proc stop")
    assert sorted(fit.name for fit in markpy.select(path, jobs=1).fits) == ["Phi(g + mass); p(t)", "lower"]
    with pytest.raises(markpy.SpecError, match="markpy select"):
        markpy.fit(path)


def test_fits_compare_though_each_file_holds_only_its_own_covariates(fit_text):
    """RMark writes them so."""
    mass = fit_text(
        "111 9 1; 110 7 2; 101 4 1; 100 20 2; 100 9 1;", {"type": "cjs", "data": {"covariates": "mass"}}
    )
    sloped = fit_text(
        "111 9 1 0; 110 7 2 1; 101 4 1 1; 100 20 2 0; 100 9 1 1;",
        {"type": "cjs", "data": {"covariates": ["mass", "age1"]}, "parameters": {"p": "~ mass"}},
    )
    plain = fit_text("111 9; 110 7; 101 4; 100 29;", {"type": "cjs", "name": "plain"})
    assert [(test.reduced, test.df) for test in markpy.compare([plain, sloped]).test_rows] == [("plain", 1)]
    assert len(markpy.average([mass, sloped]).real_rows) == 2
    other = fit_text("111 9 2; 110 7 2; 101 4 1; 100 29 1;", {"type": "cjs", "data": {"covariates": "mass"}})
    with pytest.raises(markpy.MarkpyError, match="different data"):
        markpy.compare([other, sloped])


def test_initial_values_are_one_more_start(batch):
    path = batch("design matrix", "initial 0.1 0.2 0.3 0.4; design matrix")
    assert markpy.fit(path, max_iter=0).betas.tolist() == [0.1, 0.2, 0.3, 0.4]
    fit, plain = markpy.fit(path), markpy.fit(batch())
    assert (fit.starts.tried, fit.neg2lnl) == (plain.starts.tried + 1, pytest.approx(plain.neg2lnl, abs=1e-7))


@pytest.mark.parametrize("data", ["known fate group=1; 40 10; 30 0;", "1100 10; 1010 30;"])
def test_dead_encounters_keep_their_last_interval(data):
    model = "group=1 S rows=1 cols=2 Square Constant=1; design matrix constraints=1 covariates=1 identity;"
    text = f"proc chmatrix occasions=2 etype=Known; time interval 1 3; {data} proc estimate link=Log; {model}"
    result = json.loads(run("fit", "-", "--format", "json", input=text).stdout)
    assert result["real"][0]["estimate"] == pytest.approx(120 / 130, rel=1e-6)


MOVES = """proc chmatrix occasions=2 groups=1 etype=Multistrata strata=3; strata A B C;
AA 5; AB 3; AC 2; BB 1; CC 1;
proc estimate link=Parm-Specific; fixed=4; parm(1)=1; parm(2)=0.2; parm(4)=0; parm(5)=0;
{pims}
design matrix constraints=5 covariates=1; 0; 0; 1; 0; 0;
links=5; Logit; mlogit(1); MLogit(1); Logit; Logit;"""


@pytest.mark.parametrize(("listed", "free", "left_out"), [("BC", "AC", "AA"), ("AC", "AC", "AB")])
def test_a_fixed_move_leaves_its_set_and_the_move_with_no_pim_is_subtracted(tmp_path, listed, free, left_out):
    names = [f"{name} {state}:Site {state}" for name in ("S", "p") for state in "ABC"]
    pims = dict.fromkeys(names, 1) | {f"Psi A to {listed[0]}": 2, f"Psi A to {listed[1]}": 3}
    pims |= {"Psi B to A": 4, "Psi B to C": 4, "Psi C to A": 5, "Psi C to B": 5}
    text = "\n".join(f"group=1 {name} rows=1 cols=1 Triang; {index};" for name, index in pims.items())
    (tmp_path / "mark.inp").write_text(MOVES.format(pims=text))
    fit = markpy.fit(tmp_path / "mark.inp", start=[0], max_iter=0)
    probabilities = {"A" + listed[0]: 0.2, free: 0.5, left_out: 0.3}
    expected = sum(
        count * math.log(probabilities[history]) for history, count in (("AA", 5), ("AB", 3), ("AC", 2))
    )
    assert fit.neg2lnl == pytest.approx(-2 * expected, rel=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("NOLOOP", "MCMC", 8, "doesn't support the option 'MCMC'"),
        ("ICMeans", "ICUserSpecified", 2, "the model has no 'icvalues'"),
        ("design matrix", "icvalues=1; design matrix", 15, "has 1 value for 2 covariates"),
        ("design matrix", "icvalues=1,x; design matrix", 15, "expected a number"),
        ("design matrix", "Profile Intervals chat=1 5; design matrix", 15, "no real parameter 5"),
        ("design matrix", "Profile Intervals chat=0.5 1; design matrix", 15, "greater than or equal to 1"),
        ("NoHist", "events=2", 2, "doesn't support the option 'events=2'"),
        ("etype= Live", "FPool", 2, "needs the model type"),
        ("etype= Live", "etype= Barker", 2, "no model type 'Barker'"),
        (
            "fixed=1;",
            "jackknife all; fixed=1;",
            10,
            "'jackknife all' is not a statement that markpy supports",
        ),
        ("proc stop", "proc simulate", 22, "not a procedure that markpy supports"),
        ("Sin;", "CLogit(1);", 20, "no link 'CLogit(1)'"),
        ("product(mass,COL2)", "PriorCapL(1,2)", 17, "no function 'PriorCapL'"),
        ("0 0 0 1;", "0 0 weight 1;", 18, "no covariate 'weight'"),
        ("0 0 0 1;", "0 0 1;", 18, "has 3 entries, but the design matrix has 4"),
        ("0 0 0 0;\n", "", 15, "needs 4 statements after it"),
        ("3 4; 4;", "3 4; 4 4;", 14, "needs 2 rows of length 2, 1"),
        ("group=2 p ", "group=3 p ", 14, "group 3, but proc chmatrix says 2"),
        ("group=2 p ", "group=1 p ", 14, "repeats an earlier statement"),
        ("=0.9", "=1.9", 10, "less than or equal to 1"),
        ("rlabel(3)", "rlabel(5)", 21, "out of range"),
        ("interval 1 2", "interval 1 2 3 4", 3, "4 are given, but 3 occasions need 2"),
        ("Mass wing-1", "Mass", 3, "names 1 covariate, but proc chmatrix says 2"),
        ("occasions= 3", "occasions= 4", 2, "4 are given, but the histories"),
        ("011 15 9 3 4", "011 15 9 3", 7, "has 3 fields after its history"),
        ("link=Parm-Specific", "link=Logit", 8, "link=Parm-Specific"),
        (ESTIMATE, "", 2, "no 'proc estimate'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_wrong_or_unsupported_is_named_with_its_line(batch, old, new, line, cause):
    result = run("fit", batch(old, new))
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"mark001.inp, line {line}:" in result.stderr
    assert cause in result.stderr


def test_another_estimator_of_the_variance_is_a_warning(batch):
    assert "varest=Hessian" in markpy.fit(batch("2ndPart", "Hessian"), max_iter=0).warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "mass", "wing"),
    [
        ("ICMeans", "", 1.5, 3),
        ("ICMeans", "ICFirst", 1.5, 3),
        ("design matrix", "icvalues=2.5,6; design matrix", 2.5, 6),
        ("design matrix", "icvalues -1 2e0; design matrix", -1, 2),
    ],
)
def test_values_are_reported_at_the_covariates_that_the_file_asks_for(batch, old, new, mass, wing):
    at_means, fit = markpy.fit(batch()), markpy.fit(batch(old, new))
    assert (fit.neg2lnl, fit.warnings) == (pytest.approx(at_means.neg2lnl), [])
    assert fit.real_rows[0].estimate == pytest.approx(expit(fit.betas @ [1, 0, mass * min(4, wing), 0]))
    assert f"Real parameters, at Mass = {mass}, wing_1 = {wing}\n" in markpy.format_fit(fit)
    assert read_listing(markpy.mark_files(batch(old, new)).listing, "parm-specific").covariates == [
        mass,
        wing,
    ]
    assert markpy.average([fit]).report_at == {"Mass": mass, "wing_1": wing}
    with pytest.raises(markpy.MarkpyError, match="report at different values of Mass"):
        markpy.average([fit, markpy.fit(batch("parm(4)=0.9", "parm(4)=0.89"))])


def test_profile_intervals_are_for_the_reals_named_and_their_chat_affects_nothing_else(batch):
    plain, profiled = markpy.fit(batch()), markpy.fit(batch(), profile=True, chat=1.5)
    fit = markpy.fit(batch("design matrix", "Profile Intervals chat=1.5 2 4; design matrix"))
    assert [row.profiled for row in fit.real_rows] == [False, True, False, False]
    assert (fit.aicc, list(fit.real.se)) == (plain.aicc, list(plain.real.se))
    assert fit.real_rows[0] == plain.real_rows[0]
    assert list(fit.real.loc[1, ["lcl", "ucl"]]) == pytest.approx(list(profiled.real.loc[1, ["lcl", "ucl"]]))


def test_standardize_is_the_fit_to_z_scores(batch, fit_text):
    counts = [32, 29, 18, 71, 24, 41, 2]
    columns = {"Mass": [1.5, 2.5, 1, 2, 3, 1, 2], "wing_1": [3, 4, 5, 3, 4, 6, 5]}
    mass, wing = (
        f"(({name} - {np.mean(values)}) / {np.std(values, ddof=1)})"
        for name, values in ((name, np.repeat(column, counts)) for name, column in columns.items())
    )
    rows = [[1, 0, f"{mass} * min(4, {wing})", 0], [1, 1, mass, 0], *SPEC["design_matrix"][2:]]
    files = markpy.mark_files(batch("NOLOOP", "Standardize"))
    assert files.fit.betas == pytest.approx(fit_text(RECORDS, SPEC | {"design_matrix": rows}).betas, rel=1e-6)
    # RMark would multiply these by the betas.
    assert read_listing(files.listing, "parm-specific").covariates == pytest.approx([0, 0], abs=1e-12)


@needs_shared
def test_standardize_gives_the_betas_in_the_mark_book(data):
    """Cooch and White, chapter 11."""
    records = (SHARED / "reference/data/indcov1.inp").read_text()
    fit = markpy.fit(
        data(
            "proc chmatrix occasions=8 groups=1 etype=Live icovar=2 ICMeans; icovariates mass mass2; "
            f"{records} proc estimate link=Logit Standardize; group=1 Phi rows=7 cols=7 Triang Constant=1; "
            "group=1 p rows=7 cols=7 Triang Constant=2; design matrix constraints=2 covariates=4; "
            "1 mass mass2 0; 0 0 0 1; proc stop;"
        )
    )
    assert fit.betas[:3] == pytest.approx([0.256733, 1.1750545, -1.0555046], abs=1e-5)


def test_marks_output_is_not_taken_for_its_input():
    result = run("fit", "-", input="Program MARK\n INPUT --- " + BATCH)
    assert (result.exit_code, "this is MARK's output" in result.stderr) == (2, True)


@given(
    st.integers(0, len(BATCH)),
    st.integers(0, 30),
    st.sampled_from(["", ";", "=", "0", "99", "(", "/*", "é", " x "]),
)
def test_a_damaged_batch_file_is_fitted_or_refused(start, length, insert):
    result = run("fit", "-", "--max-iter", 0, input=BATCH[:start] + insert + BATCH[start + length :])
    assert result.exit_code in (0, 2), result.stderr
    assert bool(result.stdout) == (result.exit_code == 0)


@pytest.mark.parametrize("command", ["fit", "summary", "convert", "init", "select", "design"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("NoHist", "events=2"),
        ("Triang Time", "STriang Time"),
        ("011 15", "0+0 . 15"),
        (ESTIMATE, ""),
    ],
    ids=["plain", "option", "pim", "record", "no model"],
)
def test_an_unknown_type_is_refused_before_anything_else(command, old, new):
    result = run(command, "-", input=BATCH.replace("Live", "PoissonMR").replace(old, new))
    assert (result.exit_code, "line 2: markpy has no model type 'PoissonMR'" in result.stderr) == (2, True)
    assert "Did you mean" not in result.stderr


def test_the_records_of_an_unknown_type_serve_a_type_that_is_named(batch):
    expected = markpy.fit(batch(), {"type": "cjs"}).neg2lnl
    unknown = batch("Live", "CJSRandom")
    assert markpy.fit(unknown, {"type": "cjs"}).neg2lnl == expected
    assert (
        markpy.summary(unknown, type="cjs").animals == markpy.summary(unknown, set="type=cjs").animals == 217
    )


@pytest.mark.parametrize("model_type", ["rdhuggins", "robust"])
def test_a_capture_that_ends_in_a_loss_is_not_in_a_robust_designs_sample_size(fit_text, model_type):
    spec = {"type": model_type, "data": {"intervals": [0, 1, 0]}}
    assert fit_text("1010 9; 0111 4; 1100 -3; 0010 -2;", spec, max_iter=0).ess == 18 + 12 + 3


def test_pims_by_state_and_session_with_one_index_for_every_cell_fixed_at_0():
    records = "1100 9; 1010 7; 0111 5; 1001 6; 0100 12; 0011 4; 0010 8; 0001 3;"
    pims = ["group=1 S 1:Stratum1 rows=1 cols=1 Triang; 1;", "group=1 S U:StratumU rows=1 cols=1 Triang; 1;"]
    pims += [f"group=1 Psi {move} rows=1 cols=1 Triang; 2;" for move in ("1 to U", "U to 1")]
    for name, columns, observable in (("p", 2, 3), ("c", 1, 3), ("f0", 1, 4)):
        for state, index in (("1", observable), ("U", 2)):
            heading = f"group=1 {name} {state}:Stratum{state} Session {{}} rows=1 cols={columns} Square;"
            pims += [f"{heading.format(session)} {f'{index} ' * columns};" for session in (1, 2)]
    batch = f"""proc chmatrix occasions=4 groups=1 etype=CRDMS strata=2; time interval 0 1 0; strata=1 U;
        {records} proc estimate link=Logit; fixed=1; parm(2)=0; {" ".join(pims)}
        design matrix constraints=4 covariates=3; 1 0 0; 0 0 0; 0 1 0; 0 0 1; proc stop;"""
    fit = json.loads(run("fit", "-", "--format", "json", input=batch).stdout)
    # Nothing moves to U, so this is the robust design without temporary emigration.
    settings = ["data.intervals=[0,1,0]", "GammaDoublePrime={fix: [{value: 0}]}", "p={share: true}", "f0=~1"]
    flags = [word for setting in settings for word in ("--set", setting)]
    expected = json.loads(
        run("fit", "-", "--type", "robust", *flags, "--format", "json", input=records).stdout
    )
    assert fit["neg2lnl"] == pytest.approx(expected["neg2lnl"], abs=1e-6)
