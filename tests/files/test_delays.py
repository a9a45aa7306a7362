import math

import numpy as np
import pytest
from hypothesis import given
from saved import damaged, saved

from harqtail import ScenarioError
from harqtail._files.delays import read_delays
from harqtail._files.measured import from_samples

PACKETS = "seq,queue_delay_ms,delay_ms\n1,1,4\n2,1,lost\n3,1,2\n4,1,8\n"
HISTOGRAM = "delay_ms,count\n2,10\n4,70\n6,20\n"
LINUX = """PING 10.45.0.1 (10.45.0.1) 56(84) bytes of data.
[1766192400.01] 64 bytes from 10.45.0.1: icmp_seq=65534 ttl=64 time=4.00 ms
[1766192400.04] 64 bytes from 10.45.0.1: icmp_seq=1 ttl=64 time=2 ms
[1766192400.05] 64 bytes from 10.45.0.1: icmp_seq=0 ttl=64 time=8,0 ms
[1766192400.06] 64 bytes from 10.45.0.1: icmp_seq=0 ttl=64 time=90 ms (DUP!)
"""
SUMMARY = """
--- 10.45.0.1 ping statistics ---
4 packets transmitted, 3 received, +1 duplicates, 25% packet loss, time 30ms
rtt min/avg/max/mdev = 2.000/4.667/8.000/2.494 ms
"""
WINDOWS = """Ping wird ausgeführt für 10.45.0.1 mit 32 Bytes Daten:
Antwort von 10.45.0.1: Bytes=32 Zeit=4ms TTL=64
Zeitüberschreitung der Anforderung.
Antwort von 10.45.0.1: Bytes=32 Zeit=2ms TTL=64
Antwort von 10.45.0.1: Bytes=32 Zeit=8ms TTL=64

Ping-Statistik für 10.45.0.1:
    Pakete: Gesendet = 4, Empfangen = 3, Verloren = 1
    (25% Verlust),
    Minimum = 2ms, Maximum = 8ms, Mittelwert = 4ms
"""


def read(folder, text, column=None, unit=None, binned=None):
    return read_delays(saved(folder, text), column, unit, binned)


@pytest.mark.parametrize(
    "text", [PACKETS, LINUX, LINUX + SUMMARY, WINDOWS.encode("cp850"), WINDOWS.encode("utf-16")]
)
def test_four_packets_of_which_one_is_lost(tmp_path, text):
    measured = read(tmp_path, text)
    assert (measured.packets, measured.round_trip) == (4, text != PACKETS)
    assert measured.violations(np.array([1, 2, 5, 99])).tolist() == [1, 0.75, 0.5, 0.25]
    assert [measured.quantile(share) for share in (0.5, 0.75, 0.76)] == [4, 8, math.inf]
    assert measured.warnings == ()


def test_quantiles_match_numpy():
    delays = np.random.default_rng(1).exponential(5, 1000).round(1)
    measured = from_samples(delays, "")
    for share in (0.001, 0.3, 0.5, 0.9, 0.99, 1):
        assert measured.quantile(share) == np.quantile(delays, share, method="inverted_cdf")


@pytest.mark.parametrize(
    ("text", "packets"),
    [
        (HISTOGRAM, 100),
        ("bin_upper_us;Share\n4000;0,1\n6000;0,7\n8000;0,2\n", None),
        ("centre (ms),percent\n3,10\n5,70\n7,20\n", None),
        ("from_ms,to_ms,packets\n2,4,10\n4,6,70\n6,8,20\n", 100),
        ("2.0\t10.0\n4.0\t70.0\n6.0\t20.0\n8.0\t0.0\n", 100),
    ],
)
def test_forms_of_one_histogram(tmp_path, text, packets):
    measured = read(tmp_path, text)
    assert measured.packets == packets
    assert measured.violations(np.array([2, 5, 8])) == pytest.approx([1, 0.55, 0])
    assert measured.quantile(0.9) == pytest.approx(7)


def test_empty_bins_that_were_left_out(tmp_path):
    measured = read(tmp_path, "delay_ms,count\n1,50\n2,20\n3,20\n9,10\n")
    assert measured.violations(np.array([4, 8])) == pytest.approx([0.1, 0.1])


def test_a_running_count_is_no_histogram(tmp_path):
    measured = read(tmp_path, "count,delay_ms\n1,4\n2,5\n3,6\n4,7\n")
    assert (measured.packets, measured.binned) == (4, False)


def test_doubtful_rows_are_reported(tmp_path):
    measured = read(tmp_path, "seq,delay_ms\n1,4\n2,-1\n3,\n4,5\n8,6\n")
    assert measured.packets == 3
    skipped, absent, negative = measured.warnings
    assert "skipped 1 incomplete" in skipped
    assert "3 of 8 sequence numbers" in absent
    assert "1 negative" in negative


@pytest.mark.parametrize(
    ("text", "cause", "remedy"),
    [
        ("delay\n1\n2\n", "--unit", {"unit": "ms"}),
        ("ul_delay_ms,dl_delay_ms\n1,2\n3,4\n", "--column", {"column": "dl_delay_ms"}),
        ("1\t12\n2\t15\n3\t11\n4\t9\n", "--histogram", {"binned": True, "unit": "ms"}),
        ("delay_ms,n\n5,128\n5,128\n", "--no-histogram", {"binned": False}),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(tmp_path, text, cause, remedy):
    with pytest.raises(ScenarioError, match=cause):
        read(tmp_path, text)
    assert read(tmp_path, text, **remedy).loss == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("delay_ms,cdf\n1,0.5\n2,1\n", "neither delays nor counts"),
        ("time_ms\n1766192400001\n", "looks like a timestamp"),
        ("PING x\n5 packets transmitted, 0 received\n", "no delay of a delivered packet"),
    ],
)
def test_what_holds_no_delays_is_refused(tmp_path, text, cause):
    with pytest.raises(ScenarioError, match=cause):
        read(tmp_path, text)


def test_real_packets(samples):
    path = samples / "delays" / "edaf_a_packets.csv"
    delays = np.loadtxt(path, delimiter=",", skiprows=1, usecols=2)
    measured = read_delays(path, None, None)
    assert measured.packets == len(delays)
    assert measured.quantile(0.9) == np.quantile(delays, 0.9, method="inverted_cdf")


@pytest.mark.parametrize(("side", "packets"), [("Uplink", None), ("Downlink", 100_000)])
def test_real_histograms(samples, side, packets):
    path = samples / "delays" / f"5G-midband-{side}_PD-Wireless-5G-2a.csv"
    edges, weights = np.loadtxt(path, unpack=True)
    measured = read_delays(path, None, None)
    assert measured.packets == packets
    assert measured.violations(edges[50:51]) == pytest.approx(weights[50:].sum() / weights.sum())


@pytest.mark.parametrize("text", [PACKETS, HISTOGRAM, LINUX + SUMMARY, WINDOWS])
def test_damage_gives_a_distribution_or_a_clean_error(tmp_path, text):
    @given(damaged(text))
    def check(data):
        try:
            measured = read(tmp_path, data)
        except ScenarioError:
            return
        assert np.all(np.diff([1, *measured.later, 0]) <= 0)
        assert np.all(np.diff(measured.delays_ms) >= 0)

    check()
