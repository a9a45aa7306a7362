import gzip

import captures
import pytest
from captures import FLOW, echo, pcap, pcapng, pings, tunnelled, udp
from saved import saved

from harqtail import Scenario, ScenarioError, analyze
from harqtail._files import capture
from harqtail._files.delays import read_delays
from harqtail._files.trace import read_trace

FORMS = {
    "pcap": pcap,
    "big-endian": lambda packets: pcap(packets, order=">", nano=True),
    "nanoseconds": lambda packets: pcap(packets, nano=True),
    "cut to headers": lambda packets: pcap(packets, snap=48),
    "gzip": lambda packets: gzip.compress(pcap(packets)),
    "pcapng": pcapng,
    "big-endian pcapng": lambda packets: pcapng(packets, order=">"),
    "two sections": lambda packets: pcapng(packets[:1], (101,)) + pcapng(packets[1:], order=">"),
    "N3": lambda packets: pcap([(ms, tunnelled(packet)) for ms, packet in packets]),
    **{f"link {n}": lambda packets, n=n: pcap(packets, n) for n in (0, 101, 113, 276)},
}


def delays(folder, data, column=None):
    return read_delays(saved(folder, data), column, None)


def trace(folder, data, flow=None):
    return read_trace(saved(folder, data), flow, None)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same(tmp_path, form):
    found = delays(tmp_path, form(pings()))
    assert (found.delays_ms.tolist(), found.packets, found.loss) == ([7, 8, 9], 4, 0.25)
    assert (found.round_trip, found.warnings) == (True, ())
    found = trace(tmp_path, form(FLOW))
    assert found.times_ms.tolist() == [0.25, 10.5, 20.75]
    assert (found.sizes.tolist(), found.warnings) == ([100, 1400, 228], ())


def test_ipv6_and_interfaces_that_differ(tmp_path):
    found = delays(tmp_path, pcapng(pings(device="fd00::2", host="fd00::1"), links=(1, 101)))
    assert (found.delays_ms.tolist(), found.loss) == ([7, 8, 9], 0.25)


def test_a_packet_that_is_seen_twice_counts_once(tmp_path):
    def twice(packets):
        return pcap([p for ms, own in packets for p in ((ms, tunnelled(own)), (ms + 0.02, own))])

    found = delays(tmp_path, twice(pings()))
    assert (found.delays_ms.tolist(), found.packets) == ([7, 8, 9], 4)
    found = trace(tmp_path, twice(FLOW))
    assert len(found.times_ms) == 3
    assert "several interfaces" in found.warnings[0]


def test_a_request_at_the_very_end_is_not_lost(tmp_path):
    found = delays(tmp_path, pcap([*pings(), (400, echo(5))]))
    assert found.packets == 4
    assert "1 requests at the end" in found.warnings[0]


def test_doubts_are_said(tmp_path):
    assert "cut off" in delays(tmp_path, pcap(pings())[:-9]).warnings[0]
    responder = pcap([(0, echo(1)), (0.03, echo(1, reply=True))])
    assert "host that sends the pings" in delays(tmp_path, responder).warnings[0]


def test_choosing_among_hosts(tmp_path):
    data = pcap(pings() + pings(device="10.0.0.3")[:2])
    with pytest.raises(ScenarioError, match=r"--column to one of '10.0.0.2 to 10.0.0.1', '10"):
        delays(tmp_path, data)
    assert delays(tmp_path, data, "10.0.0.3").delays_ms.tolist() == [7]

    others = [(t, udp(800, f"10.0.0.{n}", port=n)) for n in (3, 4) for t in (1, 2)]
    with pytest.raises(ScenarioError, match="several flows"):
        trace(tmp_path, pcap(FLOW + others))
    for flow in ("10.0.0.3", "10.0.0.3:999 to 10.0.0.1", " to :3", "10.0.0.3>10.0.0.1"):
        assert trace(tmp_path, pcap(FLOW + others), flow).sizes.tolist() == [800, 800]
    assert "for others: '10.0.0.3 to" in trace(tmp_path, pcap(FLOW + others[:2])).warnings[0]


def test_refusals(tmp_path, monkeypatch):
    with pytest.raises(ScenarioError, match="no ping requests"):
        delays(tmp_path, pcap(FLOW))
    with pytest.raises(ScenarioError, match="link type 149"):
        trace(tmp_path, pcap(FLOW, link=149))
    monkeypatch.setattr(capture, "MAX_FRAMES", 5)
    with pytest.raises(ScenarioError, match="more than 5 frames"):
        delays(tmp_path, pcap(pings()))


def test_a_cell_takes_a_captures_sizes(tmp_path):
    def median_ms(size):
        data = pcap([(20 * n, captures.udp(size)) for n in range(5)])
        cell = Scenario(arrival_trace=saved(tmp_path, data, f"{size}"), bandwidth_mhz=5, mcs=0)
        return analyze(cell.replace(error_rates=[0], offset_ms=0), packets=2000).quantile(0.5)

    assert median_ms(1000) > median_ms(50) + 5
