"""The examples in the README, the docs and the help pages run."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig

import pytest
from helpers import ROOT, design_of, run

import markpy
from markpy.cli.main import main
from markpy.cli.streams import EXIT_NOT_CONVERGED
from markpy.models import registry
from markpy.models.model_type import ModelType
from markpy.spec.load import load_spec

# Whole chains would take minutes, and these are too short to converge.
TINY = {"chains": 2, "draws": 20, "warmup": 20, "replicates": 2}
TINY_FLAGS = [f"--{name}={value}" for name, value in TINY.items()]


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Each block of these builds on the last, so each page has a test of its own.
IN_SEQUENCE = ("README", "tutorial", "new-type")
# The examples of the other pages are slow, mostly because they sample or start many processes.
QUICK_PAGES = ("checking", "python", "spec")


def blocks_of(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.DOTALL)


def blocks(language):
    return [
        pytest.param(
            text, id=f"{page.stem}-{number}", marks=[] if page.stem in QUICK_PAGES else [pytest.mark.slow]
        )
        for page in PAGES
        for number, (block_language, text) in enumerate(blocks_of(page))
        if block_language == language and page.stem not in IN_SEQUENCE
    ]


def shell(text):
    result = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", text],
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout + result.stderr


def run_all(text):
    """Run a block of shell commands. Plain ones run in this process, which saves starting another."""
    if re.search(r"^(for|set) ", text, re.MULTILINE):
        shell(text)
        return
    for line in text.replace("\\\n", "").splitlines():
        if re.search(r"[|>$*]", re.sub(r"'[^']*'", "", line)) or "markpy select" in line:
            shell(line)
        else:
            program, *words = shlex.split(line, comments=True)
            assert program == "markpy"
            if words[0] == "sample":
                result = run(*words, *TINY_FLAGS)
                # So few draws can't converge, and the command must say so.
                assert result.exit_code == EXIT_NOT_CONVERGED, result.stderr
            else:
                result = run(*words)
                assert result.exit_code == 0, result.stderr


def words_of(line):
    return [float(word) if re.fullmatch(r"-?\d+\.\d+(e-\d+)?", word) else word for word in line.split()]


def assert_is_excerpt(excerpt, printed):
    lines = iter(map(words_of, printed.splitlines()))
    for line in excerpt.replace("...\n", "").splitlines():
        # Another processor can round the last digits differently.
        expected = [
            word if isinstance(word, str) else pytest.approx(word, rel=1e-4, abs=1e-6)
            for word in words_of(line)
        ]
        assert expected in lines, f"{line}\nis not in\n{printed}"


@pytest.fixture(autouse=True)
def in_a_copy_of_the_examples(tmp_path, monkeypatch):
    for folder in ("examples", "inp_files"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)


@pytest.mark.parametrize("text", blocks("yaml"))
def test_specs(text, tmp_path):
    spec = tmp_path / "spec.yaml"
    spec.write_text(text)
    if "models:" in text:
        assert markpy.select("inp_files/fish_stream.inp", spec, jobs=1, starts=1).models.converged.all()
    elif "priors:" in text:
        assert not all(markpy.sample("inp_files/fish_stream.inp", spec, **TINY).priors["default"])
    elif "simulate:" in text:
        markpy.simulate(spec, out="data.inp")
        assert markpy.fit("data.inp", spec).converged
    elif "data:" in text:
        assert design_of(load_spec(spec).as_dict(), [[10], [20], [40]]).betas
    else:
        assert markpy.fit("inp_files/fish_stream.inp", spec).converged


@pytest.mark.parametrize("text", blocks("sh"))
def test_commands(text):
    run_all(text)


@pytest.mark.parametrize("text", blocks("python"))
def test_python(text, monkeypatch):
    names, sample = {}, markpy.sample
    monkeypatch.setattr(markpy, "sample", lambda *arguments, **options: sample(*arguments, **options | TINY))
    exec(text, names)
    if "fit" in names:
        assert names["fit"].converged
    else:
        posterior = names["posterior"]
        assert posterior.draws["posterior"]["N"].min() >= posterior.data.animals


def test_the_readme_shows_real_output():
    # .ci/run runs the commands whole, since they set up an environment.
    (_, commands), (_, excerpt), *_ = blocks_of(ROOT / "README.md")
    assert_is_excerpt(excerpt, shell(re.search(r"bin/(markpy .*)", commands)[1]))


@pytest.mark.slow
def test_the_tutorial_from_an_empty_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "empty").mkdir()
    monkeypatch.chdir(folder)
    for language, text in blocks_of(ROOT / "docs/tutorial.md"):
        if language == "sh":
            printed = shell(text)
        elif language == "yaml":
            (folder / text.split()[1]).write_text(text)
        else:
            assert_is_excerpt(text, printed)
    assert "<svg" in (folder / "report.html").read_text(encoding="utf-8")
    assert (folder / "survival.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_the_tutorials_data_are_what_its_script_simulates():
    assert (
        shell(f"{sys.executable} examples/tutorial/make_captures.py")
        == (ROOT / "examples/tutorial/captures.csv").read_text()
    )


def test_a_new_type_is_a_recipe(monkeypatch):
    names = {}
    for _, code in blocks_of(ROOT / "docs/new-type.md"):
        exec(code, names)
        recipes = [value for value in names.values() if isinstance(value, ModelType)]
        monkeypatch.setattr(registry, "MODEL_TYPES", (*registry.MODEL_TYPES, *recipes))
    fit = names["fit"]
    assert fit.real.estimate.tolist() == pytest.approx([0.8, 0.6, 0.3], abs=3 * fit.real.se.max())
    assert list(markpy.figures(fit)) == ["transitions", "Phi", "p", "tau"]
    assert markpy.decode("birds.inp", fit=fit).states == ["newly marked", "resident", "dead"]
    assert markpy.sample("birds.inp", type="transients", **TINY).real_rows


def example_in_help(command):
    return run(*command.split(), "--help").stdout.partition("\n  Example:\n")[2].splitlines()


@pytest.mark.parametrize("command", ["", *main.commands])
def test_every_help_page_ends_in_an_example(command):
    example = example_in_help(command)
    assert f"markpy {command}" in "".join(example)
    assert all(line.startswith("    ") for line in example)


@pytest.mark.slow
def test_the_examples_in_the_help_pages_run():
    lines = [line for command in ("", *main.commands) for line in example_in_help(command)]
    # Several start by saving the same fits.
    run_all("\n".join(dict.fromkeys(lines)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    assert page.stem == "README" or f"(docs/{page.name})" in PAGES[0].read_text()
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (path or page.name)
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
        assert anchor in [
            "",
            *(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings),
        ]


def test_every_public_name_is_in_the_docs():
    page = (ROOT / "docs/python.md").read_text()
    for name in set(markpy.__all__) - {"__version__"}:
        assert getattr(markpy, name).__name__ == name
        assert re.search(rf"[`.]{name}`", page), name
