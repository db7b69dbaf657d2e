"""The examples in the README and the docs run."""

import os
import re
import shutil
import subprocess
import sysconfig

import pytest
from helpers import ROOT, design_of

import markpy
from markpy.spec.load import load_spec

# Whole chains would take minutes, and these are too short to converge.
TINY = {"chains": 2, "draws": 20, "warmup": 20, "replicates": 2}
WITH_SHORT_CHAINS = f"""markpy() {{
    if [ "$1" != sample ]; then command markpy "$@"; return; fi
    command markpy "$@" {" ".join(f"--{name}={value}" for name, value in TINY.items())} || [ $? = 3 ]
}}
"""


def blocks(language):
    pages = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in pages
        for number, block in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL))
        # .ci/run runs the commands that set up an environment.
        if "venv" not in block
    ]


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
    result = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", WITH_SHORT_CHAINS + text],
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("text", blocks("python"))
def test_python(text, monkeypatch):
    names, sample = {}, markpy.sample
    monkeypatch.setattr(markpy, "sample", lambda *given, **options: sample(*given, **options | TINY))
    exec(text, names)
    assert names["fit"].converged if "fit" in names else names["posterior"].derived_rows
