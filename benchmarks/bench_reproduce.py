"""The whole of ``harqtail reproduce``, as a new process."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.harness import Row, seconds


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "harqtail", "reproduce", "--out", folder]
        taken = seconds(lambda: subprocess.run(command, check=True, capture_output=True), repeats=2)
    yield Row("harqtail reproduce, seconds", taken, "nine plots and the claims", at_most=60)
