"""Numba's cache follows the source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import harqtail

CALLER = """
from harqtail._engines.inner import value
from harqtail._jit import kernel

@kernel()
def outer():
    return value()
"""
INNER = "from harqtail._jit import kernel\n\n@kernel()\ndef value():\n    return {}\n"
SCRIPT = "from harqtail._engines.caller import outer; print(outer(), len(outer.stats.cache_hits))"


def test_an_edit_to_a_function_in_another_file_reaches_the_cached_kernel(tmp_path):
    home = tmp_path / "harqtail"
    shutil.copytree(Path(harqtail.__file__).parent, home, ignore=shutil.ignore_patterns("__py*__"))
    (home / "_engines" / "caller.py").write_text(CALLER)

    def run_with(value):
        (home / "_engines" / "inner.py").write_text(INNER.format(value))
        settings = os.environ | {"PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-c", SCRIPT]
        return subprocess.run(command, env=settings, capture_output=True, check=True).stdout.split()

    assert [run_with(1), run_with(1), run_with(22)] == [[b"1", b"0"], [b"1", b"1"], [b"22", b"0"]]
