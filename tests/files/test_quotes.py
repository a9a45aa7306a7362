"""Quoted cells that hold line breaks, and stray quotes that only seem to."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st
from saved import ENCODINGS, FAULTS, saved

from harqtail._files.delays import read_delays
from harqtail._files.table import parse_table

TEXT = (FAULTS / "quoted_line_break.csv").read_text()


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("repeats", [1, 300])
def test_line_breaks_in_cells(tmp_path, separator, repeats):
    header, _, rows = TEXT.replace(",", separator).partition("\n")
    for encode in ENCODINGS.values():
        measured = read_delays(saved(tmp_path, encode(f"{header}\n{rows * repeats}")), None, None)
        assert measured.in_order_ms.tolist() == [21.5, 24, 19] * repeats
        assert measured.warnings == ()


def test_a_place_is_no_delay(tmp_path):
    measured = read_delays(saved(tmp_path, TEXT.replace("77.5", "77.6", 1)), None, None)
    assert (measured.in_order_ms.tolist(), measured.round_trip) == ([21.5, 24, 19], True)


def test_line_numbers_are_the_files():
    table = parse_table(TEXT.replace("Response Time (ms)", '"Time 1\n(ms)"'), "t")
    assert (table.header[-1], list(table.lines)) == ("Time 1 (ms)", [3, 5, 7])


@given(
    notes=st.lists(st.text('ab1 ,"\n', max_size=12), min_size=2, max_size=8),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_whatever_a_csv_writer_writes(notes, quoting):
    rows = [[n, note, note[::-1], n + 0.5] for n, note in enumerate(notes)]
    file = io.StringIO()
    writer = csv.writer(file, quoting=quoting, lineterminator="\n")
    writer.writerows([["seq", "place", "note", "delay_ms"], *rows])
    table = parse_table(file.getvalue(), "t")
    assert table.numbers(3).tolist() == [row[3] for row in rows]


@pytest.mark.parametrize(
    "notes",
    [('"', "b", '"'), ('5" mast', "b", '6" mast'), ('"a', '"b"', "c"), ('"a', "b", '"c\nd"')],
)
def test_stray_quotes_swallow_no_records(notes):
    rows = "".join(f"{n},{n}.5,{note}\n" for n, note in enumerate(notes))
    assert parse_table("seq,delay_ms,note\n" + rows, "t").numbers(1).tolist() == [0.5, 1.5, 2.5]
