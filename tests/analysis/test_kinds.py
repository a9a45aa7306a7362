"""Every figure says what it is, wherever it is shown."""

import math
import time
import warnings
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from harqtail import Result, Scenario, analyze, compare, sweep
from harqtail._analysis.settings import Settings
from harqtail._cli.main import main
from harqtail._engines.outcome import Estimate
from harqtail._plots import fonts
from harqtail._result.figures import answer_of
from harqtail._studies.grid import Grid
from harqtail._studies.sweep.plot import plot_sweep
from harqtail._studies.sweep.run import tabulate
from harqtail._web.view import answer_view

BASE = Scenario(bandwidth_mhz=20, period_ms=10, snr_db=15, antennas=2)
MIXED = Scenario(
    bandwidth_mhz=20,
    max_violation=0.01,
    flow=[
        {"name": "sure", "period_ms": 10, "error_rates": [0], "consecutive_misses": 3},
        {"name": "lossy", "period_ms": 10, "error_rates": [0.5], "consecutive_misses": 2},
        {"name": "rare", "rate_per_s": 0.01},
    ],
)


def legend(figure):
    return [text.get_text().strip() for text in figure.axes[0].get_legend().texts]


@pytest.fixture(scope="module")
def mixed():
    return analyze(MIXED, packets=4000)


def test_a_flow_that_sent_nothing_is_not_known(mixed):
    rare = mixed.flows["rare"]
    assert (rare.kind, rare.verdict) == ("not known", "unproven")
    assert math.isnan(rare.quantile(0.5))
    assert "DVP at 8.5 ms: not known" in rare.summary()
    assert "Violations" not in rare.summary()
    assert "[rare]        DVP at 8.5 ms: not known" in mixed.summary()
    assert repr(rare).startswith("<Result dvp not known")
    assert answer_view(mixed)["flows"][2]["figure"] == "Not known"
    assert "rare (not known)" in legend(mixed.plot())
    assert analyze(MIXED.replace(max_violation=None), packets=4000).flow == "lossy"


def test_each_flow_has_its_misses_in_a_row(mixed):
    kinds = [flow.misses_in_a_row_kind for flow in mixed.flows.values()]
    assert kinds == ["upper limit", "estimate", None]
    text = " ".join(mixed.summary().split())
    assert "In a row, 3 misses: below" in text
    assert "In a row, 2 misses: 0.0" in text


def test_misses_in_a_row_are_at_most_the_dvp():
    result = analyze(BASE.replace(consecutive_misses=3, deadline_ms=10), packets=20_000)
    assert result.misses_in_a_row <= result.dvp
    assert result.misses_in_a_row_interval[1] <= result.interval[1]


@pytest.mark.parametrize(
    ("run", "kind", "words"),
    [
        (Estimate(0.1, 0, 0.1), "upper bound", "at most the DVP, 7.13e-4 (upper bound)"),
        (Estimate(1e-5, 0, 1e-5), "upper limit", "below 1e-5"),
        (Estimate(1e-5, 5e-6, 2e-5), "estimate", "95% interval 5e-6 to 2e-5"),
    ],
)
def test_the_kind_of_misses_in_a_row(run, kind, words):
    solution = replace(answer_of(analyze(Scenario())).solution, run=run)
    result = Result(Scenario(consecutive_misses=3), solution)
    assert result.to_dict()["misses_in_a_row_kind"] == kind
    assert result.misses_in_a_row == min(run.value, result.dvp)
    assert words in result.summary()


def test_a_sweep_names_the_flow_and_each_kind(tmp_path):
    vary = {"lossy.max_violation": [0.01, 0.9]}
    for _ in ("solved", "resumed"):
        frame = sweep(MIXED, vary, packets=4000, checkpoint=tmp_path / "rows")
        assert frame.flow.tolist() == ["lossy", "rare"]
        kinds = frame[["sure.kind", "lossy.kind", "rare.kind", "sure.misses_in_a_row_kind"]]
        assert kinds.values[0].tolist() == ["upper limit", "estimate", "not known", "upper limit"]
    table = tabulate(MIXED, Grid.of(vary), Settings(packets=4000))
    assert table.summary().splitlines()[2].split()[:3] == ["0.9", "rare", "-"]
    (axes,) = plot_sweep(table).axes
    triangles = [list(line.get_ydata()) for line in axes.lines if line.get_marker() == "v"]
    assert triangles == [frame["sure.dvp"].tolist()]
    assert not any(1.0 in list(line.get_ydata()) for line in axes.lines)


def test_a_comparison_says_below_and_blames_no_limit_on_the_model():
    link = Scenario(period_ms=10, offset_ms=0, error_rates=[1e-9])
    found = compare(link, [2.0] * 100_000, method="simulate", packets=500)
    assert found.to_dict()["dvp"]["kind"] == "upper limit"
    assert "predicted below " in found.summary()
    assert (found.disagreements, found.agrees) == ((), False)
    assert "simulation is too short" in found.findings[0]
    assert compare(link, [2.0] * 1000, method="simulate", packets=100_000).agrees


def test_every_flow_is_drawn():
    cell = BASE.replace(flow=[{"name": f"f{number}"} for number in range(9)])
    figure = analyze(cell, packets=2000).plot()
    drawn = [line for line in figure.axes[0].lines if line.get_gid()]
    assert len({(line.get_color(), line.get_linestyle()) for line in drawn}) == 9
    table = tabulate(cell, Grid.of({"snr_db": [10, 15]}), Settings(packets=2000))
    assert len(legend(plot_sweep(table))) == 10


def test_letters_without_a_font_get_one_note(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(fonts, "_family_with", lambda letter: None)
    monkeypatch.setattr("harqtail._notices._said", set())
    BASE.replace(flow=[{"name": "机器人"}, {"name": "视频"}]).save(tmp_path / "cell.toml")
    words = [str(tmp_path / "cell.toml"), "--packets=2000", f"--plot={tmp_path}/a.png"]
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        main(["dvp", *words])
        main(["sweep", *words, "--vary", "视频.devices=1,2"])
    assert capsys.readouterr().err.count("No installed font") == 1


def test_a_curve_takes_a_label():
    axes = Figure().add_subplot()
    for snr in (5, 10):
        analyze(Scenario(snr_db=snr)).plot(ax=axes, label=f"{snr} dB")
    assert {"5 dB (exact)", "10 dB (exact)"} <= {*legend(axes.figure)}


@pytest.mark.parametrize("keys", [{}, {"period_ms": 7.3}, {"rate_per_s": 200}])
def test_many_quantiles_are_the_least_delays_that_hold_them(keys):
    result, levels = analyze(Scenario(**keys)), np.linspace(0.001, 0.9999, 200)
    delays = result.quantile(levels)
    assert np.all(result.violation(delays + 1e-7) <= 1 - levels + 1e-12)
    assert np.all(result.violation(delays - 1e-6) > 1 - levels)


def test_many_quantiles_are_quick():
    result, levels = analyze(Scenario(period_ms=7.3)), np.linspace(0, 1, 4096)
    began = time.process_time()
    result.quantile(levels)
    assert time.process_time() - began < 0.1
