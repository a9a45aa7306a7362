import contextlib
import json

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harqtail._build.radio import radio
from harqtail._errors import ScenarioError
from harqtail._files.bler import Label, read_bler
from harqtail._scenario.scenario import Scenario

POINTS = ((-1.5, 0.9), (0.0, 0.25), (1.5, 0.002), (3.0, 0.0))
CLEAN = "mcs,block_bits,snr_db,bler\n" + "".join(f"3,800,{x},{y}\n" for x, y in POINTS)
ROW = {"SNR_db": [x for x, _ in POINTS], "CBS": {"800": {"BLER": [y for _, y in POINTS]}}}
SIONNA = json.dumps({"category": {"1": {"index": {"1": {"MCS": {"3": ROW}}}}}})


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        "Lab run 7\n\n" + CLEAN.replace(",", ";").replace(".", ",").upper(),
        "BLER [%],Es/N0 (dB),MCS index,TBS (bytes),runs\n"
        + "".join(f"{100 * y:g},{x},3,100,500\n" for x, y in reversed(POINTS)),
        "SINR\tBLER %\tI_MCS\tblock size\n"
        + "".join(f"{x}\t{100 * y:g}%\t3\t800\n" for x, y in POINTS * 2),
    ],
)
def test_tables_as_people_save_them(saved, content):
    table = read_bler(saved(content))
    assert table.curves == {Label(mcs=3, block_bits=800): POINTS}
    assert (table.resolution, table.per_code_block, table.warnings) == (0.002, False, ())


def test_two_bare_columns(saved):
    assert read_bler(saved("".join(f"{x},{y}\n" for x, y in POINTS))).curves == {Label(): POINTS}


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("SNR (dB)", "BLER"), *POINTS]:
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    assert read_bler(tmp_path / "table.xlsx").curves == {Label(): POINTS}


def test_skipped_lines_are_reported(saved):
    table = read_bler(saved(CLEAN + "3,800,4.5,n/a\n"))
    assert "skipped 1" in table.warnings[0]


def test_sionna(saved):
    table = read_bler(saved(SIONNA.encode("utf-8-sig")))
    assert table.curves == {Label(3, 1, 800, uplink=False): POINTS}
    assert table.per_code_block


def test_sionnas_own_table(samples):
    table = read_bler(samples / "bler" / "PUSCH_table1.json")
    assert len(table.curves) == 25 * 5
    assert table.resolution == pytest.approx(1 / 3000)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("snr_db", "EbN0"), "not Eb/N0"),
        (CLEAN.replace("snr_db", "snr_linear"), "in dB"),
        (CLEAN.replace("mcs", "bler 2"), "several BLER columns"),
        (CLEAN.replace("0.25", "25"), "line 3: a BLER of 25"),
        (CLEAN.replace("-1.5", "-150"), "outside"),
        (CLEAN + "3,800,0,0.5\n", "line 6: 0 dB has two different"),
        (CLEAN + "3.5,800,0,0.5\n", "MCS 3.5 is not a whole number"),
        ("snr,bler\n0,1\n5,0\n", "no BLER between"),
        (CLEAN.replace("3,800", "QPSK,800"), "column 'mcs' holds no readable numbers"),
        (SIONNA[:-9], "line 1"),
        (SIONNA.replace("0.25, ", ""), "same length"),
        (SIONNA.replace("0.25", "NaN"), "not between 0 and 1"),
        ('{"category": ' + "[" * 100_000, "not one of Sionna's"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(saved, content, cause):
    with pytest.raises(ScenarioError, match=cause):
        read_bler(saved(content))


@given(
    st.sampled_from([CLEAN, SIONNA]),
    st.lists(st.tuples(st.integers(0, 200), st.text('0159-e.,;"\n[{x', max_size=3)), max_size=4),
)
def test_damage_gives_rates_or_a_clean_error(saved, text, edits):
    for at, new in edits:
        text = text[: at % len(text)] + new + text[at % len(text) + 1 :]
    with contextlib.suppress(ScenarioError):
        assert all(0 < rate <= 1 for rate in radio(Scenario(bler_table=saved(text))).rates)
