"""How often the simulator's 95% interval, at its default precision, covers the exact value."""

from collections.abc import Iterator

from benchmarks.harness import Row
from harqtail import Scenario
from harqtail._build.link import build
from harqtail._engines import exact
from harqtail._engines.link import simulate

SLOT, SEEDS = 14, 200
QUEUE = Scenario(arrival_probability=0.8, error_rates=[0.1, 1e-4, 1e-5, 1e-5])
TAILS = {
    "own failures, 1e-3": (Scenario(), 8.5),
    "own failures, 1e-9": (Scenario(snr_db=15), 16.5),
    "queue, 1e-3": (QUEUE, 10),
    "queue, 1e-9": (QUEUE, 25),
}


def run() -> Iterator[Row]:
    for name, (scenario, deadline_ms) in TAILS.items():
        link, deadline = build(scenario).link, deadline_ms * SLOT
        truth = exact.solve(link).tail.violation(deadline)
        found = [simulate(link, deadline, seed=seed).sampling.dvp for seed in range(SEEDS)]
        covered = sum(low <= truth <= high for _, low, high in found)
        mean = sum(value for value, _, _ in found) / SEEDS
        detail = f"exact {truth:.4g}, mean estimate {mean:.4g}"
        yield Row(f"Intervals of {SEEDS} that cover ({name})", covered, detail, at_least=180)
