"""`markpy rmark`, the `mark` program that it makes, and RMark itself where that is installed."""

import math
import os
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, run
from mark_reader import read_covariances, read_listing, read_residuals

import markpy

BATCH = """proc title; proc chmatrix occasions=3 groups=1 etype=Live;
111 30; 110 40; 101 12; 100 70; 011 35; 010 60;
proc estimate link=Logit; model={ by time };
group=1 Phi rows=2 cols=2 Triang Time=1; group=1 p rows=2 cols=2 Triang Time=3;
design matrix constraints=4 covariates=4 identity; proc stop;
"""
AS_RMARK_CALLS_IT = ("i=m.inp", "o=m.out", "v=m.vcv", "r=m.resbatch", "threads=-1")


@pytest.fixture
def set_up(tmp_path, monkeypatch):
    """Make the program in a folder with an awkward name, and return the line of R."""
    monkeypatch.chdir(tmp_path)
    Path("m.inp").write_text(BATCH)
    result = run("rmark", "Łódź's bin")
    assert result.exit_code == 0
    return result.stdout


@pytest.fixture
def mark(set_up):
    program = shutil.which("mark", path="Łódź's bin")
    return lambda *words: subprocess.run([program, *words], capture_output=True, text=True, check=False)


def test_the_line_of_r_is_all_that_is_printed_and_is_ascii(set_up, tmp_path):
    folder = f"{tmp_path.as_posix()}/\\U{{141}}\\U{{f3}}d\\U{{17a}}'s bin"
    assert set_up == f'Sys.setenv(PATH = paste("{folder}", Sys.getenv("PATH"), sep = .Platform$path.sep))\n'
    assert markpy.rmark("Łódź's bin") == set_up.strip()


def test_another_program_named_mark_is_never_replaced(tmp_path):
    for name in ("mark", "mark.exe"):
        (tmp_path / name).write_bytes(b"\x7fELF")
    result = run("rmark", tmp_path)
    assert result.exit_code == 2
    assert "may be MARK itself" in result.stderr
    assert {path.read_bytes() for path in tmp_path.iterdir()} == {b"\x7fELF"}


def test_a_folder_that_cannot_be_on_the_path_is_refused(tmp_path):
    with pytest.raises(markpy.MarkpyError, match="a folder on the PATH"):
        markpy.rmark(tmp_path / f"a{os.pathsep}b")


def test_the_first_number_in_its_version_is_one_that_rmark_accepts(mark):
    words = mark("-v").stdout.splitlines()[0].split(" ")
    assert [word for word in words if word.replace(".", "", 1).isdecimal()] == ["11.2"]
    assert words[0] == "markpy"


@pytest.mark.parametrize(
    "words", [AS_RMARK_CALLS_IT, (*AS_RMARK_CALLS_IT[:3], "r=m.res", "batch", "threads=2")]
)
def test_it_writes_three_files_and_warns_in_both_the_console_and_the_listing(mark, words):
    result = mark(*words)
    assert (result.returncode, result.stdout) == (0, "")
    assert result.stderr.startswith("markpy: Warning in by time: Confounded with each other")
    listing = Path("m.out").read_text()
    assert listing == run("fit", "m.inp", "--format", "mark").stdout
    assert "Confounded with each other" in listing
    assert read_listing(listing, "logit").real.shape == (4, 4)
    assert read_covariances(Path("m.vcv").read_bytes()).real.vcov.shape == (4, 4)
    assert len(read_residuals(Path("m.res").read_text())[0]) == 6


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (BATCH.replace("Live", "Barker"), "m.inp, line 1: markpy has no model type 'Barker'"),
        (BATCH.replace("110", "11"), "m.inp, line 2"),
        (BATCH.replace("link=Logit", "link=Logit AICc"), "m.inp, line 3"),
        ("111 30;", "m.inp: this is not a MARK batch file"),
    ],
)
def test_a_refusal_leaves_a_listing_that_says_why_and_no_old_results(mark, content, cause):
    Path("m.inp").write_text(content)
    Path("m.vcv").write_text("from an earlier run")
    result = mark(*AS_RMARK_CALLS_IT)
    listing = Path("m.out").read_text()
    assert result.returncode == 2
    assert result.stderr.startswith(f"markpy: Error: {cause}")
    assert f"ERROR -- {cause}" in listing
    assert "effective sample size" not in listing.lower()
    assert not Path("m.vcv").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ((), "No batch file"),
        (("i=my", "file.inp"), "can't hold a blank"),
        (("i=m.inp", "o=m.inp"), "is an input"),
    ],
)
def test_bad_arguments_are_refused_and_nothing_is_lost(mark, words, cause):
    result = mark(*words)
    assert result.returncode == 2
    assert cause in result.stderr
    assert Path("m.inp").read_text() == BATCH


@pytest.fixture(scope="session")
def has_rmark():
    check = ["Rscript", "-e", "quit(status = !nzchar(system.file(package = 'RMark')))"]
    if not shutil.which("Rscript") or subprocess.run(check, capture_output=True, check=False).returncode:
        pytest.skip("R and RMark are not installed")


@pytest.fixture
def in_r(has_rmark, set_up):
    """Run R code after the set-up. Return the numbers that it passes to `show`, and its messages."""

    def evaluate(code):
        show = "show <- function(...) write(paste(unlist(list(...)), collapse = ' '), 'shown', append = TRUE)"
        Path("script.R").write_text("\n".join([set_up, "library(RMark)", show, code]))
        result = subprocess.run(["Rscript", "script.R"], capture_output=True, text=True, check=False)
        assert result.returncode == 0, result.stderr
        return [
            list(map(float, line.split())) for line in Path("shown").read_text().splitlines()
        ], result.stderr

    return evaluate


def test_rmark_gets_marks_results_for_the_dippers(in_r):
    """The figures are from a real run of MARK, and are those of Lebreton et al. (1992)."""
    (dot, real, table, averaged, last), messages = in_r("""
        data(dipper)
        dot <- mark(dipper, groups = "sex", output = FALSE)
        time <- list(formula = ~time)
        full <- mark(dipper, groups = "sex", model.parameters = list(Phi = time, p = time), output = FALSE)
        show(dot$results[c("lnl", "AICc", "deviance", "deviance.df", "n")])
        show(dot$results$real[, c("estimate", "se")])
        models <- collect.models()
        show(models$model.table$npar, full$results$npar.unadjusted)
        show(model.average(models, "Phi")$estimate[1])
        show(get.real(full, "Phi", se = TRUE)$se[5:6])
    """)
    assert dot == pytest.approx([666.83766, 670.86603, 84.360551, 39, 426], abs=1e-4)
    assert real == pytest.approx([0.5602430, 0.9025835, 0.0251330, 0.0285857], abs=1e-6)
    assert table == [2, 12, 11]
    weight = 1 / (1 + math.exp((681.7057 - 670.86603) / 2))
    assert averaged == pytest.approx([weight * 0.7181811 + (1 - weight) * 0.5602430], abs=1e-6)
    assert last[0] < 0.1
    assert last[1] > 1
    assert "markpy: Warning in Phi(~time)p(~time): Confounded with each other" in messages
    assert "less than required" not in messages


def test_rmarks_options_reach_markpy(in_r):
    (at, printed, recomputed, wald, profiled, wider), _ = in_r("""
        data(dipper)
        dipper$mass <- 50 + 10 * sin(seq_len(nrow(dipper)))
        formulas <- list(Phi = list(formula = ~mass))
        fit <- function(...) mark(dipper, model.parameters = formulas, output = FALSE, ...)
        model <- fit(icvalues = 58)
        show(model$results$covariate.values$Value)
        show(model$results$real[1, 1:2])
        show(covariate.predictions(model, data.frame(mass = 58), indices = 1)$estimates[c("estimate", "se")])
        show(model$results$real[2, 3:4])
        show(fit(profile.int = TRUE, initial = model)$results$real[2, 3:4])
        show(fit(profile.int = TRUE, chat = 2)$results$real[2, 3:4])
    """)
    assert at == [58]
    assert printed == pytest.approx(recomputed, rel=1e-5)
    assert wald[0] < profiled[0] < 0.85
    assert wider[0] < profiled[0]


RMARK_MODELS = """CJS CJSMixture Multistrata MSLiveDead Burnham Recovery Brownie Known POPAN Pradsen
Pradlambda Pradrec MSJollySeber Closed HetClosed FullHet Huggins HugHet HugFullHet Robust RDHuggins
RDHet RDFullHet RDHHet RDHFHet CRDMS HCRDMS Occupancy OccupHet MSOccupancy MultScalOcc RDOccupEG RDOccupPE
RDOccupPG"""


@pytest.mark.slow
@pytest.mark.parametrize("model", RMARK_MODELS.split())
def test_rmarks_pims_give_the_same_fit_as_markpys_formulas(in_r, model):
    name = {"Multistrata": "multistate", "Recovery": "seber", "MSJollySeber": "msjs"}.get(
        model, model.lower()
    )
    example = ROOT / f"examples/types/{name}.yaml"
    lines = [line.split()[0] for line in markpy.simulate(example).splitlines() if line[:1].isalnum()]
    Path("ch.txt").write_text("\n".join(lines) + "\n")
    Path("data.inp").write_text("".join(f"{line} 1;\n" for line in lines))
    data = {
        key: value
        for key, value in yaml.safe_load(example.read_text()).get("data", {}).items()
        if key in ("states", "intervals")
    }
    names = list(markpy.design_of("data.inp", {"type": name, "data": data}).spec["pims"])
    formulas = {
        parameter: "~mixture" if parameter == "p" and ("het" in name or "mixture" in name) else "~1"
        for parameter in names
    }
    fit = markpy.fit("data.inp", {"type": name, "data": data, "parameters": formulas})

    arguments = [f"{parameter} = list(formula = {formula})" for parameter, formula in formulas.items()]
    intervals = data.get("intervals")
    options = f"time.intervals = c({str(intervals)[1:-1]})," if intervals else ""
    if name == "multscalocc":
        options = f"mixtures = {intervals.index(1) + 1},"
    (neg2lnl, derived), messages = in_r(f"""
        histories <- data.frame(ch = readLines("ch.txt"))
        model <- mark(histories, model = "{model}", {options} output = FALSE,
                      model.parameters = list({", ".join(arguments)}))
        show(model$results$lnl)
        show(lapply(model$results$derived, function(table) table$estimate))
    """)
    assert "Error" not in messages
    assert neg2lnl == pytest.approx([fit.neg2lnl], abs=1e-3)
    estimable = [row.estimate for row in fit.derived_rows if row.status == "estimated"]
    if len(estimable) == len(fit.derived_rows):
        assert all(pytest.approx(value, rel=1e-3, abs=1e-5) in estimable for value in derived)
