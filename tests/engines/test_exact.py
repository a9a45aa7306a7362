"""The exact engine against reference values, a rule-by-rule chain, and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
import references
import slot_chain
from hypothesis import assume, given
from hypothesis import strategies as st

from harqtail import Scenario, ScenarioError, analyze
from harqtail._build.link import build
from harqtail._engines import exact
from harqtail._engines.exact import explore

CASES = references.cases("exact") + references.cases("tdd") + references.link_cases()
RATES = [0.3, 0.4, 0.2, 0.3]
DOWN = {"direction": "downlink", "decoding_slots": 0, "feedback_slots": 1}

SHARED = {"phy": "nr", "mcs": 5, "packet_bytes": 60}  # two packets fit


def curve(result, deadlines):
    return [result.violation(deadline) for deadline in deadlines]


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_reference_values(case):
    result = analyze(Scenario(**case["scenario"]), "exact")
    assert curve(result, case["deadline_ms"]) == pytest.approx(case["dvp"], rel=1e-6, abs=0)
    assert result.dropped < 1e-6 * max(result.loss, 1e-15)


def test_default_scenario():
    result = analyze(Scenario())
    assert (result.method, result.kind, f"{result.dvp:.4e}") == ("exact", "exact", "7.1331e-04")


TINY = {
    "contention and a full queue": {**DOWN, "tdd_pattern": "DDDU", "arrival_probability": 0.45},
    "contention and stalls": {**DOWN, "tdd_pattern": "DDDU", "processes": 2},
    "contention, Poisson": {**DOWN, "tdd_pattern": "DDU", "rate_per_s": 250, "max_attempts": 3},
    "contention, persistent": {
        **DOWN,
        "tdd_pattern": "DDU",
        "max_attempts": "unlimited",
        "error_rates": [0.2],
        "ack_to_nack": 0.1,
    },
    "feedback errors": {"nack_to_ack": 0.2, "ack_to_nack": 0.3, "feedback_slots": 1},
    "no room to wait": {"queue_limit": 0, "rate_per_s": 300, "feedback_slots": 1},
    "Poisson on TDD": {"tdd_pattern": "DSU", "rate_per_s": 150, "extra_delay_ms": 0.2},
    "several packets a slot": {"period_ms": 0.4, "offset_ms": 0.1, "feedback_slots": 0},
    "a period of 2.5 slots": {**DOWN, "tdd_pattern": "DDU", "period_ms": 2.5, "offset_ms": 0.3},
    "configured grants": {"grant_period_ms": 3, "processes": 3, "max_attempts": 3},
    "grants out of step with the traffic": {
        "grant_period_ms": 2,
        "period_ms": 5,
        "offset_ms": 0,
        "max_attempts": 3,
    },
    "mini-slots": {**DOWN, "mini_slot_symbols": 7, "tdd_pattern": "DU", "max_attempts": 3},
    "control slots": {"control_period_slots": 3, "feedback_slots": 1, "max_attempts": 3},
    "repetitions": {"repetitions": 2, "error_rates": [0.6], "tdd_pattern": "DUUU"},
    "repetitions from any slot": {"repetitions": 3, "error_rates": [0.7], "max_attempts": 3},
    "repetitions and stalls": {**DOWN, "repetitions": 2, "tdd_pattern": "DDDU", "processes": 1},
    "repetitions around grants": {"repetitions": 2, "grant_period_ms": 5, "processes": 2},
    "repetitions that rarely pause": {
        **DOWN,
        "tdd_pattern": "DDU",
        "repetitions": 2,
        "error_rates": [0.6],
        "max_attempts": 3,
        "arrival_probability": 0.8,
    },
    "shared blocks": {**SHARED, "rate_per_s": 400, "feedback_slots": 0, "max_attempts": 2},
    "shared blocks, contention": {
        **SHARED,
        **DOWN,
        "tdd_pattern": "DDDU",
        "period_ms": 0.4,
        "offset_ms": 0,
    },
    "shared blocks, repetitions": {**SHARED, "repetitions": 2, "max_attempts": 3, "queue_limit": 3},
    "stop and wait": {"processes": 1, "arrival_probability": 1},
}


@pytest.mark.parametrize("keys", TINY.values(), ids=TINY)
def test_against_the_slot_rules(keys, monkeypatch):
    link = build(Scenario(**{"error_rates": RATES, "queue_limit": 2, **keys})).link
    deadlines = 14 * np.array([1, 2.3, 3, 4.6, 6, 7.5, 9, 12.2])
    expected = slot_chain.violations(link, deadlines)
    assert exact.solve(link).tail.violations(deadlines) == pytest.approx(expected, rel=1e-6)
    monkeypatch.setattr(explore, "all_states", lambda register, most: None)  # keep likely ones only
    assert exact.solve(link).tail.violations(deadlines) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("traffic", "limit"),
    [
        ({"arrival_probability": 0.3}, 13),
        ({"rate_per_s": 250}, 18),
        ({**SHARED, "arrival_probability": 0.55}, 17),
    ],
)
def test_followers_counted_apart_or_together_agree(traffic, limit):
    keys = {**DOWN, **traffic, "tdd_pattern": "DDU", "error_rates": [0.2, 0.3, 0.3]}
    link = build(Scenario(**keys, max_attempts=3)).link
    deadlines = 14 * np.arange(1.0, 16, 1.3)
    unlimited = exact.solve(link).tail.violations(deadlines)
    limited = exact.solve(replace(link, queue_limit=limit))
    assert 0 < limited.losses.overflow < 1e-8  # the limit is modelled, but too rare to matter
    assert limited.tail.violations(deadlines) == pytest.approx(unlimited, rel=1e-6)


def test_pruning_keeps_the_answer_and_owns_up(monkeypatch):
    link = build(Scenario(feedback_slots=5)).link
    deadlines = 14.0 * np.arange(1, 40)
    whole = exact.solve(link)
    monkeypatch.setattr(explore, "all_states", lambda register, most: None)
    pruned = exact.solve(link)
    assert pruned.tail.violations(deadlines) == pytest.approx(
        whole.tail.violations(deadlines), rel=1e-6, abs=0
    )
    assert whole.dropped < pruned.dropped < 1e-6 * whole.tail.loss


def test_states_that_appear_late_are_still_found(monkeypatch):
    link = build(
        Scenario(error_rates=[0.1, 0], decoding_slots=0, processes=2, period_ms=3.5, offset_ms=0)
    ).link
    deadlines = 14.0 * np.arange(1, 30)
    whole = exact.solve(link).tail.violations(deadlines)
    monkeypatch.setattr(explore, "all_states", lambda register, most: None)
    assert exact.solve(link).tail.violations(deadlines) == pytest.approx(whole, rel=1e-6, abs=1e-21)


@pytest.mark.parametrize("load", [0.99, 0.999])
def test_heavy_load_against_the_closed_form(load):
    f, p = 0.8 * load, 0.2
    keys = {"decoding_slots": 0, "feedback_slots": 0, "max_attempts": "unlimited"}
    result = analyze(Scenario(**keys, arrival_probability=f, error_rates=[p]), "exact")
    deadlines = np.array([1, 10, 300, int(-34 / np.log(p / (1 - f)))])
    assert curve(result, deadlines) == pytest.approx((p / (1 - f)) ** deadlines, rel=1e-6, abs=0)


def test_heavy_load_keeps_the_server_as_busy_as_it_must_be():
    rates = [0.2, 0.1, 0.05, 0.02]
    f = 0.99 / (1 + 0.2 + 0.02 + 0.001)
    result = analyze(Scenario(arrival_probability=f, error_rates=rates), "exact")
    # Only a packet that finds the link idle is sent at once, and the link idles in 1% of slots.
    assert 1 - result.violation(2) == pytest.approx(0.01 / (1 - f) * (1 - 0.2), rel=1e-6)


def test_an_open_phase_is_the_mean_over_offsets():
    link = Scenario(tdd_pattern="DDU", period_ms=4.5, error_rates=RATES[:2], deadline_ms=7.3)
    offsets = (np.arange(45) + 0.5) / 10
    mean = np.mean([analyze(link.replace(offset_ms=offset)).dvp for offset in offsets])
    assert analyze(link).dvp == pytest.approx(mean, rel=1e-6)


def test_sixty_frames_a_second_wait_for_the_next_slot():
    result = analyze(Scenario(period_ms="1000/60", offset_ms=0, error_rates=[0]))
    assert curve(result, [2, 2.34, 2.67]) == pytest.approx([2 / 3, 1 / 3, 0])


@pytest.mark.parametrize("keys", TINY.values(), ids=TINY)
def test_the_breakdown_adds_up_to_the_mean_delay(keys):
    link = build(Scenario(**{"error_rates": RATES, "queue_limit": 2, **keys})).link
    outcome = exact.solve(link)
    parts = outcome.tail.parts
    mean = sum(part.masses @ (part.delays + part.mean_wait()) for part in parts)
    assert sum(outcome.breakdown) == pytest.approx(mean / (1 - outcome.tail.loss), rel=1e-6)
    assert (outcome.breakdown.stall > 0) == ("processes" in keys)


def test_a_chain_past_the_budget_is_refused_with_the_reason():
    with pytest.raises(ScenarioError, match=r"542 transmissions fit in a round trip.*simulate"):
        analyze(Scenario(feedback_slots=540, processes=32, arrival_probability=0.01), "exact")


limits = st.sampled_from(["unlimited", 0, 2, 16])
falling_rates = st.lists(st.floats(1e-4, 0.5), min_size=1, max_size=4).map(
    lambda rates: sorted(rates, reverse=True)
)


@given(falling_rates, st.floats(0.01, 0.9), st.integers(0, 2), st.integers(0, 2), limits)
def test_exact_never_exceeds_the_bound(rates, load, decoding, feedback, limit):
    link = Scenario(
        queue_limit=limit,
        error_rates=rates,
        max_attempts=len(rates),
        arrival_probability=load,
        decoding_slots=decoding,
        feedback_slots=feedback,
    )
    bounded = analyze(link, "bound")
    assume(bounded.load < 0.95)
    true, upper = (np.array(curve(r, range(1, 40))) for r in (analyze(link, "exact"), bounded))
    assert (true <= upper * (1 + 1e-6) + 1e-22).all()
    assert (np.diff(true) <= 0).all()


@given(st.floats(0.001, 0.6), st.floats(0.01, 0.95))
def test_exact_and_bound_coincide_for_persistent_arq_without_delays(error, load):
    link = Scenario(
        error_rates=[error],
        max_attempts="unlimited",
        arrival_probability=load * (1 - error),
        decoding_slots=0,
        feedback_slots=0,
    )
    true, upper = (curve(analyze(link, method), range(1, 30)) for method in ("exact", "bound"))
    assert true == pytest.approx(upper, rel=1e-6, abs=1e-21)
