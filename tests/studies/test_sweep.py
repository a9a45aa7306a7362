import csv
import io
import json

import pandas as pd
import pytest

from harqtail import Scenario, ScenarioError, analyze, sweep
from harqtail._analysis.settings import Settings
from harqtail._cli.main import main
from harqtail._studies import workers
from harqtail._studies.grid import Grid
from harqtail._studies.sweep.plot import plot_sweep
from harqtail._studies.sweep.run import tabulate

FIGURES = ("dvp", "kind", "method", "dvp_upper", "verdict", "stable", "loss", "throughput_kbps")


@pytest.mark.parametrize(
    ("scenario", "vary", "options"),
    [
        (Scenario(), {"deadline_ms": "1:9:2", "arrival_probability": "0.3,1"}, {"method": "bound"}),
        (Scenario(rate_per_s=99), {"scs_khz": [15, 30], "deadline_ms": "2.2:7:1.2"}, {}),
        (Scenario(), {"max_violation": [None, 1e-3], "deadline_ms": [None, 3, 12]}, {}),
        (Scenario(), {"five_qi": [82, 85], "tdd_pattern": "unset,DUU"}, {}),
        (Scenario(attempt_counts=[90, 9], failure_counts=[9, 1]), {"deadline_ms": [3, 9]}, {}),
        (Scenario(), {"deadline_ms": [4, 7], "snr_db": [3]}, {"method": "simulate", "seed": 2}),
        (Scenario(), {"deadline_ms": [4, 7], "doppler_hz": [None, 90]}, {"packets": 20_000}),
    ],
)
def test_every_row_is_what_analyze_gives(scenario, vary, options):
    table, grid = sweep(scenario, vary, **options), Grid.of(vary)
    assert list(table.columns[: len(vary) + 1]) == [*vary, "dvp"]
    assert len(table) == len(grid)
    for index, row in enumerate(table.to_dict("records")):
        result = analyze(scenario.replace(**grid.point(index)), **options)
        for name in FIGURES:
            assert (None if pd.isna(row[name]) else row[name]) == getattr(result, name), name


def test_one_solve_serves_all_deadlines_and_targets(monkeypatch):
    solves, solve = [], workers.solve
    monkeypatch.setattr(workers, "solve", lambda *given: solves.append(1) or solve(*given))
    shares = []
    vary = {"deadline_ms": "1:20", "snr_db": "0:2", "max_violation": "0.1,0.01"}
    sweep(Scenario(), vary, "bound", progress=shares.append)
    assert len(solves) == 3
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_an_infeasible_point_is_a_row():
    table = sweep(Scenario(packet_bytes=400), {"resource_blocks": [1, 10]})
    assert table.dvp.isna().tolist() == [True, False]
    assert "needs 4 resource blocks" in table.reason[0]
    assert sweep(Scenario(packet_bytes=400), {"resource_blocks": [1, 2]}).reason.notna().all()


@pytest.mark.parametrize(
    ("scenario", "vary", "message"),
    [
        (Scenario(tdd_pattern="DU"), {"snr_db": "1:2"}, "cannot honour tdd_pattern"),
        (Scenario(), {"offset_ms": "1:2"}, "needs period_ms"),
    ],
)
def test_a_fault_of_every_point_is_bad_input(scenario, vary, message):
    with pytest.raises(ScenarioError, match=message):
        sweep(scenario, vary, "bound")


def test_the_outputs_agree(tmp_path, capsys):
    words = ["sweep", "--vary", "snr-db=-50,5", "--vary=packet_bytes=100,9000", "--scheme", "arq"]
    words += ["--max-attempts", "unlimited", "--method", "bound"]
    assert main([*words, "--json", "--out", str(tmp_path / "t.csv")]) == 0
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert main([*words, "--out", str(tmp_path / "t.json"), "--plot", str(tmp_path / "t.svg")]) == 0
    assert "does not fit" in capsys.readouterr().out
    assert json.loads((tmp_path / "t.json").read_text()) == printed
    with (tmp_path / "t.csv").open() as file:
        cells = [(row["snr_db"], row["dvp"]) for row in csv.DictReader(file)]
    assert cells == [(str(row["snr_db"]), str(row["dvp"] or "")) for row in printed["rows"]]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["t.csv", "t.json", "t.svg"]


def test_users_text_stays_text():
    names = ["=1+1", " @SUM(A1)", "a;=2", "$\\bad$\x1b"]
    grid = Grid.of({"arrival_trace": [None, *names], "snr_db": "1:6"})
    table = tabulate(Scenario(), grid, Settings("bound"))
    for delimiter in ",;":
        rows = csv.reader(io.StringIO(table.to_csv()), delimiter=delimiter)
        assert not any(cell.strip().startswith(("=", "@")) for row in rows for cell in row)
    assert "\x1b" not in table.summary()
    plot_sweep(table).savefig(io.BytesIO(), format="png")


def test_the_plot_shows_each_line_in_order():
    grid = Grid.of({"scheme": "ir,arq", "resource_blocks": "9,3,6"})
    table = tabulate(Scenario(), grid, Settings("bound"))
    lines = plot_sweep(table).axes[0].lines
    assert [line.get_label().strip() for line in lines] == ["ir", "arq"]
    assert list(lines[1].get_xdata()) == [3, 6, 9]
    assert list(lines[1].get_ydata()) == [table.rows[index].dvp for index in (4, 5, 3)]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Say what to vary"),
        (["--vary", "snr_db"], "no values"),
        (["--vary", "snr_db=1", "--vary", "snr_db=2"], "varied twice"),
        (["--vary", "snr_db=1", "--out", "no/folder.csv"], "does not exist"),
        (["--vary", "snr_db=1", "--out", "a.csv", "--checkpoint", "a.csv"], "named twice"),
        (
            ["--vary", "snr_db=1:40", "--vary", "resource_blocks=1:30", "--plot", "a.png"],
            "30 lines",
        ),
    ],
)
def test_bad_commands_exit_2(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["sweep", *words]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_warning_about_one_deadline_stays_in_its_row():
    table = sweep(Scenario(snr_db=60), {"deadline_ms": [3, 20]}, "bound")
    assert table.warnings.isna().tolist() == [True, False]
