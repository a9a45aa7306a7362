import gzip
import random
import tracemalloc

import pytest
from gnb_files import (
    COUNTS,
    OAI_CONF,
    SRSRAN_YAML,
    counts,
    imported,
    ns3_trace,
    oai_stats,
    pusch,
    srsran_line,
)
from saved import saved, workbook

from harqtail import ScenarioError
from harqtail._importers.files import import_files

STATS = oai_stats("1000/100/10/2", 1)
EXPECTED = [1000, 100, 10, 2], [100, 10, 2, 1]
NS3 = ns3_trace(("UL", 1, 7, 0, 1), ("UL", 1, 7, 1, 0), ("UL", 2, 7, 0, 0), ("DL", 1, 7, 0, 0))
DISCARDS = [
    "UL HARQ rnti=0x4601 cell=0 h_id=0: Discarding HARQ with tbs=64.",
    "rnti=0x4601 h_id=0: Discarding UL HARQ process TB with tbs=64.",
]


def test_oai_console_output(tmp_path):
    lines = (oai_stats("400/30/1/0", 0) + "[NR_MAC] Frame.Slot 128.0\n" + STATS).splitlines()
    text = "".join(f"\x1b[0m\x1b[32m1766.5 [NR_MAC] I {line}\x1b[0m\n" for line in lines)
    assert counts(tmp_path, "starting\n" * 50_000 + text) == EXPECTED
    assert counts(tmp_path, text, direction="downlink") == ([70, 7, 0, 0], [7, 0, 0, 0])


def test_oai_counter_resets_are_added_up(tmp_path):
    result = imported(tmp_path, oai_stats("5/0/0/0", 0) + STATS + oai_stats("20/2/0/0", 0))
    assert (result.attempts, result.failures) == ((1020, 102, 10, 2), (102, 10, 2, 1))
    assert "started again 1 time" in result.warnings[0]


def test_two_copies_of_oai_statistics_are_not_added(tmp_path):
    assert counts(tmp_path, STATS, oai_stats("400/30/1/0", 0)) == EXPECTED


@pytest.mark.parametrize("end", ["ulsch_rounds 11", "ulsch_rounds 1100/110/11/2, ulsch_err"])
def test_a_cut_off_oai_line_is_skipped(tmp_path, end):
    result = imported(tmp_path, f"{STATS}UE 4a1f: {end}")
    assert list(result.attempts) == EXPECTED[0]
    assert "skipped 1 incomplete or unreadable line (line 4)" in result.warnings[0]


def test_a_line_that_lost_its_ue_is_not_counted_twice(tmp_path):
    clipped = "1f: ulsch_rounds 400/30/1/0, ulsch_errors 0\n"
    assert counts(tmp_path, clipped + STATS) == EXPECTED
    assert counts(tmp_path, clipped)[0] == [400, 30, 1, 0]


def test_errors_belong_to_the_last_round_that_the_configuration_allows(tmp_path):
    result = imported(tmp_path, OAI_CONF, oai_stats("1000/100/10/0", 3))
    assert result.scenario.attempt_counts == (1000, 100, 10)
    assert result.scenario.failure_counts == (100, 10, 3)
    assert result.warnings == ()
    assert "belong together" in imported(tmp_path, OAI_CONF, STATS).warnings[0]


@pytest.mark.parametrize("ue", ["4a1f", "0x4A1F", 0x4A1F])
def test_choosing_a_ue(tmp_path, ue):
    text = STATS + oai_stats("50/0/0/0", 0, ue="00b2")
    assert counts(tmp_path, text, ue=ue) == EXPECTED
    both = imported(tmp_path, text)
    assert both.attempts[0] == 1050
    assert "--ue" in both.warnings[0]
    with pytest.raises(ScenarioError, match="one of 0x4a1f, 0x00b2"):
        imported(tmp_path, text, ue="9999")


def test_early_oai_numbers_its_ues(tmp_path):
    text = "UE ID 0 RNTI 4a1f (1/1)\nUE 0: ulsch_rounds 1000/100/10/2, ulsch_errors 1\n"
    assert counts(tmp_path, text, ue="4a1f") == counts(tmp_path, text, ue="0") == EXPECTED


def test_what_counts_cannot_show_is_said(tmp_path):
    assert "could still be 0.0026" in imported(tmp_path, oai_stats("1140/0/0/0", 0)).warnings[0]
    assert "outages" in imported(tmp_path, oai_stats("3756/353/182/179", 170)).warnings[0]


@pytest.mark.parametrize("lines", ["results", "newtx", "nrtx", "crc events", "rv"])
def test_srsran_counts_match_the_blocks_that_were_sent(tmp_path, lines):
    """Interleaved processes of two UEs, written in each of the ways that releases write them."""
    rng = random.Random(5)
    side = "DL" if lines in ("nrtx", "rv") else "UL"
    attempts, failures, rounds, text = [0] * 4, [0] * 4, {}, ""
    while attempts[0] < 400 or any(rounds.values()):
        process = f"rnti=0x460{rng.randrange(2)} h_id={rng.randrange(4)}"
        sent, failed = rounds.get(process, 0), rng.random() < 0.5
        if attempts[0] >= 400 and not sent:
            continue
        attempts[sent] += 1
        failures[sent] += failed
        rounds[process] = (sent + 1) % 4 if failed else 0
        crc, new = "KO" if failed else "OK", str(not sent).lower()
        text += {
            "results": srsran_line(f"PUSCH: {process} rv=0 tbs=9 crc={crc}\n  crc={crc}\n  h_id=1"),
            "newtx": srsran_line(f"Slot decisions: UL: ue=0 {process} newtx={new} rv=0 tbs=9"),
            "nrtx": f"- UE PDSCH: ue=0 c-{process} tbs=9 rv=0 nrtx={sent} k1=4\n",
            "crc events": f"- CRC: ue=0 {process} crc={str(not failed).lower()}\n",
            "rv": srsran_line(f"PDSCH: {process} rv={'0231'[sent]} tbs=9"),
        }[lines]
        if failed and sent == 3:
            cause = "Cause: Maximum number of reTxs 3 exceeded"
            text += srsran_line(f"{process}: Discarding {side} HARQ process TB. {cause}", "SCHED")
    assert counts(tmp_path, text) == (attempts, failures)


@pytest.mark.parametrize("discard", DISCARDS)
def test_srsran_says_when_it_gives_up(tmp_path, discard):
    line = srsran_line(f"{discard} Cause: Maximum number of reTxs 1 exceeded", "SCHED")
    result = imported(tmp_path, pusch("--") + line + pusch("-+"))
    assert (result.attempts, result.failures) == ((2, 2), (2, 1))
    assert result.scenario.max_attempts == 2


def test_srsran_without_scheduler_lines(tmp_path):
    text = pusch("------+")
    assert counts(tmp_path, text) == ([2, 2, 1, 1, 1], [2, 1, 1, 1, 1])
    assert "5 attempts were assumed" in imported(tmp_path, text).warnings[0]
    assert counts(tmp_path, text, SRSRAN_YAML) == ([3, 2, 2], [2, 2, 2])
    assert counts(tmp_path, pusch("-") + pusch("+", size=80)) == ([2], [1])


def test_a_log_that_quotes_its_configuration_is_a_log(tmp_path):
    text = srsran_line("Input configuration:", "CONFIG") + SRSRAN_YAML + pusch("-+")
    assert counts(tmp_path, text) == ([1, 1], [1, 0])


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: "".join(line * 2 for line in text.splitlines(keepends=True)),
        lambda text: text.replace("direction", "DL/UL").replace("\t", " \t\t"),
        lambda text: "Run 4\n" + text.replace("\t", ";").replace(".", ",").upper(),
        lambda text: text + "0.9\tUL\t9\t1\t7\t0",
    ],
)
def test_ns3(tmp_path, change):
    assert counts(tmp_path, change(NS3)) == ([2, 1], [1, 0])
    assert counts(tmp_path, change(NS3), ue="2:7") == ([1], [0])
    assert counts(tmp_path, change(NS3), direction="downlink") == ([1], [0])


def test_a_trace_without_retransmissions_gets_none(tmp_path):
    trace = ns3_trace(("DL", 1, 1, 0, 1), ("DL", 1, 1, 0, 0))
    scenario = imported(tmp_path, trace).scenario
    assert (scenario.direction, scenario.max_attempts) == ("downlink", 1)
    with pytest.raises(ScenarioError, match="no uplink transmissions"):
        imported(tmp_path, trace, direction="uplink")


@pytest.mark.parametrize(
    "text",
    [
        COUNTS,
        "Hall B\n\nFailures;Sent\n100;2.000\n4;100\n1;4\n",
        "attempt\ttransmissions\tack\n2\t4\t3\n0\t2000\t1900\n1\t100\t96\n",
        "direction,attempts,errors\nDL,9,1\nUL,2000,100\nUL,100,4\nUL,4,1\n",
    ],
)
def test_tables_of_counts(tmp_path, text):
    assert counts(tmp_path, text) == ([2000, 100, 4], [100, 4, 1])


@pytest.mark.parametrize(("text", "first"), [(COUNTS, 2000), (NS3.replace("\t", ","), 2)])
def test_workbooks(tmp_path, text, first):
    book = workbook(tmp_path, [line.split(",") for line in text.splitlines()])
    assert import_files(book).attempts[0] == first


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (COUNTS.replace("100,4", "100,400"), "line 3: 'failures' is 400"),
        (COUNTS.replace("100,4", "100,0.04"), "line 3: 'failures' is '0.04'"),
        (COUNTS.replace("3,4,1", "5,4,1"), "without a gap"),
        ("  Name   Total   Per Trials   Num Trials\n", "no UE"),
        (oai_stats("0/0/0/0", 0).replace("70/7", "0/0"), "no first transmission"),
        ("delay_ms\n1\n", "no HARQ counts"),
        ("", "no HARQ counts"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, cause):
    with pytest.raises(ScenarioError, match=cause):
        imported(tmp_path, text)


def test_memory_does_not_grow_with_the_log(tmp_path):
    piece = (pusch("-+") + srsran_line("x" * 2000)).encode()
    shares, peaks = [], []
    for repeats in (1000, 1000, 8000):
        path = saved(tmp_path, gzip.compress(piece * repeats, 1))
        tracemalloc.start()
        result = import_files(path, progress=shares.append)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert result.attempts == (repeats, repeats)
    assert peaks[2] < 1.5 * peaks[1]
    assert shares[-1] == 1
