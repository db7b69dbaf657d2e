"""From a file to a model: `init`, `design`, `types` and `schema`."""

import json
import re

import jsonschema
import pytest
import yaml
from helpers import FISH_DATA, ROOT, SMALL, msjs, run

import markpy

EXAMPLES = sorted((ROOT / "examples").glob("*.yaml"))


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    path = tmp_path_factory.mktemp("simulated") / "data.inp"
    data = {"states": ["N", "Y"], "occasions": 4, "groups": {"sex": ["f", "m"]}, "covariates": ["mass"]}
    values = {"S": 0.7, "p": 0.6, "Psi": 0.3, "pent": 0.2, "pi": 0.5}
    simulate = {"animals": 40, "covariates": {"mass": {"normal": [20, 3]}}, "values": values}
    markpy.simulate(msjs(data=data | {"begin_time": 2015}, simulate=simulate), out=path)
    return path


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (SMALL, []),
        (
            "NY0 3 1 2.5; YYN 1 2 3; 0NN 4 0 1; N00 2 2 4; 0Y0 1 1 2;",
            ["--groups", "sex=no,null", "--covariates", "w"],
        ),
        ("Ring;Year;Site: #1\na;2015;x: y\na;2016;x: y\nb;2016;'z\nc;2017;'z\nb;2017;'z\nd;2015;'z\n", []),
    ],
)
def test_init_writes_a_spec_that_fits_the_file_with_no_flags(tmp_path, text, options):
    (data := tmp_path / "data").write_text(text)
    spec = tmp_path / "spec.yaml"
    assert run("init", data, *options, "--out", spec).exit_code == 0
    assert spec.read_text() == run("init", data, *options).stdout
    flagged = json.loads(run("summary", data, *options, "--format", "json").stdout)
    fit = markpy.fit(data, spec, starts=1)
    assert fit.converged
    assert fit.to_dict()["data"].items() <= flagged.items()


def test_the_suggestions_in_a_first_spec_work_when_uncommented(small, tmp_path):
    text = re.sub(r"# ( *(intervals|begin_time|variables|flood):)", r"\1", markpy.init(small))
    (tmp_path / "spec.yaml").write_text(text)
    assert "p:flood" in markpy.design_of(small, tmp_path / "spec.yaml", set="p=~flood").betas


def test_init_never_overwrites(small, tmp_path):
    (tmp_path / "spec.yaml").write_text("mine")
    assert run("init", small, "--out", tmp_path / "spec.yaml").exit_code == 2
    assert (tmp_path / "spec.yaml").read_text() == "mine"


def test_design_shows_marks_pims_and_matrix():
    text = "A000 1; 0AAA 1;"
    options = ["--type", "msjs", "--set", "S=~Time", "--set", "p=~I(Age == 0)"]
    design = json.loads(run("design", "-", *options, "--format", "json", input=text).stdout)
    pims = {pim["parameter"]: pim["rows"] for pim in design["pims"]}
    assert pims["S"] == [[1, 2, 3], [2, 3], [3]]
    assert pims["p"] == [[4, 5, 5, 5], [4, 5, 5], [4, 5], [4]]
    assert [row["entries"][:4] for row in design["matrix"][:5]] == [
        [1, 0, 0, 0],
        [1, 1, 0, 0],
        [1, 2, 0, 0],
        [0, 0, 1, 1],
        [0, 0, 1, 0],
    ]
    assert "PIM for S A\n  1  2  3\n     2  3\n        3\n" in run("design", "-", *options, input=text).stdout
    assert run("design", "-", *options, "--format", "csv", input=text).stdout.startswith(
        "index,parameter,label,link,fixed,S:"
    )


@pytest.mark.parametrize(
    "sections",
    [
        {"parameters": {"S": "~ sex * mass + I(mass^2)", "p": "~ age + stratum", "pent": "~ stratum:time"}},
        {"parameters": {"S": {"formula": "~ Time:log(mass)", "link": "cloglog"}, "pi": "~ sex + mass"}},
        {
            "parameters": {
                "Psi": {"subtract": {"N": "Y", "Y": "Y"}},
                "pent": {"formula": "~ time", "subtract": "last"},
            }
        },
        {
            "parameters": {
                "p": {"fix": [{"where": {"time": 2016}, "value": 0.4}]},
                "pent": {"fix": [{"where": {"time": 2017}, "value": 0.1}]},
            }
        },
        {"variables": {"size": {"from": "mass", "bins": [0, 19, 21, 99]}}, "parameters": {"S": "~ size"}},
        {
            "data": {"intervals": [1, 0.5, 2]},
            "pims": {"S": "age", "p": "time", "Psi": "constant", "pent": "time", "pi": "constant"},
        },
    ],
)
def test_a_design_written_as_a_spec_is_the_same_model(simulated, tmp_path, sections):
    design = markpy.design_of(simulated, msjs(**sections), out=tmp_path / "pims.yaml")
    betas = [(-1) ** at * 0.001 * (at + 1) for at in range(len(design.betas))]
    one, other = (
        markpy.fit(simulated, spec, start=betas, max_iter=0)
        for spec in (msjs(**sections), tmp_path / "pims.yaml")
    )
    assert other.neg2lnl == pytest.approx(one.neg2lnl, abs=1e-9)
    assert other.beta.label.tolist() == design.betas
    assert other.derived.estimate.tolist() == pytest.approx(one.derived.estimate.tolist(), nan_ok=True)


def test_the_fish_design_is_the_one_in_the_pim_example(fish):
    spec = markpy.design_of(FISH_DATA, ROOT / "examples/fish_stream_pims.yaml").spec
    assert markpy.fit(FISH_DATA, spec, starts=1).neg2lnl == pytest.approx(fish.neg2lnl, abs=1e-4)


def test_types_lists_each_type_with_its_parameters():
    assert "msjs: Multistate Jolly-Seber" in run("types").stdout
    assert (
        "msjs,Multistate Jolly-Seber,MSJollySeber,single,S p Psi pent pi"
        in run("types", "--format", "csv").stdout
    )


def test_the_published_schema_is_current():
    published = json.loads((ROOT / "docs/spec.schema.json").read_text())
    jsonschema.Draft202012Validator.check_schema(published)
    assert published == json.loads(run("schema").stdout)


def test_the_schema_accepts_every_spec_that_markpy_shows_or_writes(simulated):
    pages = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    texts = [path.read_text() for path in EXAMPLES] + re.findall(r"```yaml\n(.*?)```", pages, re.DOTALL)
    texts += [markpy.init(simulated), markpy.format_design_spec(markpy.design_of(simulated, type="msjs"))]
    validator = jsonschema.Draft202012Validator(markpy.schema())
    for text in texts:
        as_an_editor_sees_it = json.loads(json.dumps(yaml.safe_load(text)))
        assert not list(validator.iter_errors(as_an_editor_sees_it)), text


@pytest.mark.parametrize(
    "sections",
    [
        {"parameter": {}},
        {"data": {"state": ["A"]}},
        {"data": {"decimal": "dot"}},
        {"parameters": {"S": {"lnk": "sin"}}},
    ],
)
def test_the_schema_rejects_what_markpy_would(sections):
    assert not jsonschema.Draft202012Validator(markpy.schema()).is_valid(msjs(**sections))
