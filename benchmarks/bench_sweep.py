"""A sweep against the Monte Carlo error rates of one point, and how it grows with its size."""

import tracemalloc
from collections.abc import Iterator

from benchmarks import monte_carlo
from benchmarks.harness import Row, seconds, side_by_side
from harqtail import Scenario, sweep
from harqtail._build.radio import formula_rates


def bound_sweep(snr_step: float = 1) -> None:
    """20 block counts, 25 SNRs for a step of 1 dB, and 20 deadlines, with no rate remembered."""
    formula_rates.cache_clear()
    snrs = f"0:{25 - snr_step}:{snr_step}"
    vary = {"resource_blocks": "1:20", "snr_db": snrs, "deadline_ms": "1:20"}
    table = sweep(Scenario(), vary, "bound")
    assert table.dvp.count() == round(10_000 / snr_step)


def peak_mb(snr_step: float) -> float:
    """The most memory held in this process, which collects all rows."""
    tracemalloc.start()
    bound_sweep(snr_step)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def run() -> Iterator[Row]:
    small, peer = side_by_side(bound_sweep, monte_carlo.error_rates, rounds=7)
    yield Row(
        "10,000-point bound sweep / ten million draws for one point, time",
        small / peer,
        f"{small:.2f} s against {peer:.2f} s",
        at_most=1,
    )
    large = seconds(lambda: bound_sweep(0.1), repeats=2)
    yield Row(
        "100,000-point / 10,000-point sweep, time",
        large / small,
        f"{large:.2f} s against {small:.2f} s",
        at_most=10,
    )
    few, many = peak_mb(1), peak_mb(0.1)
    yield Row(
        "100,000-point / 10,000-point sweep, peak memory",
        many / few,
        f"{many:.0f} MB against {few:.1f} MB, as traced by Python",
        at_most=10,
    )
