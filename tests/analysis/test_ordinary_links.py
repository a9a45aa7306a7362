"""Links that people bring, each with the answer that an engineer can work out by hand."""

import math
from pathlib import Path

import pytest
import references
from simulated import agrees

from harqtail import Scenario, ScenarioError, analyze, plan, sweep
from harqtail._files import trace
from harqtail._result.figures import answer_of

FAULTS = Path(__file__).parents[1] / "faults"
STREAM = Scenario(
    scs_khz=30,
    tdd_pattern="DDDSU",
    resource_blocks=106,
    mcs=20,
    packet_bytes=64,
    period_ms=1,
    error_rates=[0.1, 0.01],
    deadline_ms=20,
)
LONE = Scenario(period_ms=100, error_rates=[0])


def mean_ms(result):
    return sum(result.breakdown_ms.values())


def said(result, words):
    return any(words in text for text in result.warnings)


def test_small_packets_share_a_transport_block():
    result = analyze(STREAM.replace(phy="nr"))
    assert (result.stable, result.method, result.max_packets_per_block) == (True, "exact", 108)
    assert result.dvp == pytest.approx(1e-7, rel=1e-3)
    # Every uplink slot is used: 2.5 packets come for each, and 1.101 carry one block.
    assert result.packets_per_block == pytest.approx(2.5 * 1.10101, rel=1e-5)
    assert result.resource_blocks_per_packet == pytest.approx(106 / 2.5, rel=1e-5)
    assert result.load == pytest.approx(2.5 * 1.10101 / 108, rel=1e-5)


@pytest.mark.parametrize("case", references.link_cases(), ids=lambda case: case["name"])
def test_the_simulator_shares_blocks_as_the_reference_does(case):
    for deadline_ms, dvp in list(zip(case["deadline_ms"], case["dvp"], strict=True))[::2]:
        link = Scenario(**case["scenario"], deadline_ms=deadline_ms)
        result = analyze(link, "simulate")
        assert agrees((result.dvp, *result.interval), dvp)
        assert result.packets_per_block == pytest.approx(analyze(link).packets_per_block, rel=0.01)


def test_a_link_that_the_ideal_block_overloads_names_the_way_out():
    assert said(analyze(STREAM), 'With phy = "nr" it carries 108')
    narrow = STREAM.replace(resource_blocks=10, mcs="auto")
    assert said(analyze(narrow), 'With phy = "nr" and mcs = 7 it carries 3')
    assert analyze(narrow.replace(phy="nr", mcs=7)).stable
    assert not said(analyze(narrow.replace(packet_bytes=1000)), "phy")
    found = plan(STREAM.replace(max_violation=1e-3))
    assert (found.limit, 'phy = "nr"' in found.to_dict()["advice"]) == ("load", True)


def test_the_papers_bound_owns_up_to_one_packet_a_block():
    link = Scenario(phy="nr", mcs=20, error_rates=[0.3], arrival_probability=0.9, deadline_ms=30)
    assert (analyze(link, "bound").dvp, analyze(link, "bound").stable) == (1, True)
    light = link.replace(arrival_probability=0.4, deadline_ms=12)
    assert analyze(light).dvp < analyze(light, "bound").dvp < 0.1


@pytest.mark.parametrize("minimize", ["resource_blocks", "resource_blocks_per_packet"])
def test_a_plan_counts_on_shared_blocks(minimize):
    link = STREAM.replace(error_rates=None, phy="nr", mcs=9, snr_db=15, max_violation=1e-4)
    results = [analyze(link.replace(resource_blocks=count)) for count in range(4, 20)]
    met = [result for result in results if result.verdict == "met"]
    best = plan(link, minimize=minimize, vary={"resource_blocks": range(4, 20)}).best
    least = min(met, key=lambda r: getattr(r, minimize, r.scenario.resource_blocks))
    assert best.scenario == least.scenario
    assert best.max_packets_per_block > 2


@pytest.mark.parametrize(
    "rates", [{"error_rates": [0.1]}, {"attempt_counts": [99], "failure_counts": [9]}]
)
def test_measured_rates_do_not_enlarge_a_block(rates):
    with pytest.raises(ScenarioError, match="does not fit resource_blocks = 10"):
        analyze(Scenario(**rates, packet_bytes=10**6, period_ms=10))
    result = analyze(Scenario(**rates, packet_bytes=20_000, period_ms=10))
    assert (result.segments, result.stable) == (17, False)


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_new_downlink_data_waits_for_the_lead(method):
    link = LONE.replace(scs_khz=30, direction="downlink", gnb_lead_slots=20, period_ms=101)
    result = analyze(link, method)
    assert mean_ms(result) == pytest.approx(10 + 0.25 + 0.5 + 13 / 28, abs=0.003)
    assert result.breakdown_ms["grant"] == pytest.approx(10)
    # On TDD the lead moves a packet to another place in the frame: from slot 0 to the U of slot 4.
    framed = link.replace(tdd_pattern="DDDSU", gnb_lead_slots=4, period_ms=100, offset_ms=0)
    assert mean_ms(analyze(framed, method)) == pytest.approx(3 + 13 / 28)
    assert answer_of(analyze(framed)).timeline().spans[0][1:] == ("the gNB's scheduling lead", 0, 2)
    assert mean_ms(analyze(link.replace(direction="uplink"))) == pytest.approx(1.25)


def test_jitter_at_full_load_queues_only_if_a_packet_can_miss_its_grant():
    link = Scenario.load(FAULTS / "cg_jitter.toml")
    for jitter_ms in (0.001, 0.5):
        result = analyze(link.replace(jitter_ms=jitter_ms), packets=10_000)
        assert (result.kind, mean_ms(result)) == ("upper limit", pytest.approx(1.5, abs=0.02))
    # One packet in 5,000 misses it, and the queue that this leaves never drains.
    result = analyze(link.replace(jitter_ms=0.5002), packets=10_000)
    assert (result.dvp, mean_ms(result)) == (1, pytest.approx(11.5, abs=0.02))


def test_a_traces_clock_is_not_the_frames():
    keys = {"scs_khz": 30, "tdd_pattern": "DDDSU", "access": "dynamic", "sr_period_ms": 20}
    link = Scenario(**keys, error_rates=[0], deadline_ms=15)
    early, late = (link.replace(arrival_trace=FAULTS / f"trace_from_{n}.csv") for n in (0, 5))
    assert [analyze(early).dvp, analyze(late).dvp] == pytest.approx([0.3625] * 2, abs=0.004)
    assert analyze(early.replace(offset_ms=0)).kind == "upper limit"
    assert analyze(early.replace(offset_ms=5)).dvp == analyze(late.replace(offset_ms=0)).dvp == 1
    assert analyze(late.replace(offset_ms="worst"), packets=2000).dvp == 1


def test_a_traces_sizes_are_named_as_unused():
    link = Scenario(arrival_trace=FAULTS / "trace_with_sizes.csv")
    assert said(
        analyze(link, packets=100), "column 'bytes', from 100 to 60,000 bytes, are not used"
    )


def test_a_trace_is_read_once_for_a_sweep_and_again_when_it_changes(tmp_path, monkeypatch):
    path, read = tmp_path / "trace.csv", []
    monkeypatch.setattr(
        trace, "read_table", lambda p, real=trace.read_table: read.append(p) or real(p)
    )
    path.write_text("time_ms\n0\n10\n20\n")
    link = Scenario(arrival_trace=path)
    first = sweep(link, {"snr_db": [5, 6, 7]}, packets=100)
    assert len(read) == 1
    path.write_text("time_ms\n0\n20\n40.0\n")
    assert analyze(link.replace(snr_db=5), packets=100).load == pytest.approx(first.load[0] / 2)


@pytest.mark.slow
def test_one_grant_a_period_converges_and_is_named_as_the_cause():
    link = Scenario.load(FAULTS / "agv.toml").replace(grant_period_ms=10, resource_blocks=50)
    result = analyze(link, packets=100_000)
    assert 0.19 < result.interval[0] < 0.2003 < result.interval[1] < 0.21
    assert said(result, "20.0% of the packets wait too long for their grant")
    found = plan(link, vary={"resource_blocks": [49, 50]}, packets=2000)
    assert "wait too long for their grant" in found.to_dict()["advice"]


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_repetitions_start_at_their_grant_or_in_any_slot(method):
    granted = analyze(LONE.replace(repetitions=4, grant_period_ms=10, deadline_ms=15), method)
    assert mean_ms(granted) == pytest.approx(5 + 4 + 1, rel=0.002)
    scheduled = analyze(LONE.replace(repetitions=4, direction="downlink", deadline_ms=6.5), method)
    assert mean_ms(scheduled) == pytest.approx(0.5 + 4 + 1, rel=0.002)
    for result in (granted, scheduled):
        assert result.dvp == 0 or result.kind == "upper limit"
        assert not said(result, "skip")


def test_downlink_decoding_takes_the_time_of_additional_dmrs():
    link = LONE.replace(direction="downlink", ue_capability=1, offset_ms=0, error_rates=[0.1, 0])
    for keys, delays in (({}, [27, 83]), ({"additional_dmrs": "false"}, [22, 64])):
        result = analyze(link.replace(**keys))
        assert [14 * result.quantile(0.5), 14 * result.quantile(1)] == pytest.approx(delays)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"processes": 600}, "more than NR has: 16, or 32"),
        ({"repetitions": 5}, "NR has no repetitions = 5 on the uplink"),
        ({"repetitions": 12, "direction": "downlink"}, "NR has no repetitions = 12"),
        ({"repetitions": 2, "tdd_pattern": "DDDSU"}, "needs Release 17"),
        ({"repetitions": 4, "grant_period_ms": 2}, "outlast grant_period_ms"),
        ({"scs_khz": 960, "mini_slot_symbols": 2, "resource_blocks": 50}, "one transport block a"),
        ({"scs_khz": 240}, "sends no data"),
        ({"scs_khz": 30, "access": "dynamic", "sr_period_ms": 2.5}, "Release 18"),
        ({"max_violation": 0.99999}, "set max_violation = 1e-5"),
        ({"min_k1": 4}, "no effect: min_k1"),
        ({"max_attempts": 1, "nack_to_ack": 0.1}, "no effect: nack_to_ack"),
        ({"max_attempts": 1, "error_rates": [0.1, 0.2]}, "error_rates after the first 1"),
    ],
)
def test_what_no_cell_offers_or_nobody_meant_gets_a_warning(keys, words):
    assert said(analyze(LONE.replace(**keys), packets=100), words)


@pytest.mark.parametrize("keys", [{"processes": 32}, {"repetitions": 7}, {"max_violation": 0.1}])
def test_what_a_cell_offers_gets_none(keys):
    assert analyze(LONE.replace(**keys)).warnings == ()


@pytest.mark.parametrize("period_ms", [0.25, "1/14", 0.0714])
def test_requests_can_come_several_times_a_slot(period_ms):
    link = LONE.replace(scs_khz=30, mini_slot_symbols=7, access="dynamic", sr_period_ms=period_ms)
    each_slot = mean_ms(analyze(link.replace(sr_period_ms=0.5), packets=20_000))
    assert 0.1 < each_slot - mean_ms(analyze(link, packets=20_000)) < 0.4


def test_a_quantile_is_inf_for_losses_and_nan_where_it_is_not_resolved():
    result = analyze(
        Scenario(error_rates=[0.1], max_attempts="unlimited"), "simulate", packets=2000
    )
    assert result.loss == 0
    assert math.isnan(result.quantile(1 - 1e-9))
    assert "0.999999" in result.to_dict()["unresolved_quantiles"]
    lossy = analyze(Scenario(error_rates=[0.1], max_attempts=2), "simulate", packets=2000)
    assert (lossy.quantile(0.999), lossy.to_dict()["unresolved_quantiles"]) == (math.inf, [])
    assert analyze(STREAM).quantile(0.5) == math.inf


def test_the_short_names_of_objectives_work():
    link, vary = Scenario(max_violation=1e-2), {"resource_blocks": "4:6"}
    assert plan(link, minimize="blocks_per_packet", vary=vary).to_dict()["objective"] == (
        "resource_blocks_per_packet"
    )
    found = plan(link, maximize="throughput", vary={"arrival_probability": [0.1, 0.2]})
    assert found.to_dict()["objective"] == "throughput_kbps"
