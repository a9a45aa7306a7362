"""How a simulation runs and stops, and what it says when it knows little."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from simulated import SLOT, agrees, link_of

from harqtail._engines.link import simulate
from harqtail._engines.sampling import runner

DEADLINE = 16.5 * SLOT
LINK = link_of(period_ms=3, jitter_ms=0.5)


def test_a_seed_fixes_the_result_on_any_cores_and_mapper(monkeypatch):
    def far_away(function, jobs):
        results = [
            pickle.loads(pickle.dumps(function))(pickle.loads(pickle.dumps(job)))
            for job in jobs[::-1]
        ]
        return pickle.loads(pickle.dumps(results[::-1]))

    def answer(**options):
        outcome = simulate(LINK, DEADLINE, precision=0.1, **options)
        return outcome.sampling, outcome.breakdown, outcome.tail.violation(9 * SLOT)

    first = answer(seed=5)
    assert answer(seed=5, mapper=far_away) == first != answer(seed=6)
    monkeypatch.setattr(runner, "cores", lambda: 5)
    assert answer(seed=5) == first


def test_progress_rises_to_one_and_can_cancel():
    shares = []
    simulate(LINK, DEADLINE, packets=100_000, progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] < 0.5 < shares[-1] == 1

    def cancel(share):
        raise LookupError

    with pytest.raises(LookupError):
        simulate(LINK, DEADLINE, packets=10**15, progress=cancel)


def interrupting(calls):
    def mapper(function, jobs):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return map(function, jobs)

    return mapper


def test_ctrl_c_returns_what_there_is():
    mapper = interrupting(iter([1]))
    sampling = simulate(link_of(), 8.5 * SLOT, precision=1e-4, run_length=2, mapper=mapper).sampling
    assert sampling.stopped == "interrupted"
    assert agrees(sampling.dvp, 7.1331e-4)
    assert sampling.misses_in_a_row == (sampling.dvp.high, 0, sampling.dvp.high)
    with pytest.raises(KeyboardInterrupt):
        simulate(LINK, DEADLINE, mapper=interrupting(iter([])))


def test_the_time_limit_is_reported():
    outcome = simulate(link_of(), 8.5 * SLOT, precision=1e-4, time_limit_s=1e-9)
    assert outcome.sampling.stopped == "time limit"
    assert any("time limit" in warning for warning in outcome.warnings)
    assert agrees(outcome.sampling.dvp, 7.1331e-4)


def test_the_precision_is_reached():
    value, low, high = simulate(link_of(), 8.5 * SLOT, precision=0.006).sampling.dvp
    assert 0.994 * value <= low < value < high <= 1.006 * value


@pytest.mark.parametrize("threshold", [1e-9, 1e-6])
def test_a_clear_threshold_ends_the_run(threshold):
    sampling = simulate(link_of(), DEADLINE, precision=1e-6, threshold=threshold).sampling
    assert sampling.stopped == "precision"
    assert not sampling.dvp.low <= threshold <= sampling.dvp.high
    assert agrees(sampling.dvp, 7.565e-8)


@pytest.mark.parametrize("packets", [1, 10, 50_000])
def test_no_violation_is_an_upper_limit(packets):
    outcome = simulate(LINK, DEADLINE, packets=packets)
    value, low, high = outcome.sampling.dvp
    assert (low, value, outcome.sampling.packets) == (0, high, packets)
    assert min(3 / packets, 0.3) <= high <= 20 / packets
    assert outcome.tail.violation(1e12) == pytest.approx(high)
    assert "upper limit" in outcome.warnings[0]


def test_a_link_where_nothing_is_random_does_not_wait_for_the_clock():
    link = link_of(error_rates=[0], period_ms=10, offset_ms=0, decoding_slots=4)
    outcome = simulate(link, 5 * SLOT, time_limit_s=1e9)
    assert (outcome.sampling.stopped, outcome.sampling.dvp.low) == ("packets", 0)
    assert outcome.tail.violation(4.999 * SLOT) == 1
    assert sum(outcome.breakdown) == 5 * SLOT


@pytest.mark.parametrize("deadline", [0.0, 1.9 * SLOT])
def test_an_impossible_deadline_is_always_missed(deadline):
    outcome = simulate(LINK, deadline)
    assert outcome.sampling.dvp.value == outcome.tail.violation(deadline) == 1


def test_the_curve_never_falls_to_a_bare_zero():
    link = link_of(error_rates=[1e-6, 0], period_ms=10, offset_ms=0)
    outcome = simulate(link, 3 * SLOT)
    assert agrees(outcome.sampling.dvp, 1e-6)
    assert 0 < outcome.tail.violation(100 * SLOT) < 1e-9


def test_idle_time_costs_nothing_and_the_clock_does_not_overflow():
    link = link_of(arrival_probability=1e-12, error_rates=[0.1], tdd_pattern="DDDSU")
    outcome = simulate(link, 6 * SLOT, packets=32 * 200_000)
    assert agrees(outcome.sampling.dvp, 0.1)
    assert outcome.breakdown.alignment == pytest.approx(2 * SLOT, rel=0.01)


def test_a_long_queue_finds_room_and_its_far_deadline_is_an_edge():
    link = link_of(error_rates=[0], rate_per_s=2000, queue_limit=30_000)
    outcome = simulate(link, 30_001.9 * SLOT, packets=100_000)
    assert outcome.losses.overflow == pytest.approx(0.5, abs=0.01)
    assert outcome.tail.violation(30_001.9 * SLOT) == pytest.approx(outcome.sampling.dvp.value)
    assert outcome.breakdown.queue == pytest.approx(30_000 * SLOT, rel=1e-3)
    burst = replace(link, queue_limit=None, arrivals=link_of(period_ms=1e4, offset_ms=0).arrivals)
    tail = simulate(replace(burst, segments=3000), 1e9, packets=64).tail
    assert tail.knots() == pytest.approx([3001 * SLOT])


def test_blocks_that_never_end_jam_the_link():
    link = link_of(error_rates=[1], max_attempts="unlimited", queue_limit=3)
    outcome = simulate(link, DEADLINE)
    assert (outcome.sampling.dvp.value, outcome.losses.overflow) == (1, 1)


def test_a_link_that_cannot_settle_is_flagged():
    link = link_of(error_rates=[0], arrival_probability=0.99999, ack_to_nack=0.99e-5)
    assert any("settles" in each for each in simulate(link, DEADLINE, packets=2).warnings)


def test_the_curve_is_a_distribution():
    tail = simulate(LINK, DEADLINE, precision=0.1).tail
    assert tail.loss + tail.beyond + sum(p.masses.sum() for p in tail.parts) == pytest.approx(1)
    assert (np.diff(tail.violations(np.linspace(0, 2 * DEADLINE, 500))) <= 1e-15).all()


def test_a_few_bad_phases_are_not_missed_in_silence():
    """One phase in a million waits so long for its slot that the first attempt is late."""
    outcome = simulate(link_of(period_ms=25, error_rates=[1e-9]), (3 - 1e-6) * SLOT)
    assert 1e-7 < outcome.sampling.dvp.low <= 1e-6 + 1e-9 <= outcome.sampling.dvp.high
    assert "a hair short" in outcome.warnings[0]
