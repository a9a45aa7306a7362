"""Start-up: a whole ``harqtail dvp`` beside Python loading Numba and SciPy."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.harness import Row, seconds

PEER = ["-c", "import numba, scipy.special"]
DVP = ["-m", "harqtail", "dvp"]
DEEP = "deep tail of a cell"
FIRST_RUNS = {
    "`dvp`": [],
    "rare-event simulation": ["--method", "simulate", "--deadline-ms", "20"],
    "rare-event simulation with Doppler": ["--doppler-hz", "10", "--antennas", "3"],
    "cell": ["--bandwidth-mhz", "20", "--devices", "5"],
    DEEP: ["--bandwidth-mhz", "5", "--error-rates", "1e-3", "--deadline-ms", "12"],
}


def timed(words: list[str], **variables: str) -> float:
    command, environment = [sys.executable, *words], os.environ | variables
    return seconds(
        lambda: subprocess.run(command, env=environment, capture_output=True, check=True), 1
    )


def run() -> Iterator[Row]:
    timed(DVP)
    pairs = [(timed(DVP), timed(PEER)) for _ in range(9)]
    ours, peer = map(statistics.median, zip(*pairs, strict=True))
    detail = f"{ours:.2f} s; `import numba, scipy.special` {peer:.2f} s"
    yield Row("Warm `dvp`: time over importing Numba and SciPy", ours / peer, detail, at_most=2)
    for name, flags in FIRST_RUNS.items():
        with tempfile.TemporaryDirectory() as cache:
            first = timed([*DVP, *flags], NUMBA_CACHE_DIR=cache)
        peer = statistics.median(timed(PEER) for _ in range(3))
        detail = f"{first:.1f} s with an empty cache, against {peer:.2f} s"
        most = 35 if name == DEEP else 25
        yield Row(f"First {name}: time over the same", first / peer, detail, at_most=most)
