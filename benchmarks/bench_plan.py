"""A plan over 100,000 candidates against solving each exactly.

Solving them all takes many minutes, so its time is scaled up from a random sample, and its answer
is found by solving every candidate that costs no more than the plan's: no other could win.
"""

import random
from collections.abc import Iterator
from contextlib import suppress

from benchmarks.harness import Row, seconds
from harqtail import Plan, Scenario, ScenarioError, analyze, plan, sweep
from harqtail._build.radio import formula_rates

LINK = Scenario(max_violation=1e-5, deadline_ms=5, period_ms=5, scs_khz=30, snr_db=8, antennas=2)
VARY = {
    "resource_blocks": range(1, 51),
    "mcs": range(25),
    "max_attempts": (1, 2, 3, 4),
    "tdd_pattern": ("DU", "DDSU", "DDDSU", "DDSUU"),
    "offset_ms": (0, 0.5, 1, 1.5, 2),
}
CANDIDATES = 100_000
SAMPLE = 2_000


def planned() -> Plan:
    formula_rates.cache_clear()
    return plan(LINK, minimize="resource_blocks", vary=VARY, method="exact")


def solve_sample() -> None:
    draw = random.Random(0)
    for _ in range(SAMPLE):
        with suppress(ScenarioError):  # the packet does not fit
            keys = {key: draw.choice(values) for key, values in VARY.items()}
            assert analyze(LINK.replace(**keys), "exact").dvp >= 0


def run() -> Iterator[Row]:
    found = planned()
    assert found.best
    assert found.to_dict()["candidates"] == CANDIDATES
    ours, peer = seconds(planned), seconds(solve_sample, repeats=2) * CANDIDATES / SAMPLE
    yield Row(
        "Solving 100,000 candidates exactly / planning over them, time",
        peer / ours,
        f"{peer:.0f} s (from a sample of {SAMPLE:,}) against {ours:.2f} s, with "
        f"{found.to_dict()['solved']} solves",
        at_least=50,
    )
    blocks = found.best.scenario.resource_blocks
    table = sweep(LINK, VARY | {"resource_blocks": range(1, blocks + 1)}, "exact")
    winner = table[table.verdict == "met"].sort_values(["resource_blocks", "dvp"]).iloc[0]
    yield Row(
        "The plan's answer is that of brute force (1 is yes)",
        float(winner.resource_blocks == blocks and abs(winner.dvp / found.best.dvp - 1) < 1e-8),
        f"{blocks} blocks at {found.best.dvp:.4e}; brute force over {len(table):,} candidates "
        f"gives {winner.resource_blocks} at {winner.dvp:.4e}",
        at_least=1,
    )
