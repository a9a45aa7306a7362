"""What sockperf's tables lack, and what stands around them."""

import pytest
from saved import FAULTS, saved

from harqtail._files.delays import read_delays

LOG = (FAULTS / "sockperf_full_log.csv").read_text().replace("latency", "rtt")
OVERTAKEN = (FAULTS / "sockperf_out_of_order.csv").read_text()
RULER = "-" * 30 + "\n"


def read(folder, text):
    return read_delays(saved(folder, text), None, None)


@pytest.mark.parametrize(("dropped", "loss"), [(0, 0), (5, 0.5)])
def test_replies_out_of_order_are_missing_and_not_lost(tmp_path, dropped, loss):
    measured = read(tmp_path, OVERTAKEN.replace("messages = 0", f"messages = {dropped}", 1))
    assert (measured.in_order_ms.tolist(), measured.loss) == ([12, 14, 11], loss)
    assert "2 of 5 replies came out of order" in measured.warnings[0]


def test_each_server_has_its_losses(tmp_path):
    measured = read(tmp_path, LOG + LOG.replace("dropped messages = 1", "dropped messages = 3"))
    assert (measured.packets, measured.loss) == (10, 0.4)
    assert measured.warnings == ("file: the tables of 2 servers or runs were pooled.",)


def test_a_table_that_was_cut_short(tmp_path):
    stated = "sockperf: [Valid Duration] RunTime=1.0 sec; SentMessages=10; ReceivedMessages=9\n"
    measured = read(tmp_path, stated + LOG)
    assert measured.loss == 0.1
    assert "6 delivered packets have no line" in measured.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        LOG + f"histogram was built using these\n{RULER}bin (usec)  frequency\n7000  3\n{RULER}",
        LOG.partition("packet,")[0] + "txTime, rxTime\n2.0, 2.014\n2.1, 2.118\n2.3, 2.316\n",
    ],
)
def test_a_histogram_below_and_the_old_header(tmp_path, text):
    measured = read(tmp_path, text)
    assert measured.in_order_ms.tolist() == [14, 18, 16]
    assert (measured.loss, measured.warnings) == (0.25, ())
