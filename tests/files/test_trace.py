import datetime

import numpy as np
import pytest
from hypothesis import given
from saved import damaged, saved, workbook

from harqtail import ScenarioError
from harqtail._files import trace

FORMS = {
    "ms": "time_ms\n1\n3.5\n1002\n",
    "seconds among others": "seq,send_s,delay_ms\n0,0.001,9\n1,0.0035,9\n2,1.002,9\n",
    "a wrapped header": '"packet\nnumber","time in ms\nsince start"\n0,1\n1,3.5\n2,1002\n',
    "micro sign": "Zeit [µs]\n1000\n3500\n1002000\n",
    "units in cells": "time\n1 ms\n3500 us\n1.002 s\n",
    "decimal commas": "Nr;Time (ms)\n1;1\n2;3,5\n3;1002\n",
    "epoch ns": "timestamp_ns\n1766192400001000000\n1766192400003500000\n1766192401002000000\n",
    "epoch s": "t_s\n1766192400.001\n1766192400.0035\n1766192401.002\n",
    "iso": "at,n\n2026-01-31T23:59:59.001Z,1\n2026-01-31T23:59:59.0035Z,2\n"
    "2026-02-01T01:00:00.002+01:00,3\n",
    "wireshark": 'at,n\n"Jan  5, 2026 10:00:00.001 CET",1\n"Jan  5, 2026 10:00:00.0035 CET",2\n'
    '"Jan  5, 2026 10:00:01.002 CET",3\n',
    "clock over midnight": "23:59:59.001\n23:59:59.0035\n00:00:00.002\n",
    "local dates": "at\n31.01.2026 23:59:59,001\n31.01.2026 23:59:59,0035\n"
    "01.02.2026 00:00:00,002\n",
}


def read_trace(*arguments):
    found = trace.read_trace(*arguments)
    return found.times_ms, found.warnings


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_forms_of_one_trace(tmp_path, text):
    times, warnings = read_trace(saved(tmp_path, text), None, None)
    assert times == pytest.approx([1, 3.5, 1002], rel=1e-12)
    others = text.startswith(("seq", '"packet', "Nr", "at,n"))
    assert ["Not used: '" in warning for warning in warnings] == [True] * others


def test_sizes_follow_their_rows_and_other_columns_are_named(tmp_path):
    found = trace.read_trace(saved(tmp_path, "t_ms,Length,ue\n5,60,a\n1,1500,b\n"), None, None)
    assert (found.times_ms.tolist(), found.sizes.tolist()) == ([1, 5], [1500, 60])
    assert "Not used: 'ue'" in found.warnings[-1]
    for unfit in ("t_ms,size_bits\n1,8\n5,16\n", "t_ms,bytes\n1,0\n5,16\n"):
        found = trace.read_trace(saved(tmp_path, unfit), None, None)
        assert (found.sizes, "Not used" in found.warnings[-1]) == (None, True)


def test_times_in_a_workbook(tmp_path):
    start = datetime.datetime(2026, 1, 5, 12)
    rows = [[start + datetime.timedelta(milliseconds=ms)] for ms in (0, 20, 1500)]
    times, _ = read_trace(workbook(tmp_path, [["sent"], *rows]), None, None)
    assert times == pytest.approx([0, 20, 1500])


def test_gaps_are_added_up(tmp_path):
    times, warnings = read_trace(saved(tmp_path, "interarrival_ms\n1\n2.5\n2\n"), None, None)
    assert times.tolist() == [1, 3.5, 5.5]
    assert "gaps" in warnings[0]


def test_disorder_and_bad_lines_are_reported(tmp_path):
    times, warnings = read_trace(saved(tmp_path, "t\n5\n1\nx\n7\n"), None, "s")
    assert times.tolist() == [1000, 5000, 7000]
    assert "skipped 1" in warnings[0]
    assert "sorted" in warnings[1]


@pytest.mark.parametrize(
    ("text", "unit", "key"),
    [
        ("time\n1\n2\n", None, "trace_unit"),
        ("time_ms\n1\n2\n", "s", "trace_unit"),
        ("tx_time_ms,rx_time_ms\n1,2\n3,4\n", None, "trace_column"),
    ],
)
def test_ambiguity_names_the_key_and_its_flag(tmp_path, text, unit, key):
    with pytest.raises(ScenarioError, match=rf"{key} \(--{key.replace('_', '-')}\)") as caught:
        read_trace(saved(tmp_path, text), None, unit)
    assert caught.value.key == key


def test_a_column_by_number(tmp_path):
    assert read_trace(saved(tmp_path, "1\t2\n3\t4\n"), "2", "ms")[0].tolist() == [2, 4]


@pytest.mark.parametrize("form", ["seconds among others", "epoch ns", "iso", "units in cells"])
def test_damage_gives_times_or_a_clean_error(tmp_path, form):
    @given(damaged(FORMS[form]))
    def check(data):
        try:
            times, _ = read_trace(saved(tmp_path, data), None, None)
        except ScenarioError:
            return
        assert np.all(np.isfinite(times))
        assert np.all(np.diff(times) >= 0)

    check()
