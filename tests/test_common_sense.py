"""Seeded properties that any right model has, so that they need no second engine."""

import random

import combinations
import numpy as np
import pytest

from harqtail import Scenario, ScenarioError, analyze
from harqtail._build.link import build
from harqtail._link import Trace
from harqtail._scenario.schema import KEYS

PATTERNS = [None, "DDSU", "DDDSU", "DSUUU", "DDDDDDDSUU"]


def frame(pick):
    return Scenario(
        scs_khz=30,
        tdd_pattern=pick(PATTERNS),
        direction=pick(["uplink", "downlink"]),
        error_rates=pick([[0], [0.2, 0.05]]),
        repetitions=pick([1, 1, 2]),
        phy="nr",
        mcs=pick([4, 9]),
        deadline_ms=pick([4.1, 9.1]),
    )


def grants(pick):
    return pick([{}, {"grant_period_ms": 10}, {"grant_period_ms": 10}, {"access": "dynamic"}])


def alike(one, other):
    """Whether two plain runs give the same curve, within their sampling error."""
    deadlines = np.arange(0.13, 40, 0.5)
    shares = np.array([[result.violation(d) for d in deadlines] for result in (one, other)])
    return one.stable == other.stable and np.abs(shares[0] - shares[1]).max() < 0.02


@pytest.mark.parametrize("seed", range(16))
def test_a_vanishing_jitter_changes_nothing(seed):
    pick = random.Random(seed).choice
    link = frame(pick).replace(**grants(pick), period_ms=pick([10, 10, 12.5]))
    link = link.replace(offset_ms=pick([None, 0.3, 1.7, 6.2]))
    runs = (analyze(link.replace(jitter_ms=ms), "simulate", packets=40_000) for ms in (0, 1e-6))
    assert alike(*runs), link


@pytest.mark.parametrize("seed", range(10))
def test_a_shifted_trace_clock_changes_nothing(seed, tmp_path):
    chance = random.Random(seed)
    link = frame(chance.choice).replace(**grants(chance.choice))
    times, runs = np.cumsum([chance.choice([20, 20, 40, 15]) for _ in range(12)]), []
    for shift in (0, chance.uniform(0, 1000)):
        path = tmp_path / f"{shift}.csv"
        path.write_text("time_ms\n" + "\n".join(map(str, times + shift)))
        runs.append(analyze(link.replace(arrival_trace=path), packets=60_000))
    assert alike(*runs), link


@pytest.mark.parametrize(
    ("key", "values", "company"),
    [
        ("gnb_lead_slots", [0, 1, 2, 5, 11], {}),
        ("gnb_lead_slots", [0, 1, 2, 5, 11], {"access": "dynamic"}),
        ("packet_bytes", [10, 100, 300, 700, 3000], {}),
        ("packet_bytes", [10, 100, 300, 700, 3000], {"access": "dynamic", "phy": "ideal"}),
        ("min_k2", [0, 1, 3, 4, 9], {"access": "dynamic", "direction": "uplink"}),
        ("grant_delay_slots", [1, 2, 5, 6, 13], {"access": "dynamic", "direction": "uplink"}),
    ],
)
@pytest.mark.parametrize("seed", range(5))
def test_a_longer_lead_a_larger_packet_or_a_later_grant_never_helps_a_lone_packet(
    key, values, company, seed
):
    chance = random.Random(seed)
    link = frame(chance.choice).replace(period_ms=2000, offset_ms=chance.uniform(0, 10))
    failures = chance.choice([0, 1, 2]) * link.repetitions
    link = link.replace(**company, error_rates=[1] * failures + [0])
    results = (analyze(link.replace(**{key: value}), packets=64) for value in values)
    delays = np.array([sum(result.breakdown_ms.values()) for result in results])
    assert (np.diff(delays) > -1e-9).all(), link
    assert delays[-1] > delays[0] or (failures, link.direction) == (0, "uplink"), link


@pytest.mark.parametrize("seed", range(40))
def test_what_arrives_on_time_fits_the_resource_blocks(seed):
    pick = random.Random(seed).choice
    link = frame(pick).replace(
        phy=pick(["nr", "ideal"]),
        mcs=pick(["auto", 9]),
        resource_blocks=pick([1, 5, 50]),
        packet_bytes=pick([10, 100, 1500, 10**4, 10**6]),
        period_ms=pick([0.05, 0.5, 5]),
        queue_limit=pick(["unlimited", 40]),
        deadline_ms=1000,
    )
    try:
        result = analyze(link, "simulate", packets=20_000)
    except ScenarioError as refusal:
        assert refusal.key == "resource_blocks"  # noqa: PT017
        return
    pattern, bits = link.tdd_pattern or "F", 5.5547 if link.mcs == "auto" else 1.3262
    share = 1 - pattern.count("U" if link.direction == "downlink" else "D") / len(pattern)
    most_kbps = 180 * bits * link.resource_blocks * share / link.repetitions / 0.5
    least = result.interval[1] if result.interval else result.dvp
    assert 8 * link.packet_bytes / link.period_ms * (1 - least) <= most_kbps * (1 + 1e-9), link


def model_of(scenario):
    """All that the engines and the verdict see of a scenario."""
    built = build(scenario)
    arrivals = built.link.arrivals
    if isinstance(arrivals, Trace):
        arrivals = (arrivals.ticks.tobytes(), arrivals.offset)
    link = {**vars(built.link), "arrivals": arrivals}
    asked = (scenario.deadline_ms, scenario.max_violation, scenario.consecutive_misses)
    sizes = (scenario.packet_bytes, scenario.resource_blocks, scenario.scs_khz)
    terms = (scenario.offset_ms == "worst", scenario.decoding_slots is None)
    return link, built.radio, asked, sizes, terms


def test_changing_any_accepted_key_changes_the_model_or_is_reported():
    scenarios = []
    for seed in range(150):
        try:
            scenarios.append(combinations.scenario(seed))
        except ScenarioError:
            continue
    values = {key: {s.given[key] for s in scenarios if key in s.given} for key in KEYS}
    values["min_k2"].discard(0)
    chance, reported = random.Random(0), set()
    for link in scenarios[:40]:
        for key in (key for key in KEYS if values[key] and key not in link.given):
            value = chance.choice(sorted(values[key], key=repr))
            try:
                changed = Scenario(**link.given, **{key: value})
                if changed == link or model_of(changed) != model_of(link):
                    continue
            except ScenarioError:
                continue
            if value in (0, 1, 15 / link.scs_khz, link.ue_capability != 2) and key in IMPLIED:
                continue
            result = analyze(changed.replace(consecutive_misses=None), packets=1)
            remarks = [text for text in result.warnings + result.assumptions if "no effect" in text]
            assert any(key in text for text in remarks), (key, value, link)
            reported.add(key)
    assert {"min_k1", "min_k2", "snr_db", "direction", "special_slot"} <= reported


# Unset, these keys stand for a value, and to write that down is no change.
IMPLIED = (
    *("min_k1", "min_k2", "gnb_lead_slots", "gnb_processing_ms", "ue_capability"),
    *("additional_dmrs", "trace_column"),
)
