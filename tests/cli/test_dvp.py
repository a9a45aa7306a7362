"""``harqtail dvp`` as a user runs it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from harqtail import Scenario
from harqtail._cli.main import COMMANDS, main

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))


@pytest.fixture
def dvp(capsys):
    def run(*words):
        status = main(["dvp", *map(str, words)])
        return status, *capsys.readouterr()

    return run


def test_the_papers_default(dvp):
    status, out, _ = dvp("--method", "bound")
    assert status == 0
    assert out.startswith("DVP at 8.5 ms: 7.14e-4 (upper bound)")
    assert "MCS 3" in out


def test_a_flag_beats_the_file_and_the_json_reads_back(dvp, tmp_path):
    path = tmp_path / "link.toml"
    path.write_text('snr_db = 3\narrival_probability = "1/2"\nmax_violation = 1e-9\n')
    flags = ("--snr-db", "-1e0", "--period-ms", "8", "--max-violation", "unset")
    status, out, _ = dvp(path, *flags, "--json")
    assert status == 0
    assert Scenario(**json.loads(out)["scenario"]) == Scenario(snr_db=-1, period_ms=8)


def test_a_repeated_list_flag_adds_to_the_list(dvp):
    out = dvp("--error-rates", "0.3,0.2", "--error-rates", "1/10", "--json")[1]
    assert json.loads(out)["error_rates"] == [0.3, 0.2, 0.1, 0.1]


def test_an_empty_file_is_pointed_out(dvp, tmp_path):
    (tmp_path / "link.toml").touch()
    assert "sets no keys" in dvp(tmp_path / "link.toml")[2]


@pytest.mark.parametrize(("target", "status", "word"), [("1e-3", 0, "met"), ("1e-4", 1, "MISSED")])
def test_the_status_is_the_verdict(dvp, target, status, word):
    found, out, _ = dvp("--max-violation", target)
    assert found == status
    assert f"{target} is {word}" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--snr", "3"], "Did you mean '--snr-db'"),
        (["--snr-db", "nan"], "snr_db = 'nan' is not allowed"),
        (["--snr-db"], "expected one argument"),
        (["--period-ms", "2", "--rate-per-s", "9"], "conflicts"),
        (["--packet-bytes", "1500"], "13 resource blocks"),
        (["missing.toml"], "missing.toml"),
        (["--plot", "curve.bmp"], ".png, .svg or .pdf"),
        (["--plot", "missing/curve.png"], "folder does not exist"),
        (["--scheme", "\x1b[2J"], r"\x1b[2J"),
    ],
)
def test_bad_input_exits_2_with_the_cause(dvp, words, message):
    status, out, err = dvp(*words)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(("ending", "magic"), [("png", b"PNG"), ("SVG", b"<svg"), ("pdf", b"%PDF")])
def test_pictures(dvp, tmp_path, ending, magic):
    curve, timeline = tmp_path / f"curve.{ending}", tmp_path / f"timeline.{ending}"
    assert dvp("--plot", curve, "--timeline", timeline)[0] == 0
    assert sorted(tmp_path.iterdir()) == [curve, timeline]
    assert all(magic in path.read_bytes()[:400] for path in (curve, timeline))


@pytest.mark.parametrize("path", EXAMPLES, ids=[path.stem for path in EXAMPLES])
def test_every_example_gives_an_answer(dvp, path):
    status, out, _ = dvp(path, "--json", "--precision", "0.5", "--time-limit-s", "3")
    answer = json.loads(out)
    assert status in (0, 1)
    assert answer["stable"]
    assert 0 < answer["dvp"] < 0.5


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_loads_no_numerical_library(command):
    words = [sys.executable, "-X", "importtime", "-m", "harqtail", *command.split(), "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("usage: harqtail")
    assert not [name for name in ("numba", "scipy", "numpy") if f" {name}\n" in done.stderr]
