"""Seeded random scenarios over all keys, and the checks that each must pass.

The tests take a few. For a long run: ``python tests/combinations.py FIRST_SEED LAST_SEED``.
There, odd seeds are cells.
"""

import json
import random
import sys
import time
from pathlib import Path

import cells
import numpy as np

from harqtail import Scenario, ScenarioError, analyze
from harqtail._build.link import build
from harqtail._link.capacity import capacity
from harqtail._scenario.units import tick_ms

DATA = Path(__file__).parents[1] / "examples" / "data"
PATTERNS = ["DU", "DDSU", "DDDSU", "DSUUU", "DDDSUDDSUU", "DDDDDDDSUU"]
RATES = [0, 1e-5, 1e-3, 0.03, 0.1, 0.1, 0.3, 0.6, 1]


def _options(pick, slot_ms):
    """Sets of keys that belong together, each with the chance that it is used."""
    patterned = {"tdd_pattern": pick(PATTERNS), "direction": pick(["uplink", "downlink"])}
    special = {"special_slot": pick(["6:4:4", "3:2:9"]), "min_data_symbols": pick([4, 7])}
    requests = {"sr_period_ms": slot_ms * pick([1, 4, 40]), "grant_delay_slots": pick([None, 3])}
    return [
        (0.3, {"packet_bytes": pick([20, 200, 600]), "resource_blocks": pick([5, 25, 106])}),
        (0.5, {"snr_db": pick([0, 5, 15, 25]), "scheme": pick(["ir", "chase", "arq"])}),
        (0.2, {"antennas": pick([2, 4]), "mcs_table": pick([1, 2, 3]), "mcs": pick(["auto", 9])}),
        (0.2, pick([{"fading": "none"}, {"fading": "rician", "rician_k_db": pick([0, 15])}])),
        (0.15, {"phy": "nr", "mcs": pick([9, 20]), "packet_bytes": pick([20, 60])}),
        (0.3, {"phy": "nr", "dmrs_elements": pick([6, 12]), "implementation_gap_db": 2}),
        (0.05, {"bler_table": DATA / "bler.csv"}),
        (0.35, {"error_rates": [pick(RATES) for _ in range(pick([1, 2, 4]))]}),
        (0.06, {"attempt_counts": [5000, 300, 9], "failure_counts": [300, 9, 0]}),
        (0.05, pick([{"doppler_hz": pick([5, 200])}, {"speed_kmh": 30, "carrier_ghz": 3.5}])),
        (0.5, {"max_attempts": pick([1, 2, 3, 5, "unlimited"])}),
        (0.3, {"processes": pick([1, 2, 4, 32, "unlimited"])}),
        (0.3, {"queue_limit": pick([0, 1, 4, 16, 1000])}),
        (0.2, {"nack_to_ack": pick([0, 1e-4, 0.05]), "ack_to_nack": pick([0, 0.01, 0.2])}),
        (0.12, {"repetitions": pick([2, 3])}),
        (0.5, {"decoding_slots": pick([0, 1, 2]), "feedback_slots": pick([0, 1, 3])}),
        (0.3, {"ue_capability": pick([1, 2]), "min_k1": pick([0, 4]), "min_k2": pick([0, 2])}),
        (0.1, {"gnb_processing_ms": slot_ms * pick([0.5, 2]), "gnb_lead_slots": pick([0, 3])}),
        (0.05, {"additional_dmrs": pick([True, False])}),
        (0.1, {"propagation_ms": slot_ms * pick([0.01, 1, 13]), "extra_delay_ms": 0.3}),
        (0.55, patterned | pick([{}, {}, special])),
        (0.15, {"mini_slot_symbols": pick([2, 4, 7]), "resource_blocks": 50}),
        (0.1, {"control_period_slots": pick([2, 5])}),
        (0.12, {"grant_period_ms": slot_ms * pick([2, 5, 10])}),
        (0.12, {"access": "dynamic", "direction": "uplink", **requests}),
        (0.05, {"consecutive_misses": pick([2, 3])}),
        (0.2, pick([{"five_qi": pick([82, 85])}, {"max_violation": 1e-5}])),
    ]


def _traffic(pick, per_slot, slot_ms):
    period = {"period_ms": slot_ms * max(round(2 / per_slot), 1) / 2}
    if per_slot > 3:
        period = {"period_ms": max(slot_ms / round(per_slot), 0.001)}
    trace = {"arrival_trace": DATA / "arrivals.csv", "trace_column": 1, "trace_unit": "ms"}
    return pick(
        [{"arrival_probability": min(per_slot, 1)}] * 5
        + [{"rate_per_s": per_slot / slot_ms * 1000}] * 3
        + [period, period, period | {"offset_ms": 0}, period | {"offset_ms": 0.3}]
        + [period | {"offset_ms": "worst"}, period | {"jitter_ms": period["period_ms"] / 3}, trace]
    )


def scenario(seed):
    """A scenario whose load suits its link. It may still be one that is rightly refused."""
    chance = random.Random(seed)
    pick = chance.choice
    link = Scenario(scs_khz=pick([15, 15, 30, 30, 60, 120]))
    slot_ms = 15 / link.scs_khz
    for share, keys in _options(pick, slot_ms):
        if chance.random() < share:
            link = link.replace(**keys)
    most = capacity(build(link).link).rate * slot_ms / tick_ms(link.scs_khz) or 0.1
    per_slot = most * pick([0.01, 0.1, 0.3, 0.5, 0.5, 0.7, 0.7, 0.9, 1.1])
    deadline_ms = slot_ms * pick([3, 6.5, 10, 15, 25, 40, 80]) + 2 * link.propagation_ms
    return link.replace(**_traffic(pick, per_slot, slot_ms), deadline_ms=deadline_ms)


def check(seed, time_limit_s=2, make=scenario):
    """Assert that a scenario gets a sane answer or a refusal; return which, or "agreed"."""
    try:
        link = make(seed)
        result = analyze(link, precision=0.1, time_limit_s=time_limit_s)
    except ScenarioError:
        return "refused"
    json.dumps(result.to_dict(), allow_nan=False)
    assert result.summary().startswith("DVP at")
    assert 0 <= result.loss <= result.dvp * (1 + 1e-9) <= 1 + 1e-9
    assert (np.diff(result.curve.violation) <= 1e-12).all()
    if result.method != "exact" or not result.stable or result.dvp < 1e-15:
        return result.method
    single = link.replace(consecutive_misses=None)
    low, high = analyze(single, "simulate", precision=0.1, time_limit_s=time_limit_s).interval
    slack = high - low + 1e-6 * result.dvp  # three half-widths in all, or about six sigma
    assert low - slack <= result.dvp <= high + slack, (result.dvp, low, high)
    return "agreed"


if __name__ == "__main__":
    import resource
    from collections import Counter

    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
    outcomes, slowest = Counter(), 0.0
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        make = cells.layered if seed % 2 else scenario
        began = time.monotonic()
        try:
            outcome = check(seed, make=make)
        except Exception as error:
            outcome = f"failed: {error!r}"
        took = time.monotonic() - began
        outcomes[outcome.partition(":")[0]] += 1
        slowest = max(slowest, took)
        if outcome.startswith("failed") or took > 10:
            print(seed, f"{took:.1f} s", outcome, make(seed), flush=True)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(dict(outcomes), f"slowest {slowest:.1f} s, peak {peak_mb:.0f} MB")
