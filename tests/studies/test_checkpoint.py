import subprocess
import sys
import time

import pandas as pd
import pytest

from harqtail import Scenario, ScenarioError, sweep
from harqtail._cli.main import main
from harqtail._studies import workers

VARY = {"resource_blocks": "1:3", "deadline_ms": "6,9"}


def run(path, scenario=None, vary=VARY, method="bound"):
    return sweep(scenario or Scenario(), vary, method, checkpoint=path)


def test_a_file_cut_anywhere_resumes_to_the_same_table(tmp_path):
    path = tmp_path / "rows"
    whole = run(path)
    content = path.read_bytes()
    for size in range(0, len(content), 61):
        path.write_bytes(content[:size])
        pd.testing.assert_frame_equal(run(path), whole, check_exact=True)
        resumed = path.read_bytes()
        pd.testing.assert_frame_equal(run(path), whole, check_exact=True)
        assert path.read_bytes() == resumed


def test_what_is_done_is_not_solved_again(tmp_path, monkeypatch):
    path = tmp_path / "rows"
    whole = run(path)
    monkeypatch.setattr(workers, "solve", None)
    pd.testing.assert_frame_equal(run(path), whole)


@pytest.mark.parametrize(
    "change", [{"scenario": Scenario(snr_db=3)}, {"vary": {"snr_db": "1:6"}}, {"method": "exact"}]
)
def test_another_sweeps_file_is_refused_and_kept(tmp_path, change):
    path = tmp_path / "rows"
    run(path)
    before = path.read_bytes()
    with pytest.raises(ScenarioError, match="of another sweep"):
        run(path, **change)
    assert path.read_bytes() == before


def test_a_changed_input_file_makes_it_another_sweep(tmp_path):
    trace = tmp_path / "trace.csv"
    link = Scenario(arrival_trace=trace)
    options = {"packets": 2000, "checkpoint": tmp_path / "rows"}
    trace.write_text("time_ms\n0\n5\n10\n")
    sweep(link, {"snr_db": [5]}, **options)
    trace.write_text("time_ms\n0\n2\n10\n")
    with pytest.raises(ScenarioError, match="of another sweep"):
        sweep(link, {"snr_db": [5]}, **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"my thesis\n", "other kind of file"), (b'{"harqtail_checkpoint": 2}\n', "has format 2")],
)
def test_other_files_are_refused_and_kept(tmp_path, content, message):
    path = tmp_path / "rows"
    path.write_bytes(content)
    with pytest.raises(ScenarioError, match=message):
        run(path)
    assert path.read_bytes() == content


def test_a_killed_command_resumes(tmp_path, capsys):
    out, partial, fresh = (tmp_path / name for name in ("t.csv", "t.csv.partial", "fresh.csv"))
    words = ["sweep", "--vary", "snr_db=0:20:0.04", "--vary", "deadline_ms=6,9", "--method=bound"]
    out.write_text("the old table")
    with subprocess.Popen([sys.executable, "-m", "harqtail", *words, "--out", out]) as process:
        while process.poll() is None and not (partial.exists() and partial.stat().st_size > 5000):
            time.sleep(0.005)
        process.kill()
    assert out.read_text() == "the old table"
    assert main([*words, "--out", str(out)]) == 0
    assert "Resuming" in capsys.readouterr().err
    assert main([*words, "--out", str(fresh)]) == 0
    assert out.read_text() == fresh.read_text()
    assert not partial.exists()
