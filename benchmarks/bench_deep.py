"""A cell's deep tails beside its plain runs, and the plan of a crowd beside brute force.

``HARQTAIL_SEEDS`` sets the seeds of each count of intervals; 100 take over an hour.
"""

import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row
from harqtail import Scenario, analyze, plan

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import crowds

PLAIN_PACKETS, TIMED_PACKETS = 3e8, 3_000_000


def seconds_a_packet(cell: Scenario) -> float:
    analyze(cell, packets=1000)
    began = time.perf_counter()
    analyze(cell, packets=TIMED_PACKETS)
    return (time.perf_counter() - began) / TIMED_PACKETS


def speeds() -> Iterator[Row]:
    busy = {
        "error_rates": [0.01, 0.003, 0.01, 0.003],
        "arrival_probability": 0.1,
        "deadline_ms": 15,
    }
    cases = {
        "one device": crowds.lone(**busy),
        "crowd of 20": crowds.reference("crowd of 20", 8),
        "crowd of 60": crowds.reference("crowd of 60", 6),
        "30 phases": crowds.reference("30 periodic devices, random phases", 10),
        "64 phases": crowds.reference("64 periodic devices, random phases", 5),
    }
    analyze(cases["one device"][0], precision=0.9)  # compile
    for name, (cell, truth) in cases.items():
        allowed, began = PLAIN_PACKETS * seconds_a_packet(cell), time.perf_counter()
        result = analyze(cell, precision=0.2, time_limit_s=3 * allowed)
        took = time.perf_counter() - began
        low, high = result.interval or (0, 1)
        detail = f"{low:.2g} to {high:.2g} for {truth:.2g}, in {took:.0f} s against {allowed:.0f} s"
        yield Row(
            f"Time for ±20% ({name}), over that for 3e8 plain packets",
            took / allowed,
            detail,
            None,
            1,
        )


def capacity() -> Iterator[Row]:
    cell = crowds.reference("crowd of 20", 6)[0].replace(max_violation=1e-5)
    truths = {count: crowds.crowd(count, 0.08, 2, 6) for count in range(1, 25)}
    most, each = max(n for n, dvp in truths.items() if dvp <= 1e-5), seconds_a_packet(cell)
    began = time.perf_counter()
    best = plan(cell, maximize="devices", time_limit_s=600).best
    took, found = time.perf_counter() - began, best.scenario.devices if best else 0
    yield Row(
        "Devices that a crowd's plan is short of the true number",
        most - found,
        f"{found} of {most}",
        0,
        1,
    )
    # Brute force would need at least this, even if it left out the counts below 1e-7.
    brute = each * sum(384 / truths[count] for count in range(1, most + 2) if truths[count] > 1e-7)
    detail = f"{took:.0f} s against {brute:.0f} s, worked out for the counts above 1e-7"
    yield Row(
        "Plain simulation of each count to ±10%, over the plan's time", brute / took, detail, 10
    )


def coverage() -> Iterator[Row]:
    seeds = int(os.environ.get("HARQTAIL_SEEDS", "100"))
    cases = {
        "own failures and RLC": crowds.recovered(0.01, 2),
        "crowd": crowds.reference("crowd of 20", 8),
        "phases": crowds.reference("64 periodic devices, random phases", 5),
    }
    for name, (cell, truth) in cases.items():
        results = [analyze(cell, seed=s, precision=0.6, time_limit_s=1e4) for s in range(seeds)]
        covering = sum(r.interval[0] <= truth <= r.interval[1] for r in results if r.interval)
        detail = f"true {truth:.3g}, mean estimate {sum(r.dvp for r in results) / seeds:.3g}"
        yield Row(f"Intervals of {seeds} that cover ({name})", covering, detail, 0.9 * seeds)


def run() -> Iterator[Row]:
    yield from speeds()
    yield from capacity()
    yield from coverage()
