"""A full disk gives one line and status 2, never a traceback or the status of a verdict."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from harqtail._cli.main import main

FULL = Path("/dev/full")
DVP = ["dvp", "--method", "bound"]
SWEEP = ["sweep", "--method", "bound", "--vary", "snr_db=5,10"]

pytestmark = pytest.mark.skipif(not FULL.exists(), reason="this system has no /dev/full")


def run(words, unbuffered="", **streams):
    command = [sys.executable, "-m", "harqtail", *words]
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run(command, env=environment, text=True, check=False, **streams)


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("words", [DVP, ["example", "agv"], ["--version"], ["dvp", "--help-all"]])
def test_under_standard_output(words, unbuffered):
    with FULL.open("w") as full:
        done = run(words, unbuffered, stdout=full)
    assert done.stderr == "Error: Cannot write standard output: No space left on device.\n"
    assert done.returncode == 2


def test_under_both_streams():
    with FULL.open("w") as full:
        assert run(DVP, stdout=full, stderr=full).returncode == 2


def test_a_warning_that_cannot_be_written_does_not_stop_the_answer():
    with FULL.open("w") as full:
        done = run([*DVP, "--max-violation", "0.9"], stderr=full)
    assert (done.returncode, done.stdout[:6]) == (0, "DVP at")


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ([*SWEEP, "--out"], "table.csv"),
        ([*DVP, "--plot"], "curve.png"),
        ([*DVP, "--plot"], "curve.pdf"),
        ([*DVP, "--plot"], "curve.svg"),
    ],
)
def test_under_an_output_file(tmp_path, capsys, words, name):
    (tmp_path / name).symlink_to(FULL)
    assert main([*words, str(tmp_path / name)]) == 2
    last = capsys.readouterr().err.splitlines()[-1]
    assert last == f"Error: Cannot write {tmp_path / name}: No space left on device."
