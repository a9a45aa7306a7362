"""``tune``'s search beside brute force, whose time is worked out from a sample of its grid."""

import random
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row
from harqtail._studies.tune.start import start_of
from harqtail._studies.tune.tuner import bench_of, search

SAMPLE = 100
DATA = Path(__file__).parents[1] / "examples" / "data"
PING = {"direction": "round-trip", "packet_bytes": 84, "period_ms": 101, "snr_db": 20}


def run() -> Iterator[Row]:
    srsran, oai = (DATA / name for name in ("gnb.yml", "gnb.conf"))
    cases = {
        "srsRAN": (srsran, {}),
        "srsRAN, 20 ms": (srsran, {"deadline_ms": 20}),
        "OAI": (oai, {}),
    }
    for name, (path, target) in cases.items():
        start = start_of(path, None, None, True, None, PING | target)
        bench, fresh = (bench_of(start, [], 0, None)[0] for _ in range(2))
        fresh.trial(fresh.origin)  # compile
        began = time.perf_counter()
        search(bench, grid := bench.grid())
        took, began = time.perf_counter() - began, time.perf_counter()
        for point in random.Random(0).sample(grid.points, SAMPLE):
            fresh.trial(point)
        brute = (time.perf_counter() - began) / SAMPLE * len(grid.points)
        detail = (
            f"{took:.0f} s for {len(bench.trials)} trials, against {brute:.0f} s for "
            f"{len(grid.points):,}"
        )
        yield Row(f"Brute force over `tune`'s search ({name}), time", brute / took, detail, 20)
