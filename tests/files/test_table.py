import numpy as np
import pytest
from hypothesis import given
from saved import damaged, saved, workbook

from harqtail import ScenarioError
from harqtail._files.table import read_table

CLEAN = "seq,delay_ms\n1,2.5\n2,1234.25\n3,7\n"
FORMS = {
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'seq,delay_ms\n1,"2,5"\n2,"1234,25"\n3,7\n',
    "german thousands": "seq;delay_ms\n1;2,5\n2;1.234,25\n3;7\n",
    "french thousands": "seq;delay_ms\n1;2,5\n2;1\u202f234,25\n3;7\n",
    "english thousands": 'seq,delay_ms\n1,2.5\n2,"1,234.25"\n3,7\n',
    "title": "Run 7, hall B\n2026-01-05\n\n" + CLEAN,
    "padded title": "Run 7,\n,\n" + CLEAN,
    "excel hint": "sep=,\n" + CLEAN,
    "comment header": "# " + CLEAN,
    "comment header with spaces": "# " + CLEAN.replace(",", " "),
    "unit row": CLEAN.replace("_ms\n", "\n-,ms\n"),
    "unit in brackets": CLEAN.replace(",", " ").replace("_ms", " (ms)"),
    "capitals": CLEAN.upper(),
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "no last line end": CLEAN.rstrip(),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_forms_of_one_table(tmp_path, text):
    table = read_table(saved(tmp_path, text))
    assert table.find("Delay (ms)") == 1
    assert table.numbers(1).tolist() == [2.5, 1234.25, 7]
    assert table.warnings() == ()


def test_a_workbook(tmp_path):
    rows = [["Hall B"], [], ["seq", "delay_ms"], [1, 2.5], [2, "3,25"], [3, 7]]
    table = read_table(workbook(tmp_path, [["notes"]], rows[:4] + rows[5:], rows))
    assert table.header == ("seq", "delay_ms")
    assert table.numbers(1).tolist() == [2.5, 7]
    assert "2 sheets" in table.warnings()[0]


@pytest.mark.parametrize("text", ["delay\n1,5\n22,25\n", "1,5\n22,25\n3\n", "1,5\n22,25\n3,05\n"])
def test_one_column_with_decimal_commas(tmp_path, text):
    assert read_table(saved(tmp_path, text)).numbers(0)[:2].tolist() == [1.5, 22.25]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,5\n22,25\n", "two columns or one number"),
        ("a\tb\n1\t1,234\n2\t2,500\n", "line 2: the comma in '1,234'"),
        ("", "no table"),
        ("only,words\n", "no table"),
    ],
)
def test_ambiguity_is_named(tmp_path, text, cause):
    with pytest.raises(ScenarioError, match=cause):
        read_table(saved(tmp_path, text)).numbers(1)


@pytest.mark.parametrize("mark", ",.")
def test_counts_have_thousands_and_no_decimals(tmp_path, mark):
    table = read_table(saved(tmp_path, f"a;b\n3{mark}756;1\n353;2\n"))
    assert table.numbers(0, whole=True).tolist() == [3756, 353]


def test_skipped_lines_are_counted(tmp_path):
    text = CLEAN + "seq,delay_ms\n4,oops\n5,1,2\n# note\n6,8\nTotal,99\n7"
    table = read_table(saved(tmp_path, text, "d.csv"))
    numbers = table.numbers(1)
    assert numbers[~np.isnan(numbers)].tolist() == [2.5, 1234.25, 7, 8]
    assert table.warnings(np.isnan(numbers)) == (
        "d.csv: skipped 5 incomplete or unreadable lines (lines 5, 6, 7, ...).",
    )


@pytest.mark.parametrize("cell", ["NaN", "lost", "#DIV/0!", "about 1.5"])
def test_a_spoilt_first_cell_is_no_header(tmp_path, cell):
    assert read_table(saved(tmp_path, f"delay_ms\n{cell}\n1\n2\n")).header == ("delay_ms",)


def test_a_list_on_one_line(tmp_path):
    table = read_table(saved(tmp_path, ", ".join(f"{n}.5" for n in range(30))))
    assert table.numbers(0).tolist() == [n + 0.5 for n in range(30)]


def test_a_number_that_was_cut_off_is_skipped(tmp_path):
    table = read_table(saved(tmp_path, "delay_ms\n" + "13.25\n" * 20 + "1"))
    assert set(table.numbers(0)) == {13.25}
    assert table.skipped == (22,)


def test_choosing_a_column(tmp_path):
    table = read_table(saved(tmp_path, CLEAN))
    assert table.column("2", "--column") == table.column("DELAY ms", "--column") == 1
    with pytest.raises(ScenarioError, match=r"Set --column to one of 'seq', 'delay_ms'\. Did"):
        table.column("delay", "--column")


@given(data=damaged(FORMS["title"]) | damaged(FORMS["german thousands"]))
def test_damage_gives_a_table_or_a_clean_error(tmp_path, data):
    try:
        table = read_table(saved(tmp_path, data))
        lengths = {len(table.numbers(index)) for index in range(len(table.header))}
    except ScenarioError:
        return
    assert lengths == {len(table.lines)}


def test_a_damaged_workbook(tmp_path):
    data = workbook(tmp_path, [["a"], [1]]).read_bytes()
    with pytest.raises(ScenarioError, match=r"not a readable \.xlsx"):
        read_table(saved(tmp_path, data[:-200]))
