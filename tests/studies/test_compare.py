import json
import math

import numpy as np
import pytest
from saved import saved

from harqtail import Scenario, ScenarioError
from harqtail._cli.main import main
from harqtail._studies.compare import compare

# Packets never meet, so a delay is 2 ms, and 4 ms more for each failure.
LINK = Scenario(period_ms=20, offset_ms=0, error_rates=[0.2])


def measure(seed, packets=5000, rate=0.2):
    failures = np.random.default_rng(seed).geometric(1 - rate, packets) - 1
    return np.where(failures < 4, 2.0 + 4 * failures, math.inf)


def test_the_right_model_is_rarely_contradicted_and_its_intervals_cover():
    found = [compare(LINK, measure(seed, 1000)).to_dict() for seed in range(40)]
    assert all(each["agrees"] for each in found)
    covered = sum(low <= 0.04 <= high for low, high in (e["dvp"]["interval"] for e in found))
    assert covered >= 35  # 38 are expected; 34 or fewer have a chance of 1.4%
    assert found[0]["dvp"]["predicted"] == pytest.approx(0.04)


def test_quantiles_stop_where_the_sample_does():
    rows = compare(LINK, measure(1)).quantiles
    assert [(row.level, row.predicted_ms) for row in rows] == [
        (0.5, 2),
        (0.9, 6),
        (0.99, 10),
        (0.999, math.inf),
    ]
    assert [row.error for row in rows[:2]] == [0, 0]


def test_the_interval_of_a_median_is_the_textbook_one():
    assert compare(LINK, np.arange(1, 101)).quantiles[0].interval_ms == (40, 61)


@pytest.mark.parametrize(("rate", "optimistic"), [(0.35, True), (0.1, False)])
def test_a_wrong_error_rate_is_found(rate, optimistic):
    comparison = compare(LINK, measure(2, rate=rate))
    (found,) = comparison.disagreements
    assert found.optimistic == optimistic
    assert 2 <= found.spans_ms[0][0] <= found.at_ms < 10
    assert ("too optimistic" if optimistic else "too pessimistic") in comparison.summary()


def test_losses_that_the_model_lacks_are_found():
    delays = measure(3)
    delays[::50] = math.inf
    (found,) = compare(LINK, delays).disagreements
    assert found.optimistic
    assert found.spans_ms[-1][1] == math.inf


def test_an_offset_is_fitted_despite_outliers():
    delays = measure(4) + 1.37
    assert "--fit-offset" in compare(LINK, delays).summary()
    assert compare(LINK, delays, fit_offset=True).agrees
    delays[:50] = 900
    fitted = compare(LINK, delays, fit_offset=True)
    assert fitted.offset_ms == pytest.approx(1.37)
    assert fitted.quantiles[1].predicted_ms == pytest.approx(7.37)
    assert not fitted.agrees


def test_doubts_are_voiced(tmp_path):
    def warnings(delays, **options):
        return " ".join(compare(LINK, delays, **options).warnings)

    assert warnings(measure(5)) == ""
    assert "correlated" in warnings(np.repeat(measure(5, 500), 10))
    assert "negative" in warnings(measure(5) - 1, fit_offset=True)
    assert "not halved" in warnings(saved(tmp_path, "rtt_ms\n4\n5\n"))
    shares = saved(tmp_path, "delay_ms,share\n1.5,0.8\n5.5,0.2\n")
    assert "--samples" in warnings(shares)
    assert compare(LINK, shares, samples=100).curve.high is not None


def test_a_histogram_agrees_as_its_packets_do(tmp_path):
    link = LINK.replace(max_attempts="unlimited", period_ms=200)
    counts = np.bincount(4 * np.random.default_rng(6).geometric(0.8, 5000) - 2)
    text = "delay_ms,count\n" + "".join(f"{ms - 0.5},{n}\n" for ms, n in enumerate(counts) if ms)
    path = saved(tmp_path, text)
    assert compare(link, path).agrees
    assert not compare(link.replace(error_rates=[0.3]), path).agrees


@pytest.mark.parametrize(
    ("delays", "options", "cause"),
    [
        ([1, math.nan], {}, "not NaN"),
        ([[1, 2]], {}, "flat list"),
        (["soon"], {}, "flat list"),
        ([], {}, "no delay"),
        ([1, 2], {"unit": "us"}, "give numbers in ms"),
        ([1, 2], {"samples": 5}, "for a histogram"),
    ],
)
def test_refusals(delays, options, cause):
    with pytest.raises(ScenarioError, match=cause):
        compare(LINK, delays, **options)


def test_an_overloaded_link():
    link = LINK.replace(period_ms=1)
    assert not compare(link, measure(7)).agrees
    with pytest.raises(ScenarioError, match="overloaded"):
        compare(link, measure(7), fit_offset=True)


def test_the_command(tmp_path, capsys):
    LINK.replace(attempt_counts=[1000, 200], failure_counts=[200, 40]).save(tmp_path / "link.toml")
    rows = "".join(f"{1000 * (ms + 3)}\n" for ms in measure(8))
    path = saved(tmp_path, "$\\frac{ delay \x1b[2J\n" + rows, "$a_$.csv")
    words = ["compare", str(tmp_path / "link.toml"), "--fit-offset", str(path)]
    assert main(words) == 2
    assert "--unit" in capsys.readouterr().err
    assert main([*words, "--unit", "us", "--plot", str(tmp_path / "plot.svg")]) == 0
    text = capsys.readouterr().out
    assert "fitted offset of +3 ms" in text
    assert "\x1b" not in text
    assert "95% limit of the counts" in (tmp_path / "plot.svg").read_text()
    assert main([*words, "--unit", "us", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (printed["offset_ms"], printed["agrees"], printed["packets"]) == (3, True, 5000)
