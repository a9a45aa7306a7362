"""A sweep's delay columns, and its pictures."""

import math

import pytest

from harqtail import Scenario, analyze, sweep
from harqtail._analysis.settings import Settings
from harqtail._cli.main import main
from harqtail._studies.grid import Grid
from harqtail._studies.sweep.plot import plot_sweep
from harqtail._studies.sweep.run import tabulate

COLUMNS = ["mean_ms", "p50_ms", "p99_ms", "p999_ms"]


def drawn(vary, column="dvp", **settings):
    return plot_sweep(tabulate(Scenario(), Grid.of(vary), Settings(**settings)), column)


def test_a_lone_packet_has_the_delays_that_its_errors_give(tmp_path):
    link = Scenario(period_ms=100, offset_ms=0, error_rates=[0.1, 0.05, 0])
    for _ in ("solved", "resumed"):
        table = sweep(link, {"deadline_ms": [5, 9]}, checkpoint=tmp_path / "rows")
        for row in table[COLUMNS].values.tolist():
            assert row == pytest.approx([2 + 4 * 0.1 + 4 * 0.005, 2, 6, 10])


def test_the_columns_are_those_of_analyze_and_empty_without_a_figure():
    table = sweep(Scenario(max_violation=1e-3), {"arrival_probability": [0.5, 1]})
    result = analyze(Scenario(arrival_probability=0.5))
    expected = [sum(result.breakdown_ms.values()), *result.quantile([0.5, 0.99, 0.999])]
    assert table[COLUMNS].values[0].tolist() == expected
    assert all(map(math.isnan, table[COLUMNS].values[1]))


def test_any_delay_column_is_plotted(tmp_path, capsys):
    (axes,) = drawn({"snr_db": [5, 20]}, "p99_ms").axes
    expected = [analyze(Scenario(snr_db=snr)).quantile(0.99) for snr in (5, 20)]
    assert list(axes.lines[0].get_ydata()) == expected
    words = ["sweep", "--vary", "snr_db=5,20", "--plot-column"]
    assert main([*words, "mean_ms", "--plot", str(tmp_path / "mean.png")]) == 0
    assert main([*words, "mean_ms"]) == 2
    assert main([*words, "jitter", "--plot", str(tmp_path / "mean.png")]) == 2
    assert "p999_ms" in capsys.readouterr().err


def test_a_long_legend_fits_and_the_title_says_each_kind_once():
    figure = drawn({"arrival_probability": "0.01:1:0.03", "snr_db": "0:27"}, method="bound")
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert len(figure.legends[0].texts) == 28
    assert figure.bbox.contains(*box.min)
    title = figure.axes[0].get_title("left")
    assert title == "The paper's upper bound; points at 1 are overloaded"


@pytest.mark.slow
def test_simulated_points_have_error_bars():
    (axes,) = drawn({"snr_db": [5, 8]}, method="simulate", packets=20_000).axes
    interval = analyze(Scenario(snr_db=5), "simulate", packets=20_000).interval
    assert len(axes.containers) == 2
    assert axes.containers[0][2][0].get_segments()[0][:, 1] == pytest.approx(interval)
