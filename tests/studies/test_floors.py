"""The floors decide what a plan never solves, so none may lie above the engines' figure."""

import random

import pytest

from harqtail import Scenario, ScenarioError, analyze
from harqtail._result.figures import answer_of
from harqtail._scenario.schema import KEYS
from harqtail._studies.plan.floors import Floors

CHOICES = [
    [{"deadline_ms": d} for d in (1.5, 3, 4.25, 6, 9, 14)],
    [
        {"arrival_probability": 0.05},
        {"arrival_probability": 0.6, "queue_limit": 2},
        {"rate_per_s": 80},
        {"period_ms": 5},
        {"period_ms": 7.5, "offset_ms": 1},
        {"period_ms": 10 / 3, "offset_ms": 0.25, "queue_limit": 0},
    ],
    [{}, {"tdd_pattern": "DDSU"}, {"tdd_pattern": "DSUUU", "direction": "downlink"}],
    [{}, {"mini_slot_symbols": 7}, {"grant_period_ms": 2}, {"control_period_slots": 3}],
    [{}, {"scs_khz": 30, "ue_capability": 2}, {"decoding_slots": 0, "extra_delay_ms": 0.3}],
    [
        {"snr_db": 3},
        {"repetitions": 2, "snr_db": 0},
        {"error_rates": [0.05, 0.4, 0.2]},
        {"attempt_counts": [500, 20], "failure_counts": [20, 1]},
    ],
    [{}, {"max_attempts": 2}, {"nack_to_ack": 0.02, "ack_to_nack": 0.05}, {"processes": 2}],
]


def floor(scenario, method="auto"):
    return Floors(scenario, [], method).of({})


@pytest.mark.parametrize("seed", range(40))
def test_no_floor_is_above_the_exact_figure(seed):
    draw = random.Random(seed)
    keys = {key: value for options in CHOICES for key, value in draw.choice(options).items()}
    scenario = Scenario(**{"max_attempts": 3} | keys)
    least = floor(scenario)
    if isinstance(least, ScenarioError):
        with pytest.raises(ScenarioError):
            analyze(scenario)
        return
    result = analyze(scenario, packets=50_000)
    assert least.dvp <= answer_of(result).highest_dvp
    assert least.load <= result.load * (1 + 1e-9)
    assert least.offered_kbps * (1 - result.dvp) == pytest.approx(result.throughput_kbps)


@pytest.mark.parametrize("traffic", [{"rate_per_s": 1e-4}, {"arrival_probability": 1e-7}])
@pytest.mark.parametrize("frame", [{}, {"tdd_pattern": "DDSUU"}, {"mini_slot_symbols": 4}])
def test_the_floor_is_the_dvp_of_an_idle_link(traffic, frame):
    scenario = Scenario(deadline_ms=9.3, **traffic, **frame)
    assert floor(scenario).dvp == pytest.approx(analyze(scenario).dvp, rel=1e-4, abs=0)


@pytest.mark.parametrize("offset_ms", [None, 0, 3, 3.01])
def test_a_periodic_packet_waits_for_its_own_slot(offset_ms):
    scenario = Scenario(tdd_pattern="DDDUU", period_ms=42.5, offset_ms=offset_ms)
    assert floor(scenario).dvp == pytest.approx(analyze(scenario).dvp, rel=1e-5, abs=0)


@pytest.mark.parametrize("method", ["bound", "immediate-feedback", "no-queue"])
@pytest.mark.parametrize("keys", [{}, {"arrival_probability": 0.99, "queue_limit": 3}])
def test_floors_hold_for_the_papers_methods(method, keys):
    scenario = Scenario(snr_db=4, **keys)
    assert 0 < floor(scenario, method).dvp <= analyze(scenario, method).dvp


@pytest.mark.parametrize(
    "keys",
    [
        {"phy": "nr", "packet_bytes": 400, "mcs": 5, "arrival_probability": 0.02},
        {"access": "dynamic", "sr_period_ms": 2},
        {"period_ms": 5, "offset_ms": 0.1, "jitter_ms": 1, "deadline_ms": 2.5},
        {"doppler_hz": 100, "deadline_ms": 3},
    ],
)
def test_floors_hold_where_only_the_simulator_goes(keys):
    scenario = Scenario(**keys)
    assert floor(scenario).dvp <= analyze(scenario, packets=100_000).interval[1]


OTHER_VALUES = {
    "deadline_ms": 3,
    "packet_bytes": 30,
    "period_ms": 9,
    "offset_ms": 1,
    "scheme": "arq",
    "max_attempts": 1,
    "queue_limit": 1,
    "decoding_slots": 4,
    "feedback_slots": 9,
    "nack_to_ack": 0.1,
    "ack_to_nack": 0.1,
    "repetitions": 2,
    "resource_blocks": 3,
    "mcs": 9,
    "snr_db": 0,
    "doppler_hz": 5,
    "phy": "nr",
    "scs_khz": 60,
    "tdd_pattern": "DDDDU",
    "mini_slot_symbols": 7,
    "grant_period_ms": 4,
    "ue_capability": 2,
    "propagation_ms": 2,
}


@pytest.mark.parametrize("key", OTHER_VALUES)
def test_shared_parts_are_not_shared_too_widely(key):
    base = Scenario(period_ms=7)
    shared = Floors(base, [key], "auto")
    shared.of({key: base.given.get(key, KEYS[key].default)})
    changed = {key: OTHER_VALUES[key]}
    assert shared.of(changed) == floor(base.replace(**changed))
