"""What a cell's answer says: its flows, its use of the carrier, and overload."""

import json

import cells
import pytest

from harqtail import Scenario, ScenarioError, analyze
from harqtail._engines.sampling import runner

CELL = Scenario(bandwidth_mhz=20, mcs=10, error_rates=[0], period_ms=10)
HOG = {"name": "hog", "packet_bytes": 40_000, "deadline_ms": 50, "priority": 2}


def test_the_headline_has_the_least_margin_and_the_verdict_needs_all():
    flows = [
        {"name": "often", "error_rates": [0.1], "deadline_ms": 4, "max_violation": 0.5},
        {"name": "tight", "error_rates": [0.02], "deadline_ms": 4, "max_violation": 0.001},
    ]
    result = analyze(CELL.replace(flow=flows), packets=40_000)
    assert (result.flow, result.dvp) == ("tight", result.flows["tight"].dvp)
    assert [r.verdict for r in (result, *result.flows.values())] == ["missed", "met", "missed"]
    answer = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert answer["flows"]["often"]["dvp"] == pytest.approx(0.1, rel=0.1)
    assert Scenario(**answer["scenario"]) == result.scenario


def test_the_use_of_the_carrier():
    # Each packet takes 4 of the 106 resource blocks, which hold 106 bytes, and one of 16 grants.
    crowd = CELL.replace(devices=20, packet_bytes=90)
    use = analyze(crowd, packets=40_000).cell
    assert use["uplink"] == pytest.approx(
        {
            "cell_blocks": 106,
            "resource_blocks_used": 2 * 4 / 106,
            "resource_blocks_wasted": 2 * 4 / 106 * 16 / 106,
            "grants_used": 2 / 16,
            "grants_wasted": 0,
        },
        rel=0.02,
    )
    assert (use["downlink"], use["runs_out_first"]) == (None, "uplink grants")
    wide = analyze(crowd.replace(packet_bytes=800), packets=10_000)
    assert wide.cell["runs_out_first"] == "uplink resource blocks"


@pytest.mark.parametrize("scheduler", ["priority", "round-robin", "proportional-fair"])
def test_an_overloaded_cell_names_the_flows_that_starve(scheduler):
    flows = [{"name": "sensor", "devices": 5, "priority": 1}, HOG]
    result = analyze(CELL.replace(scheduler=scheduler, flow=flows), packets=20_000)
    assert (result.flow, result.dvp, result.stable) == ("hog", 1, False)
    assert result.cell["starving"] == ["hog"]
    assert result.cell["runs_out_first"] == "uplink resource blocks"
    assert result.flows["sensor"].quantile(0.9) < 5
    assert "These flows starve: 'hog'" in result.warnings[0]


def test_a_hog_that_goes_first_starves_all():
    flows = [{"name": "sensor", "priority": 3}, HOG]
    result = analyze(CELL.replace(scheduler="priority", flow=flows), packets=20_000)
    assert result.cell["starving"] == ["sensor", "hog"]


@pytest.mark.parametrize(("size", "stable"), [(26_000, True), (29_000, False)])
def test_overload_begins_where_the_bytes_run_out(size, stable):
    """Ten slots hold 27,540 bytes."""
    result = analyze(CELL.replace(packet_bytes=size, deadline_ms=20), packets=5000)
    assert result.stable == stable
    assert result.load == pytest.approx(size / 27_540, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "lacking"),
    [
        ({"grant_period_ms": 10, "resource_blocks": 2}, "uplink configured grants"),
        ({"resource_blocks": 1, "packet_bytes": 400}, "uplink grant width"),
        ({"processes": 1, "packet_bytes": 10_000}, "uplink HARQ processes"),
    ],
)
def test_a_device_can_starve_in_an_empty_cell(keys, lacking):
    result = analyze(CELL.replace(**keys), packets=5000)
    assert (result.stable, result.cell["runs_out_first"]) == (False, lacking)


def test_configured_grants_are_placed_or_refused():
    owned = CELL.replace(grant_period_ms=10, resource_blocks=20, tdd_pattern="DDDDU", offset_ms=0)
    result = analyze(owned.replace(devices=10), packets=4000)
    assert [result.quantile(0.4), result.quantile(0.6)] == pytest.approx([6, 11])
    with pytest.raises(ScenarioError, match=r"11 devices do not fit.* room for 10"):
        analyze(owned.replace(devices=11))


@pytest.mark.slow
def test_ten_thousand_devices_in_a_hundred_flows():
    flows = [{"name": f"line {i}", "devices": 100, "packet_bytes": 20 + i} for i in range(100)]
    result = analyze(CELL.replace(flow=flows, period_ms=2000), packets=200_000)
    assert list(result.flows) == [flow["name"] for flow in flows]
    assert result.cell["uplink"]["grants_used"] == pytest.approx(5 / 16, rel=0.02)
    assert all(2.4 < flow.quantile(0.5) < 2.6 for flow in result.flows.values())


@pytest.mark.parametrize("seed", range(12))
def test_a_random_cell_has_one_answer_on_any_cores(seed, monkeypatch):
    cell = cells.cell(seed)
    first = analyze(cell, packets=3000, seed=4)
    monkeypatch.setattr(runner, "cores", lambda: 5)
    assert analyze(cell, packets=3000, seed=4).to_dict() == first.to_dict()
    assert first.summary().startswith("DVP at")
    for use in filter(None, (first.cell["uplink"], first.cell["downlink"])):
        assert 0 <= use["resource_blocks_wasted"] <= use["resource_blocks_used"] + 1e-9 <= 1.001


def test_precision_is_reached():
    result = analyze(CELL.replace(devices=9, error_rates=[0.1], deadline_ms=4), precision=0.02)
    assert result.stopped == "precision"
    assert result.interval == pytest.approx((0.1, 0.1), rel=0.05)


def test_a_key_without_effect_is_named():
    cell = CELL.replace(bler_target=0.01, priority=1, downlink={"snr_db": 3})
    warnings = " ".join(analyze(cell, packets=100).warnings)
    assert all(key in warnings for key in ("bler_target", "priority", "downlink.snr_db"))


@pytest.mark.parametrize("method", ["exact", "bound", "no-queue"])
def test_a_crowd_is_only_simulated(method):
    with pytest.raises(ScenarioError, match="cell"):
        analyze(CELL.replace(devices=2), method)
