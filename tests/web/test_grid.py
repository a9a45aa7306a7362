"""The resource grid is read from the simulator, so it must keep the cell's rules."""

from pathlib import Path

import pytest

from harqtail import Scenario
from harqtail._build.cell import build_cell
from harqtail._engines.cell.measure.snapshot import snapshot
from harqtail._web.grid_view import grid_view

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"
CELL = Scenario(
    bandwidth_mhz=10, scs_khz=30, tdd_pattern="DDDSU", devices=3, period_ms=5, offset_ms=0,
    mcs=10, error_rates=[0],
)  # fmt: skip


def test_each_device_sends_its_packet_in_the_first_uplink_slot():
    shown, occasions = snapshot(build_cell(CELL).cell, 20)
    used = {o.start // shown.step % 10: o.sendings for o in occasions if o.sendings}
    assert list(used) == [4]
    assert sorted((s.device, s.used_bytes, s.attempt) for s in used[4]) == [
        (device, 100, 1) for device in range(3)
    ]
    assert sum(len(o.sendings) for o in occasions) == 6


def test_a_failed_attempt_comes_again():
    _, occasions = snapshot(build_cell(CELL.replace(error_rates=[1, 0])).cell, 20)
    attempts = {(s.attempt, s.decoded) for o in occasions for s in o.sendings}
    assert attempts == {(1, False), (2, True)}


@pytest.mark.parametrize(
    "cell",
    [
        *(Scenario.load(EXAMPLES / f"{name}.toml") for name in ("cell", "ping", "xr")),
        CELL.replace(devices=5000),
        CELL.replace(mini_slot_symbols=2, repetitions=2, tdd_pattern=None, error_rates=[0.3]),
        CELL.replace(grant_period_ms=5, error_rates=[0.3], rlc="am"),
    ],
    ids=["cell", "ping", "xr", "overloaded", "mini-slots", "configured"],
)
def test_something_is_sent_and_no_slot_is_overbooked(cell):
    boxes = [box["place"] for lane in grid_view(cell)["lanes"] for box in lane["boxes"]]
    assert boxes
    assert max(box["bottom"] + box["height"] for box in boxes) <= 1 + 1e-9
    assert max(box["left"] + box["width"] for box in boxes) <= 1 + 1e-9
