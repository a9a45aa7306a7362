import numpy as np
import pytest
from saved import saved

from harqtail import Scenario, ScenarioError, analyze, compare, tune
from harqtail._cli.main import main

CELL = Scenario(
    stack="srsran", bandwidth_mhz=20, scs_khz=30, tdd_pattern="DDDSU", sr_period_ms=5, mcs=10,
    error_rates=[0.15, 0], period_ms=101, packet_bytes=84, deadline_ms=50,
)  # fmt: skip


def simulated(scenario, count=3000):
    result = analyze(scenario, packets=50_000, seed=9)
    delays = [result.quantile((number + 0.5) / 300) for number in range(300)]
    return np.random.default_rng(3).choice(delays, count)


def fitted(truth, keys, base=CELL):
    return compare(base, simulated(base.replace(**truth)), fit=keys, packets=50_000)


def test_a_constant_and_a_lead_are_recovered():
    base = CELL.replace(tdd_pattern=None)
    delays = simulated(base.replace(extra_delay_ms=2.3, radio_lead_slots=6), 24_000)
    found = compare(base, delays, fit=["lead", "constant"], packets=100_000)
    assert found.fitted == {"radio_lead_slots": 6, "extra_delay_ms": pytest.approx(2.3, abs=0.15)}
    assert (found.packets, found.agrees) == (12_000, True)
    assert not any("cannot tell" in text for text in found.warnings)
    assert found.scenario.radio_lead_slots == 6


def test_a_phase_is_recovered():
    found = fitted({"offset_ms": 3.3}, "offset_ms", CELL.replace(period_ms=100))
    assert found.fitted["offset_ms"] == pytest.approx(3.3, abs=0.04)


def test_a_round_trip_cannot_tell_its_two_constants_apart():
    truth = {"uplink.extra_delay_ms": 1.2, "downlink.extra_delay_ms": 3}
    found = fitted(truth, "extra_delay_ms", CELL.replace(direction="round-trip"))
    assert found.fitted.keys() == truth.keys()
    assert abs(found.quantiles[0].error) < 0.02
    assert any("cannot tell these keys apart" in text for text in found.warnings)


def test_the_error_is_that_of_the_half_that_was_not_fitted():
    delays = simulated(CELL)
    delays[1500:] += 3
    found = compare(CELL, delays, fit="extra_delay_ms", packets=50_000)
    assert found.fitted["extra_delay_ms"] == pytest.approx(0.5, abs=0.15)
    assert found.quantiles[0].error < -0.15
    assert not found.agrees


def test_tune_starts_from_the_saved_fit(tmp_path, capsys):
    CELL.save(tmp_path / "cell.toml")
    lines = "\n".join(["delay_ms", *map(str, simulated(CELL.replace(extra_delay_ms=4))), ""])
    words = ["compare", str(tmp_path / "cell.toml"), str(saved(tmp_path, lines)), "--packets=9999"]
    assert main([*words, "--fit", "extra_delay_ms", "--out", str(tmp_path / "fit.toml")]) == 0
    assert "first half" in capsys.readouterr().out
    assert (tmp_path / "fit.toml").read_text().startswith("# Fitted to")
    found = tune(tmp_path / "fit.toml", packets=300, search_limit_s=0.01)
    assert {s.name: s.mean_ms for s in found.steps}["modem and host"] == pytest.approx(4, abs=0.15)
    assert main([*words, "--out", str(tmp_path / "fit.toml")]) == 2


@pytest.mark.parametrize(
    ("keys", "count", "cause"),
    [
        ("mcs", 99, "no file holds"),
        ("downlink.snr_db", 99, "no data goes"),
        ("lead", 9, "needs 40"),
    ],
)
def test_refusals(keys, count, cause):
    with pytest.raises(ScenarioError, match=cause):
        compare(CELL, [9.0] * count, fit=keys)
