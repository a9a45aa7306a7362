"""Every kind of kernel compiles ahead, and answers rightly. This also runs on the oldest Numba."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from harqtail import Scenario, analyze
from harqtail._jit import internals

pytestmark = pytest.mark.slow

CELL = {"bandwidth_mhz": 5, "period_ms": 20, "max_attempts": 2, "deadline_ms": 15}
SIGNATURES = """
import importlib, pkgutil
from contextlib import suppress

import cells, combinations
import harqtail._engines as engines
from harqtail import Scenario, ScenarioError, analyze
from harqtail._analysis.compiling import HALVES, compile_here
from harqtail._jit.keeping import _ForgivingCache, ledger
from harqtail._scenario.examples import scenarios

kernels = {
    item
    for module in pkgutil.walk_packages(engines.__path__, "harqtail._engines.")
    for item in vars(importlib.import_module(module.name)).values()
    if isinstance(getattr(item, "_cache", None), _ForgivingCache)
}
importlib.import_module("harqtail._engines.cell.measure.ahead").main()  # as a second process does
for half in HALVES:
    list(compile_here(half))
before = {kernel: len(kernel.signatures) for kernel in kernels}
assert len(before) >= 10
for kernel, count in before.items():
    home = [k.py_func.__code__ for k in kernels if k.__module__ == kernel.__module__]
    is_inner = any(kernel.__name__ in code.co_names for code in home)
    assert count or is_inner, f"compile does not reach {kernel.__module__}.{kernel.__name__}"
    # The link's simulator has one form with fades that last, and one without.
    assert count <= 1 + ("._engines.link." in kernel.__module__), kernel.signatures

asked = [Scenario.load(path) for path in scenarios().values()]
for seed in range(COUNT):
    for make in (combinations.scenario, cells.cell, cells.layered):
        with suppress(ScenarioError):
            asked.append(make(seed))
for scenario in asked:
    for method in ("auto",) if scenario.is_cell else ("auto", "simulate"):
        with suppress(ScenarioError):
            analyze(scenario, method, precision=0.5, time_limit_s=0.1)
    fresh = [k.signatures[count:] for k, count in before.items() if k.signatures[count:]]
    assert not fresh, (scenario, fresh)
assert not ledger.saved
"""


def run_compile(**variables):
    command = [sys.executable, "-m", "harqtail", "compile"]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


@pytest.fixture(scope="module")
def compiled():
    done = run_compile()
    assert done.returncode == 0, done.stderr


def test_a_second_compile_has_nothing_to_do_and_says_where_the_kernels_are(compiled):
    done = run_compile()
    *steps, last = done.stdout.splitlines()
    assert (done.returncode, done.stderr) == (0, "")
    assert [step.partition(": ")[2] for step in steps] == ["already compiled."] * 4
    assert any(Path(last.removeprefix("The kernels are kept under ")).rglob("*.nbi"))


def test_the_exact_engine(compiled):
    assert analyze(Scenario(), "exact").dvp == pytest.approx(7.1331e-4, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        pytest.param({}, {"packets": 2_000_000}, id="lanes"),
        pytest.param({"queue_limit": 8}, {"packets": 2_000_000}, id="plain"),
        pytest.param({"deadline_ms": 20}, {}, id="rare"),
    ],
)
def test_the_links_simulator(compiled, keys, settings):
    link = Scenario(**keys)
    found = analyze(link, "simulate", **settings)
    assert found.dvp == pytest.approx(analyze(link, "exact").dvp, rel=0.15)


@pytest.mark.parametrize(
    ("rate", "settings", "within"),
    [
        pytest.param(0.1, {"packets": 100_000}, 0.15, id="plain"),
        pytest.param(1e-4, {"precision": 0.3, "time_limit_s": 200}, 0.6, id="rare"),
    ],
)
def test_the_cells_simulator(compiled, rate, settings, within):
    """A lone device has time for both attempts, so it is late only if both fail."""
    found = analyze(Scenario(**CELL, error_rates=[rate]), **settings)
    assert found.dvp == pytest.approx(rate**2, rel=within)


def test_no_scenario_needs_a_signature_that_compile_leaves_out(compiled):
    script = f"import sys; sys.path.append({str(Path(__file__).parent)!r}); COUNT = 3{SIGNATURES}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_this_numba_needs_no_fallback(compiled):
    from harqtail._jit import part

    analyze(Scenario(**CELL), packets=100)
    part(_nrt=False)(lambda: 1).compile(())  # a cached kernel does not try the pipeline
    assert [name for name in internals._NAMES if not internals.has(name)] == []
    assert internals.missing == set()
