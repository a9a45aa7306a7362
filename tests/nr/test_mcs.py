import csv
from fractions import Fraction

import pytest

from harqtail._nr.mcs import TABLES, from_transform_precoding


@pytest.mark.parametrize(
    ("table", "size", "efficiencies"),
    [  # The spectral efficiency column of TS 38.214, Tables 5.1.3.1-1 to -3.
        (1, 29, {0: 0.2344, 9: 1.3262, 10: 1.3281, 16: 2.5703, 17: 2.5664, 28: 5.5547}),
        (2, 28, {0: 0.2344, 4: 1.1758, 5: 1.4766, 19: 5.1152, 20: 5.3320, 26: 7.1602, 27: 7.4063}),
        (3, 29, {0: 0.0586, 5: 0.1934, 14: 1.1758, 15: 1.3281, 21: 2.5664, 28: 4.5234}),
    ],
)
def test_efficiencies(table, size, efficiencies):
    assert [row.index for row in TABLES[table]] == list(range(size))
    for index, efficiency in efficiencies.items():
        assert float(TABLES[table][index].efficiency) == pytest.approx(efficiency, abs=6e-5)


def standard_rows(samples, name):
    with (samples / "nr" / "mcs_tables.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["table"] == name]
    # Without π/2-BPSK, q is 2.
    return [
        (
            int(row["qm"].replace("q", "2")),
            Fraction(row["rate_x1024"]) / (2048 if row["qm"] == "q" else 1024),
        )
        for row in rows
    ]


@pytest.mark.parametrize("table", [1, 2, 3])
def test_whole_tables(samples, table):
    ours = [(row.order, row.code_rate) for row in TABLES[table]]
    assert ours == standard_rows(samples, f"5.1.3.1-{table}")


@pytest.mark.parametrize(("uplink", "table"), [(1, 1), (2, 3)])
def test_transform_precoding_rows_find_their_match(samples, uplink, table):
    ours = {(row.order, row.code_rate): (table, row.index) for row in TABLES[table]}
    rows = standard_rows(samples, f"6.1.4.1-{uplink}")
    assert len(rows) == 28
    for index, row in enumerate(rows):
        assert from_transform_precoding(uplink, index) == ours.get(row)
