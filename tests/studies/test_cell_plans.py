"""How many devices fit, on how little bandwidth, and what runs out first."""

import json

import crowds
import pytest
from scipy.stats import norm

from harqtail import Scenario, ScenarioError, analyze, plan, sweep
from harqtail._cli.main import main

SURE = Scenario(bandwidth_mhz=20, mcs=10, error_rates=[0], period_ms=10, offset_ms=0, deadline_ms=4)
SURE = SURE.replace(max_violation=0.01)
"""All devices send at once, and three slots of 106 resource blocks are on time."""


def test_the_crowds_chain_gives_the_reference():
    assert crowds.crowd(20, 0.08, 2, 6) == pytest.approx(
        crowds.reference("crowd of 20", 6)[1], rel=1e-6
    )


@pytest.mark.slow
def test_the_most_devices_in_a_crowd():
    scenario = crowds.reference("crowd of 20", 6)[0].replace(max_violation=1e-3)
    most = max(count for count in range(1, 25) if crowds.crowd(count, 0.08, 2, 6) <= 1e-3)
    found = plan(scenario, maximize="devices", time_limit_s=600)
    assert most - 1 <= found.best.scenario.devices <= most
    assert (found.runs_out_first, found.limit) == ("grants", None)


@pytest.mark.parametrize(
    ("keys", "devices", "scarce"),
    [
        ({"grants_per_slot": 2}, 6, "grants"),
        ({"packet_bytes": 2754}, 3, "resource blocks"),
        ({"grant_period_ms": 2, "resource_blocks": 50}, 4, "resource blocks"),
        (
            {"access": "dynamic", "sr_period_ms": 1, "deadline_ms": 6, "packet_bytes": 20},
            6,
            "requests",
        ),
        ({"access": "dynamic"}, None, "requests"),
        ({"error_rates": [0.1]}, None, "round trip"),
        ({"error_rates": [0.5], "deadline_ms": 50}, None, "coverage"),
    ],
)
def test_the_most_devices_and_what_runs_out(keys, devices, scarce):
    found = plan(SURE.replace(**keys), maximize="devices")
    assert (found.best and found.best.scenario.devices, found.runs_out_first) == (devices, scarce)
    assert f"Limited by {scarce}." in found.summary()


def test_the_least_bandwidth():
    # Nine frames of 1,300 bytes take 4.25 slots of 20 MHz, and 2.8 of 30 MHz.
    found = plan(SURE.replace(devices=9, packet_bytes=1300), minimize="bandwidth_mhz")
    assert found.best.scenario.bandwidth_mhz == 30


def test_every_flows_target_is_held_and_freed_keys_are_chosen(tmp_path, capsys):
    flows = [{"name": "bulk", "priority": 2, "deadline_ms": 9}, {"name": "$ctl", "priority": 1}]
    SURE.replace(flow=flows, grants_per_slot=1).save(tmp_path / "cell.toml")
    out, picture = tmp_path / "best.toml", tmp_path / "plan.png"
    words = ["--maximize", "bulk.devices", "--vary", "scheduler=round-robin,priority", "--json"]
    assert (
        main(["plan", str(tmp_path / "cell.toml"), *words, f"--out={out}", f"--plot={picture}"])
        == 0
    )
    answer = json.loads(capsys.readouterr().out)
    assert answer["best"]["setting"] == {"bulk.devices": 7, "scheduler": "priority"}
    assert analyze(Scenario.load(out), packets=20_000).verdict == "met"
    assert picture.stat().st_size > 5000


def test_progress_rises_and_ctrl_c_gives_the_best_so_far():
    shares = []

    def stop(share):
        shares.append(share)
        if share > 0.3:
            raise KeyboardInterrupt

    found = plan(
        SURE.replace(max_violation=1e-5), maximize="devices", progress=lambda s: s < 1 and stop(s)
    )
    assert shares == sorted(shares)
    assert (found.complete, found.best.scenario.devices) == (False, 4)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"minimize": "devices"}, "Maximize devices"),
        ({"maximize": "agv.devices"}, "names no flow"),
        ({"maximize": "devices", "method": "exact"}, "by simulation"),
        ({"maximize": "devices", "vary": {"max_violation": [0.1]}}, "sets the target"),
    ],
)
def test_a_bad_question_is_refused(question, message):
    with pytest.raises(ScenarioError, match=message):
        plan(SURE, **question)


def test_a_links_rows_show_load_and_first_errors():
    heading, best = plan(Scenario(max_violation=1e-3)).summary().splitlines()[2:4]
    shown = dict(zip(heading.split(), best.split()[1:], strict=False))
    assert (shown["load"], shown["first_errors"]) == ("35%", "4%")


def test_the_share_of_satisfied_devices_over_their_snrs():
    # One attempt fails for 5% of the packets at this SNR, so the devices above it are satisfied.
    link = Scenario(**crowds.ONE_PACKET, max_attempts=1, period_ms=10)
    edge = plan(link.replace(max_violation=0.05), minimize="snr_db").best.scenario.snr_db
    cell = link.replace(bandwidth_mhz=20, devices=10, snr_db=edge + 6, snr_spread_db=6)
    cell = cell.replace(max_violation=0.05)
    met, missed = (analyze(cell.replace(satisfied_share=share)) for share in (0.7, 0.95))
    assert (met.verdict, missed.verdict) == ("met", "missed")
    assert met.satisfied_interval[0] < norm.cdf(1) < met.satisfied_interval[1]
    assert met.dvp < 0.05


def test_the_share_of_satisfied_devices_over_their_phases():
    # On DDDDU a delay is even from 2 to 7 ms over the phases, and a device keeps its own.
    cell = SURE.replace(tdd_pattern="DDDDU", offset_ms=None, deadline_ms=6, devices=5)
    result = analyze(cell.replace(satisfied_share=0.9))
    assert result.verdict == "missed"
    assert result.satisfied == pytest.approx(0.8, abs=0.07)
    assert "of the devices is MISSED" in result.summary()
    crowd = cell.replace(deadline_ms=7, satisfied_share=0.9, grants_per_slot=4)
    assert plan(crowd, maximize="devices", time_limit_s=5).best.scenario.devices >= 4


def test_a_sweep_counts_the_satisfied_devices_for_each_target():
    cell = SURE.replace(devices=5, error_rates=[0.1], satisfied_share=0.5)
    table = sweep(cell, {"max_violation": [0.05, 0.2]}, packets=200_000)
    assert table.verdict.tolist() == ["missed", "met"]
