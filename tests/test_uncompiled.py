"""Every kernel also runs as plain Python, where a debugger and coverage can reach it."""

import json
import os
import subprocess
import sys

import pytest
import uncompiled

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def interpreted():
    command, settings = [sys.executable, uncompiled.__file__], {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_answers_are_those_of_the_compiled_kernels(interpreted):
    assert list(interpreted) == ["exact", "link", "cell", "cell_rare"]
    for name, figures in interpreted.items():
        assert any(figures)
        assert figures == pytest.approx(list(getattr(uncompiled, name)()), rel=1e-9, abs=0), name
