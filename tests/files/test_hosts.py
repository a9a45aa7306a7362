"""Files that hold the packets, or the means, of several hosts."""

import pytest
from saved import FAULTS, saved

from harqtail import ScenarioError
from harqtail._files.delays import read_delays

PINGS = (FAULTS / "ping_two_hosts.txt").read_text()
MEANS = (FAULTS / "hosts_table.csv").read_text()


def read(folder, text, column=None, unit=None):
    return read_delays(saved(folder, text, "f"), column, unit)


@pytest.mark.parametrize(
    "hosts",
    [
        ("10.0.2.11", "10.0.2.15"),
        ("192.168.1.10", "192.168.1.100"),
        ("2001:470:0:1::10", "2001:470:0:1::11"),
        ("64:ff9b::10.0.2.11", "::1"),
        ("2001:1:2:3:4:5:6:7", "2001:1:2:3:4:5:6:8"),
    ],
)
@pytest.mark.parametrize(
    "stamp", ["", "[1766192400.{}] ", "05.01.2026 12:00:{} ", "2026-01-05T12:00:{}: "]
)
def test_any_two_addresses_are_told_apart(tmp_path, hosts, stamp):
    lines = PINGS.replace("10.0.2.11", hosts[0]).replace("10.0.2.15", hosts[1]).splitlines(True)
    lines = [stamp.format(10 + n) + line for n, line in enumerate(lines)]
    pooled = (f"f: the delays of {hosts[0]}, {hosts[1]} were pooled.",)
    for text in (lines, lines[1:4] + lines[5:]):
        measured = read(tmp_path, "".join(text))
        assert (measured.packets, measured.loss, measured.warnings) == (6, 0, pooled)
    assert read(tmp_path, "".join(lines[:4])).warnings == ()


def test_windows_replies_with_only_an_address(tmp_path):
    text = "Reply from 10.0.2.11: time=7ms\nReply from 2001:470::1: time=9ms\n"
    assert read(tmp_path, text).in_order_ms.tolist() == [7, 9]


def test_a_name_that_looks_like_another_address(tmp_path):
    text = PINGS.partition("PING 10.0.2.15")[0]
    text = text.replace("from 10.0.2.11", "from 11.2.0.10.example (10.0.2.11)")
    assert read(tmp_path, text).warnings == ()


def test_a_host_that_never_answered(tmp_path):
    text = "Reply from 10.0.2.11: time=7ms\n"
    for host, counts in (("11", "1, Lost = 0 (0%"), ("15", "0, Lost = 1 (100%")):
        text += f"Ping statistics for 10.0.2.{host}:\n Packets: Sent = 1, Received = {counts}),\n"
    measured = read(tmp_path, text)
    assert (measured.loss, "10.0.2.15 were pooled" in measured.warnings[0]) == (0.5, True)


@pytest.mark.parametrize(
    "summary", ["", "north : xmt/rcv/%loss = 3/3/0%\nsea   : xmt/rcv/%loss = 3/2/33%\n"]
)
def test_fping_takes_its_hosts_in_turn(tmp_path, summary):
    reply = "{:5} : [{}], 64 bytes, 7.10 ms (7.10 avg, 0% loss)\n"
    lines = [reply.format(host, n) for n in range(3) for host in ("north", "sea")]
    lines[3] = "sea   : [1], timed out (7.10 avg, 50% loss)\n"
    measured = read(tmp_path, "".join(lines) + summary)
    assert (measured.packets, measured.loss) == (6, pytest.approx(1 / 6))
    assert measured.warnings == ("f: the delays of north, sea were pooled.",)


@pytest.mark.parametrize(
    "text",
    [
        MEANS,
        MEANS.replace("4,4,", "4.0,4.0,"),
        MEANS.replace("192.0.2.1", "192.168.100.200").replace("192.0.2.7", "192.168.100.201"),
        MEANS.replace("4,4,31", "5,3,31").replace("Average", "Avg (ms)"),
        "Host,Loss%,Snt,Last,Avg,Best,Wrst\na,0,10,11,12,9,30\nb,0,10,29,31,20,50\n",
        "Host,Min,Mean,Max\na,9,12,30\nb,20,31,50\n",
    ],
)
def test_the_means_of_hosts_are_refused(tmp_path, text):
    for unit in (None, "ms"):
        with pytest.raises(ScenarioError, match=r"'(Av|Mean).* sums up many packets"):
            read(tmp_path, text, unit=unit)


def test_rows_that_may_be_means(tmp_path):
    counted, pooled = read(tmp_path, MEANS.replace("Average", "Latency (ms)")).warnings
    assert "if column 'Sent' counts packets" in counted
    assert "192.0.2.1, 192.0.2.7 were pooled" in pooled
    assert read(tmp_path, "sent,delay_ms\n0,4\n10,5\n20,4\n").warnings == ()


def test_an_address_is_no_number(tmp_path):
    assert read(tmp_path, "peer,ms\n10.0.0.1,4\n10.0.0.1,5\n").in_order_ms.tolist() == [4, 5]
    text = "peer,delay_ms\n192.168.100.200,12.345\n192.168.100.200,11.250\n"
    assert read(tmp_path, text).in_order_ms.tolist() == [12.345, 11.25]
