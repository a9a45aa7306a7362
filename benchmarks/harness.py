"""What every benchmark shares: a stopwatch and one row format."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One measured figure beside its target. ``detail`` holds the raw numbers behind it."""

    name: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )


def side_by_side(
    ours: Callable[[], object], peer: Callable[[], object], rounds: int, ours_each: int = 1
) -> tuple[float, float]:
    """The shortest times of both, run in turns so that a slow spell of the machine hits both."""
    times = [(seconds(ours, ours_each), seconds(peer, 1)) for _ in range(rounds)]
    return min(time for time, _ in times), min(time for _, time in times)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of several runs."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
    return best
