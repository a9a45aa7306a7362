"""A cell's tail far below what counting packets could show."""

import crowds
import pytest
from causes import is_near

from harqtail import analyze
from harqtail._engines.sampling import runner

pytestmark = pytest.mark.slow

OWN = {"period_ms": 50, "offset_ms": 0, "deadline_ms": 12}


def small_crowd():
    scenario = crowds.reference("crowd of 20", 8)[0]
    keys = {"devices": 8, "arrival_probability": 0.02, "grants_per_slot": 1, "deadline_ms": 7}
    return scenario.replace(**keys), crowds.crowd(8, 0.02, 1, 7)


def deep(scenario, **settings):
    result = analyze(scenario, **{"precision": 0.3, "time_limit_s": 600} | settings)
    assert (result.kind, result.stopped) == ("estimate", "precision")
    return result


@pytest.mark.parametrize(
    "case",
    [
        small_crowd,
        lambda: crowds.reference("30 periodic devices, random phases", 8),
        lambda: crowds.lone(snr_db=28, antennas=1, **OWN),
        lambda: crowds.recovered(0.03, 3),
    ],
    ids=["crowd", "phases", "fades", "recovery"],
)
def test_each_kind_of_tail_is_reached(case):
    scenario, truth = case()
    result = deep(scenario, precision=0.2)
    assert truth < 1e-6
    assert is_near(result, truth)


def test_devices_that_meet_in_every_period_keep_no_order_from_the_start():
    """The truth is from 24 million plain packets, to within 25%."""
    scenario = crowds.reference("30 periodic devices, random phases", 8)[0].replace(
        bandwidth_mhz=20, scs_khz=30, tdd_pattern="DDDSU", direction="uplink", access="dynamic",
        sr_period_ms=5, scheduler="round-robin", devices=12, period_ms=40, deadline_ms=16.06,
    )  # fmt: skip
    result = deep(scenario, precision=0.2)
    assert result.dvp == pytest.approx(2e-5, rel=0.3)


def test_intervals_cover_the_truth():
    scenario, truth = crowds.lone(error_rates=[0.01, 0.001, 0.001], **OWN)
    results = [deep(scenario, seed=seed) for seed in range(10)]
    assert sum(low <= truth <= high for low, high in (r.interval for r in results)) >= 8
    assert results[0].violation(8) == pytest.approx(1e-5, rel=0.3)


def test_a_seed_fixes_a_deep_result_on_any_cores(monkeypatch):
    scenario, _ = crowds.lone(error_rates=[1e-3], **OWN)
    first = deep(scenario).to_dict()
    monkeypatch.setattr(runner, "cores", lambda: 3)
    assert deep(scenario).to_dict() == first


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"doppler_hz": 300, "antennas": 8, "snr_db": 20}, "fades that last"),
        ({"error_rates": [0], "devices": 3, "offset_ms": None}, "no way for a packet to be late"),
    ],
)
def test_what_it_cannot_reach_is_an_upper_limit_with_the_reason(keys, reason):
    scenario = crowds.lone(**OWN)[0].replace(max_violation=0.02, **keys)
    result = analyze(scenario, time_limit_s=600)
    assert (result.kind, result.verdict) == ("upper limit", "met")
    assert any(reason in text for text in result.warnings)
