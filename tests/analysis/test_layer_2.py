"""RLC, PDCP, DRX and link adaptation, in timelines that are worked by hand.

The cell is FDD with slots of 1 ms. A transmission in slot n is delivered at n + 2, and a
retransmission goes in slot n + 4. A status report that a reception in slot n triggers goes in slot
n + 2, and the sender acts on it in slot n + 4.
"""

import cells
import numpy as np
import pytest
import references
from simulated import agrees

from harqtail import Scenario, ScenarioError, analyze
from harqtail._build.cell import build_cell
from harqtail._engines.cell.gnb.buffer import DISCARDED, OVERFLOW

SURE = Scenario(
    bandwidth_mhz=20, mcs=10, error_rates=[0], direction="downlink", offset_ms=0, period_ms=1000
)
SURE = SURE.replace(deadline_ms=900)
LOSSY = SURE.replace(rlc="am", max_attempts=1, error_rates=[0.2], uplink={"error_rates": [0]})


def steps(scenario, packets=20_000):
    """The share of packets at each delay."""
    delays, shares = analyze(scenario, packets=packets).curve
    masses = -np.diff(shares, prepend=1)
    return {round(ms, 3): mass for ms, mass in zip(delays, masses, strict=True) if mass > 0}


def common(scenario):
    return [ms for ms, share in steps(scenario).items() if share > 0.02]


def test_the_reference_for_delivery_in_order():
    case = next(case for case in references.cases("cell") if case["name"] == "in-order delivery")
    result = analyze(Scenario(**case["scenario"], deadline_ms=13), packets=1_000_000)
    assert agrees((result.dvp, *result.interval), case["dvp"][-1])
    found = [result.violation(ms) for ms in case["deadline_ms"][:4]]
    assert found == pytest.approx(case["dvp"][:4], rel=0.02)


@pytest.mark.parametrize("timer", [20, 45])
def test_a_lone_packet_that_is_lost_waits_for_the_poll_timer(timer):
    found = steps(LOSSY.replace(t_poll_retransmit_ms=timer))
    assert [found[2 + n * timer] for n in range(3)] == pytest.approx([0.8, 0.16, 0.032], rel=0.1)


@pytest.mark.parametrize("timer", [5, 12])
def test_in_a_stream_the_next_packet_shows_the_gap_and_the_reassembly_timer_asks(timer):
    # The next packet goes in slot 50. The timer and the report's 4 slots later, this one does.
    stream = LOSSY.replace(period_ms=50, t_poll_retransmit_ms=500, error_rates=[0.05])
    assert common(stream.replace(t_reassembly_ms=timer)) == [2, 50 + timer + 4 + 2]


def test_a_status_report_waits_for_its_prohibit_timer():
    # Every packet polls, so a report goes each 40 ms. A gap shows at 10, and is asked for at 18.
    stream = LOSSY.replace(period_ms=10, t_poll_retransmit_ms=500, error_rates=[0.02])
    found = steps(stream.replace(t_reassembly_ms=5, t_status_prohibit_ms=40), 100_000)
    late = {ms: share for ms, share in found.items() if ms > 2 and share > 1e-3}
    assert list(late) == [26, 36, 46, 56]
    assert list(late.values()) == pytest.approx([0.02 / 4] * 4, rel=0.2)


def test_a_status_report_needs_a_grant_of_its_own():
    # The report is due in slot 57. Its request goes in slot 60, and earns slot 64.
    stream = LOSSY.replace(period_ms=50, t_poll_retransmit_ms=500, error_rates=[0.05])
    asking = stream.replace(t_reassembly_ms=5, t_status_prohibit_ms=0, access="dynamic")
    assert common(asking.replace(sr_period_ms=10)) == [2, 64 + 2 + 2]
    assert analyze(asking, packets=1000).cell["uplink"]["grants_used"] > 0


def test_without_a_poll_no_report_is_sent_until_the_buffer_empties():
    burst = SURE.replace(rlc="am", packet_bytes=2754 * 30, t_status_prohibit_ms=0, period_ms=100)
    reports = [
        analyze(burst.replace(poll_packets=count), packets=2000).cell["uplink"]["grants_used"]
        for count in ("unlimited", 10)
    ]
    assert reports == pytest.approx([1 / 1600, 3 / 1600], rel=0.02)


def test_unacknowledged_mode_gives_up_on_a_part_after_the_reassembly_timer():
    # The second part is in at 2. If the first failed, it is in at 5, which is 3 ms later.
    halves = SURE.replace(packet_bytes=5000, error_rates=[0.2, 0])
    patient, hasty = (analyze(halves.replace(t_reassembly_ms=ms), packets=20_000) for ms in (3, 2))
    assert patient.loss == 0
    assert hasty.causes["discarded"] == pytest.approx(0.2 * 0.8, rel=0.05)


def test_pdcp_holds_packets_behind_a_loss_until_the_reordering_timer_ends():
    stream = SURE.replace(period_ms=10, max_attempts=1, error_rates=[0.03], in_order=True)
    assert common(stream.replace(t_reordering_ms=25)) == [2, 7, 17, 27]


def test_a_packet_that_comes_after_the_reordering_timer_is_dropped():
    # Its successor is in 2 ms after its first attempt, and 2 ms before its second.
    stream = SURE.replace(period_ms=3, error_rates=[0.1, 0], in_order=True)
    patient, hasty = (
        analyze(stream.replace(t_reordering_ms=ms), packets=20_000) for ms in (1, 0.5)
    )
    assert patient.loss == 0
    assert hasty.causes["discarded"] == pytest.approx(0.1 * 0.9, rel=0.1)


def test_the_discard_timer_spares_a_packet_that_has_begun():
    crowd = SURE.replace(devices=10, grants_per_slot=1, discard_ms=6)
    assert analyze(crowd, packets=5000).causes["discarded"] == pytest.approx(0.3)
    assert common(SURE.replace(packet_bytes=2754 * 20, discard_ms=6)) == [21]


def test_discarding_keeps_an_overloaded_cell_stable():
    flood = SURE.replace(packet_bytes=2754, period_ms=0.5, discard_ms=10)
    result = analyze(flood, packets=20_000)
    assert (result.stable, result.loss) == (True, pytest.approx(0.5, rel=0.01))
    assert result.quantile(0.45) <= 12


def test_drx_makes_an_isolated_packet_wait_for_the_on_duration():
    sleepy = SURE.replace(drx_cycle_ms=40, drx_on_ms=10)
    assert [common(sleepy.replace(offset_ms=ms)) for ms in (9, 10, 25)] == [[2], [32], [17]]
    anytime = analyze(sleepy.replace(offset_ms=None), packets=20_000).breakdown_ms
    assert sum(anytime.values()) == pytest.approx(2.5 + 30 * 31 / 2 / 40, rel=0.02)
    assert analyze(sleepy.replace(offset_ms="worst"), packets=500).quantile(0.5) == pytest.approx(
        33, abs=0.01
    )


def test_the_inactivity_timer_keeps_a_device_awake():
    stream = SURE.replace(drx_cycle_ms=40, drx_on_ms=10, period_ms=20)
    assert common(stream.replace(drx_inactivity_ms=20)) == [2, 22]
    assert common(stream.replace(drx_inactivity_ms=21)) == [2]


def test_a_request_is_never_held_back_and_its_reply_escapes_drx_within_the_timer():
    # The request in slot 20 earns slot 24, of which the device hears at 23. The reply is due at 26.
    ping = SURE.replace(direction="round-trip", access="dynamic", offset_ms=20, drx_cycle_ms=40)
    assert common(ping.replace(drx_inactivity_ms=5)) == [8]
    assert common(ping.replace(drx_inactivity_ms=2)) == [22]


def test_a_retransmission_outside_its_timer_waits_for_the_next_cycle():
    sleepy = SURE.replace(drx_cycle_ms=40, drx_on_ms=2, error_rates=[0.3, 0])
    assert common(sleepy.replace(drx_retransmission_ms=1)) == [2, 6]
    assert common(sleepy.replace(drx_retransmission_ms=0)) == [2, 42]


def test_an_on_duration_that_meets_no_data_slot_is_refused():
    with pytest.raises(ScenarioError, match="no on-duration"):
        analyze(SURE.replace(tdd_pattern="UUDDD", drx_cycle_ms=40, drx_on_ms=1))


def test_without_feedback_a_satellite_does_not_stall_and_rlc_recovers():
    geo = SURE.replace(propagation_ms=270, period_ms=5, error_rates=[0.01], deadline_ms=5000)
    assert not analyze(geo, packets=5000).stable or analyze(geo, packets=5000).quantile(0.5) > 280
    blind = geo.replace(harq_feedback=False)
    assert common(blind) == [272]
    assert analyze(blind, packets=50_000).loss == pytest.approx(0.01, rel=0.15)
    recovered = analyze(blind.replace(rlc="am", t_poll_retransmit_ms=2000), packets=50_000)
    assert recovered.loss == 0
    assert 272 + 540 < recovered.quantile(0.995) < 272 + 640


MODELLED = SURE.replace(error_rates=None, mcs="auto", snr_db=15, antennas=4, period_ms=2)


def test_an_outer_loop_holds_its_error_target_where_no_one_mcs_does():
    fixed, loop = (
        analyze(MODELLED.replace(link_adaptation=rule, bler_target=0.05), packets=100_000)
        for rule in ("ideal", "outer-loop")
    )
    assert fixed.error_rates[0] < 0.047
    assert loop.error_rates[0] == pytest.approx(0.05, rel=0.02)


def test_the_window_rule_sinks_sparse_traffic_and_lets_dense_traffic_climb():
    clean = MODELLED.replace(link_adaptation="window", snr_db=40, max_mcs=20)
    sparse = clean.replace(period_ms=50)
    assert [analyze(x, packets=5000).mcs for x in (clean, sparse)] == [20, 0]
    assert analyze(sparse.replace(min_mcs=6, idle_mcs=9), packets=5000).mcs == 9


@pytest.mark.parametrize(("share", "expected"), [("whole", [2, 3, 4, 5]), ("equal", [5])])
def test_a_slot_is_taken_whole_or_shared(share, expected):
    crowd = SURE.replace(devices=4, packet_bytes=2600, slot_share=share)
    assert common(crowd) == expected


@pytest.mark.parametrize("seed", range(30))
def test_every_packet_ends_once_and_in_order(seed):
    scenario = cells.layered(seed)
    cell = build_cell(scenario).cell
    state, log = cells.simulated(cell, seed, 20_000)
    legs = [leg for flow, leg in cell.legs for _ in range(flow.devices)]
    assert len(log) > 20
    for index, (ue, leg) in enumerate(zip(state.ues, legs, strict=True)):
        own = log[log["ue"] == index]
        assert len(set(own["number"])) == len(own)
        numbered = own[own["end"] != OVERFLOW]
        assert len(set(numbered["sequence"])) == len(numbered) <= ue["pdcp"]["joined"]
        delivered = own[own["end"] == 0]
        if leg.rlc.reordering:
            ordered = np.sort(delivered, order="sequence")
            assert (np.diff(ordered["last_end"]) >= 0).all()
        if leg.rlc.acknowledged:  # only a limit or a timer loses a packet
            assert set(own["end"]) <= {0, 2, DISCARDED}
        waiting = cells.chain(state, ue["buffer"]["head"])
        again = [s for s in cells.chain(state, ue["rlc_tx"]["window_head"]) if s["resend"]]
        held = sum(s["bytes"] for s in waiting + again) + leg.header * len(again)
        assert ue["buffer"]["bytes"] == held + 5 * (ue["status"]["stage"] == 2)
        causes = ("alignment", "grant", "queue", "stall", "retransmission", "processing")
        delays = delivered["last_end"] - delivered["tick"] + delivered["early"]
        assert sum(delivered["delay"][cause] for cause in causes) == pytest.approx(delays)
