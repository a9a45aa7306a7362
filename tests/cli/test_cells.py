"""A cell's tables in files, in Python and as flags, through each command."""

import csv
import json

import pytest

from harqtail import Scenario, ScenarioError, analyze, compare, sweep
from harqtail._cli.main import main

TEXT = """
bandwidth_mhz = 20
mcs = 10
error_rates = [0]
period_ms = 10

[uplink]
error_rates = [0.2]

[[flow]]
name = "agv"
devices = 3
deadline_ms = 4

[[flow]]
name = "=ping $x$"
direction = "round-trip"
deadline_ms = 12
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "cell.toml").write_text(TEXT)
    return tmp_path / "cell.toml"


def run(capsys, *words):
    return main(list(map(str, words))), *capsys.readouterr()


def test_a_file_flags_and_python_agree(path, capsys):
    flags = ("--agv.devices", 5, "--uplink.error-rates=0.1", "--packets", 5000, "--json")
    answer = json.loads(run(capsys, "dvp", path, *flags)[1])
    changed = Scenario.load(path).replace(**{"agv.devices": 5}, uplink={"error_rates": [0.1]})
    assert answer == analyze(changed, packets=5000).to_dict()
    assert answer["flows"]["agv"]["scenario"]["devices"] == 5
    assert list(answer["flows"]["=ping $x$"]["legs"]) == ["uplink", "downlink"]


def test_a_leg_takes_the_top_then_its_direction_then_its_flow(path):
    cell = Scenario.load(path).replace(**{"agv.error_rates": [0.5]})
    agv, ping = analyze(cell, packets=100).flows.values()
    assert [agv.error_rates[0], *(leg.error_rates[0] for leg in ping.legs.values())] == [
        0.5,
        0.2,
        0,
    ]


def test_tables_survive_saving(path, tmp_path):
    cell = Scenario.load(path)
    cell.save(tmp_path / "copy.toml")
    assert Scenario.load(tmp_path / "copy.toml") == cell == Scenario(**cell.given)
    assert hash(cell) == hash(Scenario(**cell.given))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bandwidth_mhz = 100", "not allowed at scs_khz = 15"),
        ("bandwidth_mhz = 20\n[[flow]]\nname = 'a'\n[[flow]]\nname = 'a'", "as another flow does"),
        ("bandwidth_mhz = 20\n[[flow]]\nname = 'a'\nscs_khz = 30", "set it at the top level"),
        ("bandwidth_mhz = 20\n[[flow]]\nname = 'a'\nscheduler = 'priority'", "cannot have its own"),
        ("bandwidth_mhz = 20\n[[flow]]\ndevices = 2", "has no name"),
        ("bandwidth_mhz = 20\n[[flow]]\nname = 'a'\ndevice = 2", "devices"),
        ("bandwidth_mhz = 20\ndevices = 20001", "20,000"),
        (
            "bandwidth_mhz = 20\ndevices = 15000\n[[flow]]\nname = 'a'\n[[flow]]\nname = 'b'",
            "30,000 devices in all",
        ),
        ("devices = 3", "needs bandwidth_mhz"),
        ("direction = 'round-trip'", "needs bandwidth_mhz"),
        ("[[flow]]\nname = 'a'", "bandwidth_mhz"),
        ("bandwidth_mhz = 20\nphy = 'ideal'", "conflicts"),
        ("bandwidth_mhz = 20\n[uplink]\nreply_bytes = 5", "round-trip"),
    ],
)
def test_bad_input_gets_status_2_and_its_cause(text, message, tmp_path, capsys):
    (tmp_path / "bad.toml").write_text(text)
    status, _, error = run(capsys, "dvp", tmp_path / "bad.toml")
    assert status == 2
    assert message in error


def test_a_flag_for_an_unknown_flow_is_refused(path, capsys):
    status, _, error = run(capsys, "dvp", path, "--agw.devices", 2)
    assert status == 2
    assert "agv" in error


def test_a_sweep_has_a_column_for_each_flow(path, tmp_path, capsys):
    out, words = tmp_path / "table.csv", ("--vary", "agv.deadline_ms=1,4", "--packets", 5000)
    assert run(capsys, "sweep", path, *words, "--out", out, "--plot", tmp_path / "t.svg")[0] == 0
    rows = list(csv.DictReader(out.read_text(encoding="utf-8-sig").splitlines()))
    assert [float(row["agv.dvp"]) for row in rows] == pytest.approx([1, 0.2], rel=0.15)
    assert "'=ping $x$.dvp" in rows[0]


def test_a_sweep_of_a_cell_resumes_and_follows_the_top_deadline(path, tmp_path):
    cell = Scenario.load(path).replace(**{"agv.deadline_ms": None})
    options = {"packets": 3000, "checkpoint": tmp_path / "kept"}
    table = sweep(cell, {"deadline_ms": [1, 4]}, **options)
    assert table["agv.dvp"].tolist() == pytest.approx([1, 0.2], rel=0.2)
    assert sweep(cell, {"deadline_ms": [1, 4]}, **options).equals(table)


def test_a_name_stays_text_in_a_plot(path, tmp_path):
    result = analyze(Scenario.load(path), packets=2000)
    labels = [
        text.get_text() for text in result.plot(tmp_path / "p.png").axes[0].get_legend().texts
    ]
    assert r" =ping \$x\$ (estimate)" in labels
    assert result.plot_timeline(tmp_path / "t.png").axes


def test_a_ping_is_held_against_the_round_trip(path, tmp_path):
    ping = Scenario.load(path).replace(uplink=None, offset_ms=0)
    lines = [f"64 bytes from 10.0.0.1: icmp_seq={i} ttl=64 time=4.00 ms" for i in range(1, 301)]
    (tmp_path / "ping.txt").write_text("\n".join(lines))
    found = compare(ping, tmp_path / "ping.txt", packets=2000)
    assert (found.agrees, found.quantiles[0].error) == (True, 0)
    assert not [text for text in found.warnings if "one way" in text]
    with pytest.raises(ScenarioError, match="Name the flow"):
        compare(ping, [2.0] * 300)
    assert compare(ping, [2.0] * 300, flow="agv", packets=2000).agrees
