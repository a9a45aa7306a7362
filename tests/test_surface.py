"""The promises: the public interface only grows, and what users stored still opens."""

import json
import shutil
from pathlib import Path

import pytest
import surface

from harqtail import Scenario, sweep
from harqtail._build.link import build
from harqtail._scenario.scenario import flows_of
from harqtail._scenario.schema import KEYS

STORED = Path(__file__).parent / "stored"


def test_the_surface_is_the_pinned_one():
    pinned = surface.pinned()
    for part, lines in surface.surface().items():
        gone = [line for line in pinned[part] if not surface.holds(line, lines)]
        assert gone == [], "users rely on these: put them back"
        assert set(lines) - set(pinned[part]) == set(), "new: pin them with tests/surface.py"


def test_stored_scenario_files_hold_every_key_and_survive_a_round_trip(tmp_path):
    links = [Scenario.load(path) for path in STORED.glob("*.toml")]
    parts = [part for link in links for flow in flows_of(link) for part in (flow.whole, *flow.legs)]
    assert {key for part in parts for key in part.given} == set(KEYS)
    for link in links:
        link.save(tmp_path / "copy.toml")
        copy = Scenario.load(tmp_path / "copy.toml")
        assert copy == link if link.bandwidth_mhz else build(copy).radio == build(link).radio
        assert copy.given.keys() == link.given.keys()
        assert Scenario(**json.loads(json.dumps(link.to_dict()))) == link


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    """Its one row was changed to a DVP of 0.25, which no solve of this link gives."""
    path = shutil.copy(STORED / "format-1.checkpoint", tmp_path)
    table = sweep(Scenario(queue_limit=16), {"snr_db": [5, 10]}, "bound", checkpoint=path)
    assert table.dvp.tolist() == pytest.approx([0.25, 7.1433e-4], rel=1e-4)
    assert table[["kind", "stable", "mcs"]].iloc[0].tolist() == ["upper bound", True, 3]


def test_a_checkpoint_with_delay_columns_resumes(tmp_path):
    """Its one row was changed to a median of 7.25 ms."""
    path = shutil.copy(STORED / "delays-1.1.checkpoint", tmp_path)
    table = sweep(Scenario(), {"snr_db": [5, 10]}, "bound", checkpoint=path)
    assert table.p50_ms.tolist() == [7.25, 2]


def test_a_checkpoint_with_each_flows_kind_resumes(tmp_path):
    """Its one row was changed to a DVP of 0.25 for the flow."""
    path = shutil.copy(STORED / "kinds-1.2.checkpoint", tmp_path)
    cell = Scenario(bandwidth_mhz=20, flow=[{"name": "a", "period_ms": 10, "error_rates": [0]}])
    table = sweep(cell, {"devices": [1]}, packets=1000, checkpoint=path)
    assert table[["flow", "a.dvp", "a.kind"]].values.tolist() == [["a", 0.25, "upper limit"]]
