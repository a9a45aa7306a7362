"""A stack's releases compare as versions, wherever they come from."""

import json
from pathlib import Path

import pytest

from harqtail import Scenario, ScenarioError
from harqtail._cli.main import main
from harqtail._studies.grid import axis

DATA = Path(__file__).parents[2] / "examples" / "data"
OAI = Scenario(bandwidth_mhz=20, stack="oai")
SATELLITE = Scenario(bandwidth_mhz=20, stack="srsran", propagation_ms=2)


@pytest.mark.parametrize(
    ("old", "versions"),
    [
        (True, [1, 2, 2.1, 2.2, "2.1", "2.2", "v2.2.0", "1.10"]),
        (False, [2.3, 2.2 + 0.1, 2.11, 3, "2.3", "2.10", "2.20", " V2.10.1", "2.11", None]),
    ],
)
def test_oai_has_its_old_presets_before_2_3(old, versions):
    assert {OAI.replace(stack_version=v).min_mcs for v in versions} == {6 if old else 0}


@pytest.mark.parametrize(
    ("processes", "versions"),
    [
        (16, [23.5, "23.10", 24.04, "24.4", 25.1, "25.1", "25.10", 26, "26.04", None]),
        ("unlimited", [24.1, "24.1", "24.10", "24.10.1", 25.04, "25.04", "25.4"]),
    ],
)
def test_srsran_counts_years_and_months(processes, versions):
    assert {SATELLITE.replace(stack_version=v).processes for v in versions} == {processes}


@pytest.mark.parametrize(
    ("written", "kept"),
    [("2.10", "2.10"), ('"2.10"', "2.10"), ("2.1", 2.1), ("25.10", 25.1), ("25.1", 25.1), ("2", 2)],
)
def test_a_file_is_read_as_it_is_written_and_saved_alike(tmp_path, written, kept):
    path = tmp_path / "cell.toml"
    path.write_text(f'bandwidth_mhz = 20\nstack = "oai"\nstack_version = {written}\nsnr_db = 1/2\n')
    cell = Scenario.load(path)
    assert cell.stack_version == kept
    cell.save(path)
    assert Scenario.load(path) == Scenario(**json.loads(json.dumps(cell.to_dict()))) == cell


def test_a_flag_reaches_an_imported_scenario(tmp_path):
    path = tmp_path / "cell.toml"
    words = [str(DATA / "gnb.conf"), "--direction", "round-trip", "--stack-version", "2.10"]
    assert main(["import", *words, "--out", str(path)]) == 0
    assert (Scenario.load(path).stack_version, Scenario.load(path).idle_mcs) == ("2.10", 0)


def test_a_sweep_tells_2_1_from_2_10():
    assert axis("stack_version", "2.1,2.10") == (2.1, "2.10")


@pytest.mark.parametrize("version", ["two", "2.x", -1, 10_000, "2..1", True])
def test_anything_else_is_refused(version):
    with pytest.raises(ScenarioError, match="stack_version"):
        OAI.replace(stack_version=version)
