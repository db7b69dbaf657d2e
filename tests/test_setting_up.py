"""The examples command, and completion in real shells."""

import os
import pty
import select
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest
from helpers import FISH_DATA, run

START = {
    "bash": (["--norc", "-i"], 'eval "$(markpy completion bash)"'),
    "zsh": (["-f", "-i"], 'autoload -U compinit; compinit -u -D; eval "$(markpy completion zsh)"'),
}
COMPLETIONS = {
    "markpy rep": "report",
    "markpy fit --vari": "--variance",
    "markpy fit --variance t": "total",
    "markpy fit --type pradl": "pradlambda",
    "markpy report sav": "saved.json",
    "markpy plot saved.json --figure abu": "abundance",
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.setenv("HOME", str(tmp_path))


def test_the_examples_are_copied_and_an_edited_one_is_kept():
    assert run("examples", "new/folder").exit_code == 0
    assert Path("new/folder/inp_files/fish_stream.inp").read_bytes() == FISH_DATA.read_bytes()
    assert run("examples", "new/folder").stderr.startswith("Copied 0 files")
    Path("new/folder/inp_files/stopover.inp").write_text("mine")
    Path("new/folder/examples/stopover.yaml").unlink()
    result = run("examples", "new/folder")
    assert (result.exit_code, "stopover.inp: this differs" in result.stderr) == (2, True)
    assert Path("new/folder/inp_files/stopover.inp").read_text() == "mine"
    assert not Path("new/folder/examples/stopover.yaml").exists()


def typed_into(shell, keys):
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [shell, *START[shell][0]], stdin=theirs, stdout=theirs, stderr=theirs, start_new_session=True
    ) as process:
        try:
            for line in keys:
                # A key that comes before the prompt is read as plain text.
                shown = b""
                os.write(ours, line.encode())
                while b"READY" not in shown:
                    assert select.select([ours], [], [], 60)[0], shown
                    shown += os.read(ours, 4096)
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_tab_completes(shell, fish):
    if not shutil.which(shell):
        pytest.skip(f"{shell} is not installed")
    fish.save("saved.json")
    if shell == "fish":
        script = ["markpy completion fish | source", *(f"complete -C '{own}'" for own in COMPLETIONS)]
        lines = subprocess.check_output(["fish", "-c", "; ".join(script)], text=True).splitlines()
        found = [line.split("\t")[0] for line in lines]
    else:
        # Control-A goes to the start of the line, to turn it into one that writes itself down.
        keys = [f"{own}\t >> typed\x01echo \n" for own in COMPLETIONS]
        typed_into(shell, [f"PS1=REA''DY; {START[shell][1]}\n", *keys])
        found = [line.split()[-1] for line in Path("typed").read_text().splitlines()]
    assert found == list(COMPLETIONS.values())
