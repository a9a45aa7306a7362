"""Other programs' measurements: each gives its right values, or is refused by name."""

import json

import pytest
from saved import ENCODINGS, FAULTS, saved

from harqtail import Scenario, ScenarioError, compare
from harqtail._files.delays import read_delays
from harqtail._files.trace import read_trace


def fault(name):
    return (FAULTS / name).read_text()


def read(folder, text, column=None, unit=None):
    return read_delays(saved(folder, text), column, unit)


def figures(measured):
    return measured.delays_ms.round(6).tolist(), measured.packets, round(measured.loss, 9)


IRTT_SUMMARY = """
                duration: 4.1s (wait 3.6s)
   packets sent/received: 8/5 (37.50% loss)
 server packets received: 7/8 (12.50%/28.57% loss up/down)
"""
RAW_OWPING = "".join(
    f"{n} {2**63 + n * 2**32} 1 0.0002 {delay and 2**63 + n * 2**32 + delay * 2**25} 1 0.0002 255\n"
    for n, delay in enumerate([1, 0, 2])
)
SEVEN = [7.1, 8.3, 9.2]
CASES = {
    "wireshark": (fault("wireshark_tcp_rtt.csv"), [12, 13, 14], 3, 0),
    "windows": (fault("ping_windows_chinese.txt"), [7, 8, 9], 4, 0.25),
    "tail loss": (fault("ping_linux_french_tail_loss.txt"), SEVEN, 6, 0.5),
    "chinese": (fault("ping_linux_chinese.txt"), SEVEN, 3, 0),
    "excerpt": (fault("ping_excerpt_with_summary.txt"), SEVEN, 3, 0.01),
    "irtt": (fault("irtt_text.txt"), [12.1, 12.3, 12.5, 1100, 1200], 5, 0),
    "irtt json": (fault("irtt.json"), [12, 14], 4, 0.5),
    "owping": (fault("owping_v.txt"), SEVEN, 4, 0.25),
    "owping raw": (RAW_OWPING, [7.8125, 15.625], 3, round(1 / 3, 9)),
    "sockperf": (fault("sockperf_full_log.csv"), [14, 16, 18], 4, 0.25),
    "lost column": (fault("delays_with_lost_column.csv"), [2, 2.2, 2.6, 2.8], 5, 0.2),
    "times": (fault("send_and_receive.csv"), [2.000001, 3.5, 4.25], 4, 0.25),
    "clock": ("sent,received\n23:59:59.998,00:00:00.003\n00:00:01.000,\n", [5], 2, 0.5),
    "status": ("rtt_ms,status\n4,ok\n0,Timeout\n", [4], 2, 0.5),
    "success": ("delay_us,success\n4000,True\n-1,False\n", [4], 2, 0.5),
    "records": ('{"seq": 1, "rtt_ms": 4}\n{"seq": 2, "rtt_ms": 5.5}\n', [4, 5.5], 2, 0),
    "fping": (
        "h : [0], 64 bytes, 7.10 ms (7.10 avg, 0% loss)\nh : [1], timed out (7.10 avg, 50% loss)\n",
        [7.1], 2, 0.5,
    ),
    "late answer": (
        "no answer yet for icmp_seq=1\n64 bytes from ::1: icmp_seq=1 ttl=9 time=1500 ms\n"
        "no answer yet for icmp_seq=2\n",
        [1500], 2, 0.5,
    ),
    "twice": (2 * "".join(f"seq={n} ttl=9 time={n} ms\n" for n in (1, 2, 4)), [1, 2, 4], 8, 0.25),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_right_values_however_the_file_was_saved(tmp_path, case):
    text, *expected = case
    for name, encode in ENCODINGS.items():
        if name != "cp1252" or max(text) < "\u0100":
            assert list(figures(read(tmp_path, encode(text)))) == expected


@pytest.mark.parametrize("name", ["times", "lost column", "sockperf"])
@pytest.mark.parametrize("marks", [";,", "\t.", "|.", "\t,"])
def test_other_separators(tmp_path, name, marks):
    text, *expected = CASES[name]
    assert list(figures(read(tmp_path, text.translate(str.maketrans(",.", marks))))) == expected


@pytest.mark.parametrize(
    ("page", "reply", "timeout", "summary"),
    [
        ("cp866", "Ответ от {}: число байт=32 время={}мс TTL=64", "Превышен интервал ожидания.",
         "    Пакетов: отправлено = 4, получено = 2, потеряно = 2\n    (50% потерь)"),
        ("cp932", "{} からの応答: バイト数 =32 時間 ={}ms TTL=64", "要求がタイムアウトしました。",
         "    パケット数: 送信 = 4、受信 = 2、損失 = 2 (50% の損失)、"),
        ("cp936", "来自 {} 的回复: 字节=32 时间={}ms TTL=64", "请求超时。",
         "    数据包: 已发送 = 4，已接收 = 2，丢失 = 2 (50% 丢失)，"),
        ("cp949", "{}의 응답: 바이트=32 시간={}ms TTL=64", "요청 시간이 만료되었습니다.",
         "    패킷: 보냄 = 4, 받음 = 2, 손실 = 2 (50% 손실),"),
        ("cp850", "Réponse de {}\xa0: octets=32 temps={} ms TTL=64", "Délai d'attente dépassé.",
         "    Paquets\xa0: envoyés = 4, reçus = 2, perdus = 2 (perte 50%),"),
        ("cp850", "Risposta da {}: byte=32 durata={}ms TTL=64", "Richiesta scaduta.",
         "    Pacchetti: Trasmessi = 4, Ricevuti = 2, \n    Persi = 2 (50% persi),"),
        ("cp857", "{} cevabı: bayt=32 süre={}ms TTL=64", "İstek zaman aşımına uğradı.",
         "    Paket: Giden = 4, Gelen = 2, Kaybolan = 2 (%50 kayıp),"),
        ("ascii", "Reply from {}: time={}ms", "Reply from 10.0.0.9: Destination host unreachable.",
         "    Packets: Sent = 4, Received = 4, Lost = 0 (0% loss),"),
    ],
)  # fmt: skip
def test_windows_in_any_language(tmp_path, page, reply, timeout, summary):
    lines = [reply.format("10.0.0.1", 7), timeout, reply.format("10.0.0.1", 9), timeout]
    totals = "    Minimum = 7ms, Maximum = 9ms, Average = 8ms"
    for text in (lines, [*lines, "", summary, totals], [*lines[:3], summary, totals]):
        for encoding in ("utf-8", page) if page != "ascii" or len(text) != 5 else ():
            measured = read(tmp_path, "\r\n".join([*text, ""]).encode(encoding))
            assert (figures(measured), measured.warnings) == (([7, 9], 4, 0.5), ())


def test_gaps_are_reported(tmp_path):
    assert "987 delivered packets have no line" in read(tmp_path, CASES["excerpt"][0]).warnings[0]
    assert "half round trips" in read(tmp_path, CASES["sockperf"][0]).warnings[0]
    text = "tx_s,rx_s,latency_ms\n1.000,1.010,5\n2.000,2.012,6\n"
    assert "--column 1,2" in read(tmp_path, text).warnings[0]
    assert figures(read(tmp_path, text, "1,2")) == ([10, 12], 2, 0)
    text = fault("irtt.json").replace('"packets_sent": 4', '"packets_sent": 9')
    assert "9 packets were sent, but lists 4" in read(tmp_path, text).warnings[0]


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        (fault("irtt_text.txt"), "sd", ([8, 8.1, 8.3, 1096, 1196], 5, 0)),
        (fault("irtt_text.txt") + IRTT_SUMMARY, "rd", ([4.1, 4.2, 4.3, 4.4], 7, round(2 / 7, 9))),
        (fault("irtt.json"), "sd", ([8, 9], 3, round(1 / 3, 9))),
        (fault("owping_v.txt").replace("192", "10").replace("7.1", "1") + fault("owping_v.txt"),
         "2", (SEVEN, 4, 0.25)),
    ],
)  # fmt: skip
def test_one_way(tmp_path, text, column, expected):
    measured = read(tmp_path, text, column)
    assert (figures(measured), measured.round_trip) == (expected, False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (fault("iperf3.json"), "iperf3"),
        (fault("ns3_pdcp_epoch_means.txt"), "means of many"),
        (fault("wireshark_io_graph.csv"), "I/O graph"),
        (fault("srsran_20mhz.yml"), "not known"),
        (fault("oai_harq_off.log"), "not known"),
        (fault("trace_with_sizes.csv"), "no column of delays"),
        (json.dumps({"results": {"bytes": [5, 6]}}, indent=1), "is JSON"),
        ("t,avg_rtt_ms\n1,4\n2,5\n", "sums up many packets"),
        ("delay_ms,min,max\n4,1,30\n5,1,40\n", "sums up many packets"),
        ("--- owping statistics from [a]:1 to [b]:2 ---\n4 sent, 0 lost (0%)\n", "with -v"),
        (fault("owping_v.txt").replace("192", "10") + fault("owping_v.txt"), "several directions"),
        ("sockperf: Summary: Latency is 7.0 usec\n", "--full-log"),
    ],
)
def test_refusals_name_the_format_and_no_flag_gives_nonsense(tmp_path, text, cause):
    for unit in (None, "ms"):
        with pytest.raises(ScenarioError, match=cause) as refusal:
            read(tmp_path, text, unit=unit)
        assert "--unit" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (fault("wireshark_io_graph.csv"), "rows are counts"),
        ("time_s,packets\n0,12\n1,9\n2,11\n", "rows are counts"),
        (fault("ping_linux_chinese.txt"), "Give it to compare"),
        ("delay_ms\n4\n5\n", "no column of arrival times"),
    ],
)
def test_what_is_no_trace(tmp_path, text, cause):
    with pytest.raises(ScenarioError, match=cause):
        read_trace(saved(tmp_path, text), None, None)


def test_a_handful_of_packets_confirms_nothing():
    few = compare(Scenario(), [2.0] * 5)
    assert (few.agrees, few.disagreements) == (False, ())
    assert "agrees" not in few.summary()
    assert "too few packets" in few.summary()
