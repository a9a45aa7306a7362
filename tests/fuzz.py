"""Damage the project's own files, and feed them to every reader.

``python tests/fuzz.py FIRST_SEED SEEDS`` is the long run. Each input must give a result or a
``ScenarioError``, within ``SECONDS`` of processor time and ``MEGABYTES``.
"""

import random
import resource
import sys
import tempfile
import time
import tomllib
from contextlib import suppress
from pathlib import Path

import captures
import gnb_files
import numpy as np
from saved import FAULTS, SPLINTERS

from harqtail import Scenario, ScenarioError, import_files
from harqtail._files.delays import read_delays
from harqtail._files.trace import read_trace

SECONDS, MEGABYTES = 20, 500

FILES = [
    *(path.read_bytes() for path in sorted(FAULTS.iterdir())),
    *(text.encode() for text in (gnb_files.OAI_CONF, gnb_files.OAI_YAML, gnb_files.COUNTS)),
    captures.pcap(captures.pings()),
    captures.pcapng(captures.pings(device="fd00::2", host="fd00::1"), links=(1, 113)),
    captures.pcap([(ms, captures.tunnelled(packet)) for ms, packet in captures.FLOW], 276),
]
_WORDS = [
    b"{{",
    b"}}",
    b"{% if a %}\n",
    b"${",
    b"#if X\n",
    b"#endif\n",
    b"/*",
    b'@include "file"\n',
]


def damaged(seed):
    rng = random.Random(seed)
    data = FILES[seed % len(FILES)]
    for _ in range(rng.randint(1, 4)):
        start = rng.randint(0, len(data))
        end = start + rng.choice([0, 1, 1, 1, 2, 4, 10, 60, 100_000])
        other = rng.choice(FILES)
        piece = rng.choice([
            b"", data[start:end], rng.randbytes(rng.randint(1, 4)), rng.choice(SPLINTERS + _WORDS),
            other[rng.randrange(len(other)) :][:80],
            b"%d" % rng.randrange(10 ** rng.randint(1, 20)),
        ])  # fmt: skip
        repeats = rng.choices([1, 2, 60_000 // (len(piece) + 1) + 1], [30, 6, 1])[0]
        data = data[:start] + piece * repeats + data[end:]
    return data


def _delays(path):
    measured = read_delays(path, None, None)
    assert np.all(np.diff([1 + 1e-9, *measured.later, 0]) <= 0)
    assert np.all(np.diff([-1e-8, *measured.delays_ms]) >= 0)


def _trace(path):
    assert np.all(np.diff(read_trace(path, None, None).times_ms) >= 0)


def _import(path):
    result = import_files(path)
    assert Scenario(**tomllib.loads(result.to_toml())) == result.scenario


def check(seed, folder):
    """How many readers gave a result."""
    path, results = folder / "file", 0
    path.write_bytes(damaged(seed))
    for read in (_delays, _trace, _import):
        began, before = time.process_time(), _peak_megabytes()
        with suppress(ScenarioError):
            read(path)
            results += 1
        assert time.process_time() - began < SECONDS
        assert _peak_megabytes() - before < MEGABYTES
    return results


def _peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    slowest, faults = (0.0, first), 0
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(first, first + count):
            started = time.process_time()
            try:
                check(number, Path(scratch))
            except Exception as error:
                faults += 1
                print(f"Seed {number}: {error!r:.200}", flush=True)
            slowest = max(slowest, (time.process_time() - started, number))
    print(f"{faults} faults; slowest {slowest[0]:.1f} s (seed {slowest[1]})")
    print(f"Peak memory {_peak_megabytes():.0f} MB")
    sys.exit(faults > 0)
