"""Cells whose delays are known: from references, from the exact engine, or worked by hand."""

import random

import numpy as np
import pytest
import references
from simulated import agrees

from harqtail import Scenario, analyze

CASES = {case["name"]: case for case in references.cases("cell")}
SURE = Scenario(bandwidth_mhz=20, mcs=10, error_rates=[0], period_ms=100, offset_ms=0)
"""FDD with slots of 1 ms, in which a packet is delivered a slot after its last."""


def holds(result, truth):
    return agrees((result.dvp, *result.interval), truth)


def delays(scenario, *levels):
    """By flow, the delays at some levels, or the median."""
    result = analyze(scenario, packets=4000)
    flows = result.flows.values() or [result]
    return pytest.approx([flow.quantile(q) for flow in flows for q in levels or [0.5]], abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "deadline", "packets"),
    [
        ("crowd of 20", 6, 4e6),
        ("crowd of 60", 4, 8e6),
        ("30 periodic devices, random phases", 6, 2e6),
        ("64 periodic devices, random phases", 4, 4e6),
        ("round trip", 16, 3e6),
        ("a block takes the whole queue", 11, 1e6),
    ],
)
def test_the_reference_cells(name, deadline, packets):
    case = CASES[name]
    truths = dict(zip(case["deadline_ms"], case["dvp"], strict=True))
    scenario = Scenario(**{"bandwidth_mhz": 20} | case["scenario"], deadline_ms=deadline)
    result = analyze(scenario, packets=int(packets))
    assert result.kind == "estimate"
    assert holds(result, truths[deadline])
    common = {ms: truth for ms, truth in truths.items() if truth > 5e-3}
    assert {ms: result.violation(ms) for ms in common} == pytest.approx(common, rel=0.05)


@pytest.mark.parametrize("seed", range(24))
def test_one_device_with_fixed_blocks_is_the_exact_link(seed):
    pick = random.Random(seed).choice
    frames = [{}, {"tdd_pattern": "DDDU"}, {"tdd_pattern": "DDUU", "scs_khz": 30}]
    timings = [{}, {"feedback_slots": 1}, {"ue_capability": 1, "gnb_lead_slots": 1}]
    errors = [{"error_rates": [0.2, 0.1]}, {"snr_db": 12, "scheme": pick(["ir", "chase", "arq"])}]
    link = Scenario(
        phy="nr",
        mcs=10,
        resource_blocks=4,
        packet_bytes=106,  # a whole transport block, so that no other packet's part fits in
        direction=pick(["uplink", "downlink"]),
        max_attempts=pick([2, 3]),
        processes=pick([2, 16]),
        queue_limit=pick([2, "unlimited"]),
        nack_to_ack=pick([0, 0.05]),
        ack_to_nack=pick([0, 0.05]),
        **pick(frames),
        **pick(timings),
        **pick(errors),
        **pick([{"arrival_probability": 0.1}, {"period_ms": 7}, {"rate_per_s": 100}]),
    )
    link = link.replace(deadline_ms=analyze(link, "exact").quantile(0.85) + 0.1)
    exact, cell = analyze(link, "exact"), analyze(link.replace(bandwidth_mhz=20), packets=100_000)
    assert holds(cell, exact.dvp), link
    assert cell.breakdown_ms == pytest.approx(exact.breakdown_ms, rel=0.1, abs=0.03), link


def test_a_frame_is_cut_to_the_cells_width_and_layers_widen_it():
    # TS 38.214 gives 2,754 bytes on 106 resource blocks at MCS 10, and 5,505 with two layers.
    frames = SURE.replace(packet_bytes=11_000)
    assert delays(frames) == [5]
    assert delays(frames.replace(layers=2)) == [3]
    assert delays(frames.replace(header_bytes=100)) == [6]
    assert delays(frames.replace(cell_blocks=53)) == [9]


def test_a_special_slot_carries_what_its_symbols_hold():
    frames = SURE.replace(direction="downlink", tdd_pattern="SDDDU", special_slot="7:3:4")
    assert delays(frames.replace(packet_bytes=1200)) == [2]
    assert delays(frames.replace(packet_bytes=1400)) == [3]


def test_mini_slots_serve_more_devices_in_a_slot():
    crowd = SURE.replace(devices=4, grants_per_slot=1)
    assert delays(crowd, 0.1, 0.9) == [2, 5]
    assert delays(crowd.replace(mini_slot_symbols=7), 0.1, 0.9) == [1.5, 3]


@pytest.mark.parametrize(
    ("scheduler", "expected"), [("priority", [3, 2]), ("earliest-deadline", [2, 3])]
)
def test_a_scheduler_serves_in_its_order(scheduler, expected):
    flows = [
        {"name": "urgent", "priority": 2, "deadline_ms": 5},
        {"name": "vital", "priority": 1, "deadline_ms": 9},
    ]
    assert delays(SURE.replace(scheduler=scheduler, grants_per_slot=1, flow=flows)) == expected


def test_a_first_grant_that_is_too_small_costs_a_second_round():
    # The request goes in slot 0, and each round takes the four slots of a retransmission.
    asking = SURE.replace(access="dynamic", sr_period_ms=10, packet_bytes=400)
    assert delays(asking) == [6]
    assert delays(asking.replace(first_grant_bytes=100)) == [10]
    assert delays(asking.replace(offset_ms=0.5)) == [15.5]
    # Half of the requests are lost, and each is repeated a period later.
    assert delays(asking.replace(request_loss=0.5), 0.4, 0.6, 0.8) == [6, 16, 26]
    assert delays(asking.replace(request_loss=0.5, sr_prohibit_ms=15), 0.4, 0.6) == [6, 26]


def test_grants_that_nobody_asked_for_are_quick_and_wasteful():
    asking = SURE.replace(access="dynamic", sr_period_ms=40, offset_ms=None, period_ms=101)
    without, idle = (analyze(asking.replace(idle_grant_ms=ms), packets=4000) for ms in (None, 2))
    assert without.quantile(0.5) == pytest.approx(26, rel=0.05)
    assert idle.quantile(0.99) < 4.1
    assert without.cell["uplink"]["grants_wasted"] < 1e-4
    assert idle.cell["uplink"]["grants_wasted"] == pytest.approx((1 / 2 - 1 / 101) / 16, rel=0.02)


def test_a_reply_starts_when_its_request_is_in():
    ping = SURE.replace(direction="round-trip", tdd_pattern="DDDUU", offset_ms=None, period_ms=101)
    result = analyze(ping.replace(turnaround_ms=0.25), packets=20_000)
    # A request leaves in slot 3 or 4 and is in at 5 or 6, so its reply waits 0.75 ms for a slot.
    down = result.legs["downlink"]
    assert [down.quantile(0.01), down.quantile(0.99)] == pytest.approx([2.75, 2.75])
    up = sum(result.legs["uplink"].breakdown_ms.values())
    assert up == pytest.approx(2 + (4 * 2 + 0.5) / 5, rel=0.01)
    assert sum(result.breakdown_ms.values()) == pytest.approx(up + 0.25 + 2.75)


def test_a_traces_sizes_count(tmp_path):
    path = tmp_path / "frames.csv"
    path.write_text("time_ms,bytes\n0,100\n50,100\n100,11000\n150,100\n")
    assert delays(SURE.replace(arrival_trace=path, offset_ms=0), 0.7, 0.8) == [2, 5]


def test_varying_sizes_are_gaussian():
    # A frame takes a fifth slot if it is one deviation above its mean.
    frames = SURE.replace(packet_bytes=round(4 * 2754 / 1.1), size_spread=0.1, deadline_ms=5.5)
    assert holds(analyze(frames, packets=20_000), 0.1587)


def test_misses_in_a_row_are_counted_by_device():
    lossy = SURE.replace(devices=3, error_rates=[0.3], max_attempts=1, consecutive_misses=3)
    result = analyze(lossy, packets=100_000)
    assert agrees((result.misses_in_a_row, *result.misses_in_a_row_interval), 0.3**3)


@pytest.mark.slow
def test_doppler_keeps_a_fade_as_on_a_link():
    link = Scenario(phy="nr", mcs=10, resource_blocks=4, packet_bytes=106, period_ms=20)
    link = link.replace(doppler_hz=10, deadline_ms=20)
    alone = analyze(link, "simulate", packets=200_000)
    cell = analyze(link.replace(bandwidth_mhz=20, devices=3), packets=200_000)
    assert agrees((cell.dvp, *cell.interval), alone.dvp, np.ptp(alone.interval) / 4)
    assert cell.dvp > 20 * analyze(link.replace(doppler_hz=None)).dvp


def test_counted_errors_give_an_upper_limit():
    counted = SURE.replace(attempt_counts=[100, 10], failure_counts=[10, 0], deadline_ms=3)
    result = analyze(counted, packets=50_000)
    assert holds(result, 0.1)
    assert result.dvp_upper == pytest.approx(analyze(link_of(counted)).dvp_upper, rel=0.06)


def link_of(cell):
    return cell.replace(bandwidth_mhz=None, phy="nr")


def test_the_worst_phase_is_just_too_late_for_a_slot():
    worst = SURE.replace(tdd_pattern="DDDDU", offset_ms="worst", devices=2, deadline_ms=6.5)
    result = analyze(worst, packets=2000)
    assert (result.dvp, result.quantile(0.5)) == pytest.approx((1, 7), abs=0.01)


def test_the_mcs_meets_its_error_target():
    aimed = SURE.replace(error_rates=None, mcs="auto", snr_db=15, antennas=2)
    loose, tight = (analyze(aimed.replace(bler_target=x), packets=50_000) for x in (0.1, 0.01))
    assert 0.06 < loose.error_rates[0] < 0.105
    assert 0.006 < tight.error_rates[0] < 0.0115
    assert tight.mcs < loose.mcs


def test_data_that_no_report_covers_waits_for_the_report_timer_and_is_pointed_out(tmp_path):
    # The first grant, in slot 4, reports 94 bytes and earns 106 in slot 8. A packet comes between.
    path = tmp_path / "pair.csv"
    path.write_text("time_ms\n0\n5\n1000\n1005\n")
    pair = SURE.replace(arrival_trace=path, offset_ms=0, access="dynamic", first_grant_blocks=1)
    pair = pair.replace(packet_bytes=118, deadline_ms=200)
    assert analyze(pair, packets=2000).quantile(0.99) < 30
    result = analyze(pair.replace(bsr_period_ms=10), packets=2000)
    assert result.quantile(0.9) > 80
    assert any("waited for bsr_retx_ms" in text for text in result.warnings)
