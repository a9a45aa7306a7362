"""What the paper's evaluation says, beside what comes out. Each verdict is computed.

A claim is *confirmed* if it holds wherever it was checked, *partly* if it holds in places, and
*missed* otherwise. Orders of magnitude are compared to the nearest half, since the paper reads
them off its plots, and a bound within a quarter of the exact DVP counts as agreeing with it.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from harqtail._analysis.analyze import analyze
from harqtail._result.words import probability
from harqtail._scenario.scenario import Scenario
from harqtail._studies.paper.links import (
    ARQ,
    HARQ,
    KBPS_AT_FULL_RATE,
    PACKET_BYTES,
    blocks,
    with_round_trip,
)
from harqtail._studies.sweep import sweep

_BASELINE = "immediate-feedback"


class Claim(NamedTuple):
    """A statement of the paper in our words, and the recomputed figures as text and as numbers."""

    paper: str
    recomputed: str
    verdict: str
    values: list[float]


def claims() -> dict[str, Claim]:
    """Every claim, by a short name."""
    checks = (
        *(_tight, _harq_wins, _baseline_gap, _crossover, _gain, _highest_mcs),
        *(_slope, _floor, _per_byte, _peak, _peak_by_blocks),
    )
    return {check.__name__.removeprefix("_"): check() for check in checks}


def _dvp(link: Scenario, method: str = "bound", **keys: Any) -> float:
    return analyze(link.replace(**keys), method).dvp


def _by_blocks(link: Scenario, method: str = "bound") -> dict[int, float]:
    return dict(zip(blocks(), sweep(link, {"resource_blocks": blocks()}, method).dvp, strict=True))


def _verdict(checks: Iterable[bool]) -> str:
    held = list(checks)
    return "confirmed" if all(held) else "partly" if any(held) else "missed"


def _listed(values: Iterable[float], digits: int = 3) -> str:
    return ", ".join(probability(value, digits) for value in values)


def _tight() -> Claim:
    bound, exact = _by_blocks(HARQ), _by_blocks(HARQ, "exact")
    excess = {count: bound[count] / exact[count] - 1 for count in bound}
    worst = max(excess, key=excess.__getitem__)
    return Claim(
        "The HARQ formula agrees with a simulation of the link",
        f"bound {probability(bound[10], 4)} and exact {probability(exact[10], 4)} at the defaults; "
        f"at most {excess[worst]:.0%} above the exact DVP from 1 to 19 blocks (at {worst})",
        _verdict(0 <= share < 0.25 for share in excess.values()),
        [bound[10], exact[10]],
    )


def _harq_wins() -> Claim:
    harq, arq = _by_blocks(HARQ), _by_blocks(ARQ)
    wins = [harq[count] < arq[count] for count in harq]
    return Claim(
        "HARQ beats persistent ARQ",
        f"at {sum(wins)} of {len(wins)} block counts; {probability(harq[10], 4)} against "
        f"{probability(arq[10], 4)} at the defaults",
        _verdict(wins),
        [harq[10], arq[10]],
    )


def _baseline_gap() -> Claim:
    real, baseline = _by_blocks(HARQ), _by_blocks(HARQ, _BASELINE)
    orders = {count: math.log10(real[count] / baseline[count]) for count in real}
    values = [orders[count] for count in (10, 19, 2)]
    return Claim(
        "Immediate feedback is 4 to 6 orders too low",
        "{:.1f} orders at 10 blocks, {:.1f} at 19, {:.1f} at 2".format(*values),
        _verdict(3.5 <= gap <= 6.5 for gap in orders.values()),
        values,
    )


def _crossover() -> Claim:
    harq, arq = _by_blocks(HARQ, _BASELINE), _by_blocks(ARQ, _BASELINE)
    values = [arq[4], harq[4], arq[3], harq[3]]
    return Claim(
        "With immediate feedback, ARQ beats HARQ from 4 blocks on",
        "{} against {} at 4 blocks; {} against {} at 3".format(*map(probability, values)),
        _verdict((arq[count] < harq[count]) == (count >= 4) for count in harq),
        values,
    )


def _gain() -> Claim:
    curves = [_by_blocks(HARQ.replace(deadline_ms=deadline)) for deadline in (8.5, 16.5)]
    values = [math.log10(curve[1] / curve[19]) for curve in curves]
    return Claim(
        "Going from 1 to 19 blocks gains 3 orders at 8.5 ms, and 7 at 16.5 ms",
        "{:.1f} and {:.1f} orders".format(*values),
        _verdict(
            abs(round(value, 1) - said) <= 0.5 for value, said in zip(values, (3, 7), strict=True)
        ),
        values,
    )


def _highest_mcs() -> Claim:
    values = [analyze(HARQ.replace(resource_blocks=n), "bound").mcs or 0 for n in (1, 10, 19)]
    return Claim(
        "1, 10 and 19 blocks take MCS 28, 3 and 0",
        "MCS {}, {} and {}, by the paper's own rule".format(*values),
        _verdict(value == said for value, said in zip(values, (28, 3, 0), strict=True)),
        list(values),
    )


def _slope() -> Claim:
    values = []
    for slots in (1, 2, 3, 4):
        table = sweep(with_round_trip(ARQ, slots), {"deadline_ms": "2.5:10:0.5"}, "bound")
        values.append(-float(np.polyfit(table.deadline_ms / slots, np.log10(table.dvp), 1)[0]))
    return Claim(
        "Each round trip more in the deadline gains about one order",
        f"{min(values):.1f} to {max(values):.1f} orders for ARQ, at round trips of 1 to 4 slots",
        _verdict(abs(value - 1) <= 0.5 for value in values),
        values,
    )


def _floor() -> Claim:
    floor = _dvp(HARQ, deadline_ms=1000)
    return Claim(
        "HARQ levels off near 1e-7",
        probability(floor, 4),
        _verdict([abs(math.log10(floor / 1e-7)) <= 0.5]),
        [floor],
    )


def _per_byte() -> Claim:
    values = [_dvp(HARQ, packet_bytes=size, resource_blocks=size // 10) for size in PACKET_BYTES]
    return Claim(
        "The DVP depends on blocks per byte, not on either alone",
        f"{_listed(values)} for 30, 50, 100 and 200 bytes at 0.1 block a byte",
        _verdict([max(values) / min(values) < 1.1]),
        values,
    )


def _best_rate_kbps(link: Scenario) -> float:
    """The offered load with the most on-time throughput, to 1 kbit/s."""

    def best_of(rates: range) -> int:
        chances = [rate / KBPS_AT_FULL_RATE for rate in rates if 0 < rate <= KBPS_AT_FULL_RATE]
        table = sweep(link, {"arrival_probability": chances}, "bound")
        return round(chances[int(table.throughput_kbps.to_numpy().argmax())] * KBPS_AT_FULL_RATE)

    rough = best_of(range(20, KBPS_AT_FULL_RATE + 1, 20))
    return best_of(range(rough - 20, rough + 21))


def _peak() -> Claim:
    values = [_best_rate_kbps(with_round_trip(HARQ, slots)) for slots in range(1, 7)]
    return Claim(
        "Throughput peaks near 750 kbit/s offered, whatever the round trip",
        f"{min(values):g} to {max(values):g} kbit/s for round trips of 1 to 6 slots",
        _verdict(abs(value / 750 - 1) < 0.05 for value in values),
        values,
    )


def _peak_by_blocks() -> Claim:
    values = [_best_rate_kbps(HARQ.replace(resource_blocks=count)) for count in (2, 4, 10, 19)]
    return Claim(
        "That peak moves up with more blocks",
        "{:g}, {:g}, {:g} and {:g} kbit/s for 2, 4, 10 and 19 blocks".format(*values),
        _verdict([values == sorted(set(values))]),
        values,
    )
