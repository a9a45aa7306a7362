"""The exact engine's whole curve, beside Storm building and solving the same chain.

Storm is asked for one long-run probability with its default solver; harqtail also follows the
tagged packet, for every deadline.
"""

import subprocess
import sys
from collections.abc import Iterator

from benchmarks import storm_peer
from benchmarks.harness import Row, side_by_side
from harqtail import Scenario, analyze
from harqtail._build.timetable import _schedule
from harqtail._link.attempts import mean_attempts
from harqtail._link.capacity import _attempt_rate

RATES = [0.1, 0.02, 0.01, 0.01]


def link(round_trip: int, arrival: float = 0.5, limit: int = 16) -> Scenario:
    return Scenario(
        error_rates=RATES,
        arrival_probability=arrival,
        queue_limit=limit,
        feedback_slots=round_trip - 2,
    )


def whole_curve(round_trip: int) -> object:
    """From the keys to the curve, with nothing remembered from the run before."""
    for remembering in (mean_attempts, _attempt_rate, _schedule):
        remembering.cache_clear()
    return analyze(link(round_trip), "exact").curve


def speed(round_trip: int) -> Row:
    ours, peer = side_by_side(
        lambda: whole_curve(round_trip),
        lambda: storm_peer.long_run(round_trip, RATES, 0.5, 16, "q>=2"),
        rounds=15 if round_trip < 7 else 3,
        ours_each=5,
    )
    detail = f"{ours * 1000:.3g} ms; Storm {peer * 1000:,.0f} ms"
    return Row(
        f"`exact` at round trip {round_trip}: times faster than Storm", peer / ours, detail, 20
    )


def memory() -> Row:
    script = (
        "from harqtail import *; "
        f"analyze({link(8)!r}, 'exact').curve; "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    peak = int(output) / 1024
    return Row("`exact` at round trip 8: peak memory, MB", peak, "whole process", at_most=1000)


def queue_tail() -> Row:
    """An arrival overflows just when it finds the queue full and a retransmission due."""
    peer = storm_peer.long_run(4, RATES, 0.8, 8, "q=8 & lane0>0")
    ours = analyze(link(4, 0.8, 8), "exact").causes["overflow"]
    detail = f"overflow of a queue of 8: {ours:.7e}; Storm {peer:.7e}"
    name = "`exact` queue tail: relative difference from Storm"
    return Row(name, abs(ours / peer - 1), detail, at_most=1e-6)


def run() -> Iterator[Row]:
    analyze(link(4), "exact")  # compile, or load the compiled kernels
    yield from map(speed, range(4, 9))
    yield memory()
    yield queue_tail()
