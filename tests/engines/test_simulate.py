"""The simulator against reference values, the exact engine and closed forms, far into the tail."""

from dataclasses import replace

import numpy as np
import pytest
import references
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.stats import binom, nbinom
from simulated import SLOT, agrees, link_of, stalled_share
from slot_simulator import SlotSimulator

from harqtail._engines import exact
from harqtail._engines.link import simulate
from harqtail._link import Trace
from harqtail._link.capacity import capacity

CASES = references.cases("exact") + references.cases("tdd")
QUEUE = {"arrival_probability": 0.8, "error_rates": [0.1, 1e-4, 1e-5, 1e-5]}


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_reference_curves(case):
    link, deadlines = link_of(**case["scenario"]), np.array(case["deadline_ms"]) * SLOT
    outcome = simulate(link, deadlines[-1], precision=0.1)
    assert agrees(outcome.sampling.dvp, case["dvp"][-1])
    assert outcome.tail.violation(deadlines[-1]) == pytest.approx(outcome.sampling.dvp.value, 1e-9)
    assert outcome.tail.violations(deadlines) == pytest.approx(case["dvp"], rel=0.3, abs=0)
    assert sum(outcome.losses) == pytest.approx(outcome.tail.loss)
    assert not outcome.warnings


@pytest.mark.parametrize("limit", ["unlimited", 1000], ids=["in lanes", "step by step"])
def test_plain_run_of_the_default_link(limit):
    link = link_of(queue_limit=limit)
    truth, outcome = exact.solve(link), simulate(link, 8.5 * SLOT, packets=3_000_001)
    assert (outcome.sampling.packets, outcome.sampling.stopped) == (3_000_001, "packets")
    assert agrees(outcome.sampling.dvp, 7.1331e-4)
    assert outcome.breakdown == pytest.approx(truth.breakdown, rel=0.03)
    assert outcome.mean_attempts == pytest.approx(truth.mean_attempts, rel=5e-4)
    assert outcome.losses == pytest.approx(truth.losses, rel=1e-6, abs=0)  # too rare to count


@st.composite
def small_links(draw):
    keys = {
        "error_rates": draw(st.sampled_from([[0.3, 0], [0.1, 1e-4, 1e-5], [1e-3, 1e-5], [0.6]])),
        "decoding_slots": draw(st.integers(0, 1)),
        "feedback_slots": draw(st.integers(0, 1)),
        "processes": draw(st.sampled_from([1, 2, 16])),
        "queue_limit": draw(st.sampled_from(["unlimited", 1, 8])),
        "nack_to_ack": draw(st.sampled_from([0, 1e-6])),
        "ack_to_nack": draw(st.sampled_from([0, 0.05])),
        "tdd_pattern": draw(st.sampled_from([None, "DDU", "DDUU"])),
        "direction": draw(st.sampled_from(["uplink", "downlink"])),
    }
    keys["max_attempts"] = len(keys["error_rates"])
    rate = capacity(link_of(**keys)).rate * SLOT * draw(st.sampled_from([0.05, 0.4, 0.7]))
    period = np.ceil(2 / rate) / 2
    traffic = [
        {"arrival_probability": rate},
        {"rate_per_s": 1000 * rate},
        {"period_ms": period},
        {"period_ms": period, "offset_ms": 0.25},
    ]
    return link_of(**keys, **draw(st.sampled_from(traffic)))


@settings(max_examples=20)
@given(small_links(), st.sampled_from([1e-2, 1e-5, 1e-9]))
def test_the_two_engines_agree(link, share):
    truth = exact.solve(link)
    deadline = truth.tail.deadline_for(min(share + 2 * truth.tail.loss, 0.99)) - 3.3
    assume(np.isfinite(deadline))
    outcome = simulate(link, deadline, precision=0.2)
    assert agrees(outcome.sampling.dvp, truth.tail.violation(deadline))
    assert sum(outcome.breakdown) == pytest.approx(sum(truth.breakdown), rel=0.03)


def far(round_trip, **keys):
    return link_of(decoding_slots=0, feedback_slots=round_trip - 1, **keys)


@pytest.mark.parametrize(
    ("probability", "processes", "round_trip", "wait"),
    [(0.008, 16, 542, 250), (0.02, 32, 542, 100), (0.3, 16, 26, 12)],
)
def test_stalls_on_satellite_links(probability, processes, round_trip, wait):
    link = far(round_trip, error_rates=[0], arrival_probability=probability, processes=processes)
    truth = stalled_share(probability, processes, round_trip, wait)
    estimate = simulate(link, (wait + 1) * SLOT, precision=0.2).sampling.dvp
    assert truth < 1e-8
    assert estimate.high < 1.5 * estimate.low
    assert agrees(estimate, truth)


def test_waits_behind_retransmissions_from_a_long_round_trip_ago():
    """At so light a load, the wait does not depend on the round trip."""
    keys = {"error_rates": [0.3, 0], "max_attempts": 2, "arrival_probability": 0.02}
    truth = exact.solve(far(9, **keys)).tail.violation((9 + 1 + 3) * SLOT)
    link = far(542, **keys, processes="unlimited")
    assert truth < 1e-9
    assert agrees(simulate(link, (542 + 1 + 3) * SLOT, precision=0.1).sampling.dvp, truth)


def test_later_packets_overtake_on_tdd():
    keys = {"tdd_pattern": "DDDSU", "direction": "downlink", "arrival_probability": 1e-4}
    link = far(2, **keys, error_rates=[0.2, 0.1, 0], max_attempts=3)
    truth = exact.solve(link).tail.violation(12 * SLOT)
    assert truth < 1e-15
    assert agrees(simulate(link, 12 * SLOT, precision=0.2).sampling.dvp, truth)


def test_grants_run_out_after_a_rare_lull():
    """Only after a gap as long as the grant delay must a packet wait for a request."""
    keys = {"access": "dynamic", "sr_period_ms": 40, "arrival_probability": 0.5, "error_rates": [0]}
    short, long = (link_of(**keys, grant_delay_slots=delay) for delay in (10, 24))
    counted = simulate(short, 40 * SLOT, packets=1_000_000).sampling.dvp.value
    rare = simulate(long, 54 * SLOT, precision=0.25).sampling.dvp.value
    assert 1 < rare / (counted * 0.5**14) < 3  # and a longer delay holds up more packets


def test_rare_overflow_is_told_apart_from_lateness():
    link = link_of(**QUEUE, queue_limit=18)
    outcome, truth = simulate(link, 12 * SLOT, precision=0.04), exact.solve(link)
    assert truth.losses.overflow < 1e-7 < 1e-4 < outcome.sampling.dvp.value
    assert outcome.losses == pytest.approx(truth.losses, rel=0.5, abs=0)


def test_rare_lateness_of_many_segments():
    """With feedback in the next slot, a lone packet takes as many slots as it has attempts."""
    link = far(
        1, segments=30, error_rates=[0.05], max_attempts="unlimited", period_ms=200, offset_ms=0
    )
    truth = nbinom.sf(15, 30, 0.95)
    assert truth < 1e-9
    assert agrees(simulate(link, 45 * SLOT, precision=0.1).sampling.dvp, truth)


@pytest.mark.parametrize("segments", [1, 3])
def test_lone_packets_miss_independently(segments):
    keys = {"error_rates": [0.01, 0.02, 0.1], "nack_to_ack": 0.01, "period_ms": 50, "offset_ms": 0}
    sampling = simulate(link_of(segments, **keys), 9 * SLOT, run_length=3).sampling
    miss = binom.sf(0, segments, 0.01 * (0.01 + 0.99 * 0.02))
    assert agrees(sampling.dvp, miss)
    assert agrees(sampling.misses_in_a_row, miss**3)


def test_a_queue_makes_misses_come_in_runs():
    """The queue's tail is geometric, so the share of misses that repeat is the same all along."""
    link = link_of(**QUEUE)
    missed = np.array([packet.delay > 7 * SLOT for packet in SlotSimulator(link, 0).run(30_000)])
    repeats = (missed[1:] & missed[:-1]).sum() / missed.sum()
    sampling = simulate(link, 24 * SLOT, run_length=2, precision=0.15).sampling
    assert sampling.misses_in_a_row.value / sampling.dvp.value == pytest.approx(repeats, rel=0.3)


def test_an_unset_offset_shares_one_phase_along_a_run():
    """Half of the phases miss every time, and the others never."""
    link = link_of(error_rates=[0], period_ms=4)
    sampling = simulate(link, 2.5 * SLOT, run_length=4).sampling
    assert agrees(sampling.dvp, 0.5)
    assert agrees(sampling.misses_in_a_row, 0.5)


def test_one_burst_in_a_long_trace_is_found():
    """Only the last packet of the burst can be late, and only if two of five attempts fail."""
    ticks = np.sort(np.append(np.arange(1000) * 50.0, [25_000] * 3)) * SLOT
    link = far(1, error_rates=[1e-3], max_attempts="unlimited")
    link = replace(link, arrivals=Trace(ticks, 50_000 * SLOT))
    truth = sum(nbinom.sf(5 - place, place, 0.999) for place in (2, 3, 4)) / 1003
    assert agrees(simulate(link, 5 * SLOT, precision=0.2).sampling.dvp, truth)


@pytest.mark.parametrize(
    ("keys", "deadline_ms"),
    [({}, 8.5), ({"snr_db": 15}, 16.5), (QUEUE, 10), (QUEUE, 25)],
    ids=["own failures, 1e-3", "own failures, 1e-9", "queue, 1e-3", "queue, 1e-9"],
)
def test_intervals_cover(keys, deadline_ms):
    """A small version of the coverage benchmark. Honest intervals fail it once in 170 times."""
    link = link_of(**keys)
    truth = exact.solve(link).tail.violation(deadline_ms * SLOT)
    runs = [simulate(link, deadline_ms * SLOT, seed=seed, precision=0.25) for seed in range(8)]
    assert sum(run.sampling.dvp.low <= truth <= run.sampling.dvp.high for run in runs) >= 6
