"""What a link can carry, and which side of it is stable."""

import pytest

from harqtail import Scenario, analyze
from harqtail._build.link import build
from harqtail._link.capacity import capacity

GEO = {"feedback_slots": 540, "processes": 32}
DDDU = {"tdd_pattern": "DDDU", "direction": "downlink"}


def carried(**keys):
    return capacity(build(Scenario(**{"error_rates": [0], **keys})).link)


@pytest.mark.parametrize(
    ("keys", "per_slot"),
    [
        ({}, 1),
        ({"error_rates": [0.5], "max_attempts": 2}, 2 / 3),
        ({"error_rates": [0.25], "max_attempts": "unlimited"}, 0.75),
        ({"ack_to_nack": 0.5, "max_attempts": "unlimited"}, 0.5),
        (GEO, 32 / 542),
        ({"tdd_pattern": "DDDSU"}, 0.2),
        ({"control_period_slots": 4}, 0.75),
        ({"repetitions": 4}, 0.25),
        ({"mini_slot_symbols": 4}, 3),
        ({"grant_period_ms": 5, "error_rates": [0.1]}, 0.2),
        ({"grant_period_ms": 2, "error_rates": [1], "processes": "unlimited"}, 1 / 6),
    ],
)
def test_capacity(keys, per_slot):
    assert carried(**keys).rate * 14 == pytest.approx(per_slot, rel=1e-12)


@pytest.mark.parametrize("processes", [1, 2, 3, 4, 5])
def test_capacity_on_tdd_is_what_an_overloaded_link_delivers(processes):
    keys = {**DDDU, "processes": processes, "error_rates": [0.2], "max_attempts": 2}
    flooded = analyze(Scenario(**keys, arrival_probability=1, queue_limit=6), "exact")
    assert 1 - flooded.causes["overflow"] == pytest.approx(carried(**keys).rate * 14, rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "stable"),
    [
        ({**GEO, "arrival_probability": 31.9 / 542}, True),
        ({**GEO, "arrival_probability": "32/542"}, False),
        ({**GEO, "period_ms": "542/32"}, True),
        ({"arrival_probability": 1}, True),
        ({"arrival_probability": 1, "error_rates": [0.5], "max_attempts": 1}, True),
        ({"rate_per_s": 1000}, False),
        ({"arrival_probability": 0.5, "error_rates": [0.5], "max_attempts": "unlimited"}, False),
        ({"period_ms": 2, "error_rates": [0.5], "max_attempts": "unlimited"}, False),
        ({"period_ms": 4, "grant_period_ms": 4, "error_rates": [0.1]}, True),
        ({"period_ms": 4, "grant_period_ms": 4, "error_rates": [0.1], "processes": 2}, False),
        ({"error_rates": [1], "max_attempts": "unlimited"}, False),
    ],
)
def test_equal_load_and_capacity_is_stable_only_if_nothing_is_random(keys, stable):
    assert carried(**keys).keeps_up == stable


def test_a_satellite_link_stalls_instead_of_failing():
    link = Scenario(**GEO, error_rates=[0], arrival_probability=0.05, deadline_ms=3)
    result = analyze(link, packets=200_000)
    assert (result.method, result.stable, result.loss) == ("simulate", True, 0)
    assert result.breakdown_ms["stall"] > 1
    assert analyze(link.replace(arrival_probability=0.06)).dvp == 1
