"""The simulator against a slow, obvious one, on what the exact engine cannot do."""

from dataclasses import replace

import numpy as np
import pytest
from simulated import SLOT, agrees, link_of
from slot_simulator import SlotSimulator

from harqtail._engines.link import simulate, study
from harqtail._engines.outcome import Breakdown
from harqtail._link import Trace

RATES = {"error_rates": [0.3, 0.25, 0.2]}
TDD = {**RATES, "tdd_pattern": "DDSUU"}
DYNAMIC = {"access": "dynamic", "sr_period_ms": 5}
BURSTS = Trace(np.array([0.0, 0.0, 3.5, 14.0, 14.0, 100.25, 279.5]), 420)

LINKS = {
    "dynamic grants": (link_of(**RATES, **DYNAMIC, arrival_probability=0.25), 12),
    "grants on TDD, stalls": (link_of(**TDD, **DYNAMIC, rate_per_s=90, processes=2), 16),
    "grants, short queue": (link_of(2, **RATES, **DYNAMIC, rate_per_s=200, queue_limit=2), 18),
    "segments": (link_of(3, **RATES, arrival_probability=0.12, nack_to_ack=0.03), 13),
    "segments on TDD": (link_of(4, **TDD, period_ms=25, offset_ms=1, ack_to_nack=0.1), 21),
    "segments, no room": (link_of(2, **RATES, rate_per_s=100, queue_limit=0), 9),
    "jitter": (link_of(**TDD, period_ms=5, offset_ms=0.5, jitter_ms=5), 13),
    "jitter, unset offset": (link_of(**RATES, period_ms=2.1415, jitter_ms=0.4), 6.3),
    "configured grant": (link_of(**RATES, rate_per_s=150, grant_period_ms=4, processes=2), 15),
    "mini-slots": (link_of(**RATES, rate_per_s=900, mini_slot_symbols=4), 6.2),
    "trace": (replace(link_of(**TDD), arrivals=BURSTS), 15),
    "shared blocks": (link_of(sharing=3, **TDD, rate_per_s=500, nack_to_ack=0.03), 14),
    "shared, short queue": (link_of(sharing=2, **TDD, rate_per_s=600, queue_limit=3), 12),
    "shared, grants": (link_of(sharing=4, **TDD, **DYNAMIC, rate_per_s=400, processes=3), 20),
    "repetitions": (link_of(error_rates=[0.6], repetitions=3, rate_per_s=150, processes=2), 14),
    "repetitions, grants": (link_of(**TDD, **DYNAMIC, repetitions=2, rate_per_s=90), 20),
    "repetitions, configured": (
        link_of(error_rates=[0.6], repetitions=2, grant_period_ms=7, rate_per_s=70),
        16,
    ),
    "requests within a slot": (
        link_of(**TDD, access="dynamic", sr_period_ms=0.5, rate_per_s=90),
        14,
    ),
    "overloaded": (link_of(**RATES, rate_per_s=1500, queue_limit=6), 11),
}


def mean_and_error(values):
    """By batch means, since neighbouring packets are alike."""
    batches = [batch.mean() for batch in np.array_split(np.asarray(values, float), 40)]
    return np.mean(batches), max(np.std(batches, ddof=1) / 40**0.5, 1.5 / len(values))


@pytest.fixture(scope="module", params=LINKS)
def case(request):
    link, deadline_ms = LINKS[request.param]
    packets = SlotSimulator(link, seed=1).run(6000)
    delays = np.array([packet.delay for packet in packets])
    return link, deadline_ms * SLOT, packets, delays


def test_plain_run(case):
    link, deadline, packets, delays = case
    outcome = simulate(link, deadline, packets=200_000)
    assert agrees(outcome.sampling.dvp, *mean_and_error(delays > deadline + 1e-7))
    for other in (deadline / 2, deadline * 1.3, 1e9):
        share, error = mean_and_error(delays > other + 1e-7)
        assert outcome.tail.violation(other) == pytest.approx(share, abs=4.2 * error + 3e-4)
    delivered = [packet.parts for packet in packets if packet.parts]
    if not delivered:
        assert outcome.breakdown is None
        return
    for name in Breakdown._fields:
        mean, error = mean_and_error([parts[name] for parts in delivered])
        assert getattr(outcome.breakdown, name) == pytest.approx(mean, abs=4.2 * error + 0.02), name


def test_weighted_samples_and_misses_in_a_row(case, monkeypatch):
    link, deadline, _, delays = case
    monkeypatch.setattr(study.Study, "best", property(lambda self: self.rare or self.plain))
    monkeypatch.setattr(study, "_NEARLY_THERE", 0)
    sampling = simulate(link, deadline, run_length=3, precision=0.1).sampling
    missed = delays > deadline + 1e-7
    assert agrees(sampling.dvp, *mean_and_error(missed))
    runs = missed[:-2] & missed[1:-1] & missed[2:]
    assert agrees(sampling.misses_in_a_row, *mean_and_error(runs))
