import csv
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harqtail._nr.mcs import TABLES
from harqtail._nr.transport import SMALL_SIZES, block_size, code_blocks, encoder_bits


@pytest.mark.parametrize(
    ("elements", "blocks", "order", "rate", "bits"),
    [
        (144, 1, 8, 948, 1064),
        (96, 32, 4, 434, 5248),  # 40.5 steps of 128: the tie goes up, not to the even 5120
        (12, 1, 2, 30, 24),  # the smallest size
        (168, 10, 2, 308, 984),  # only 156 elements count: 938.4, down to 936, up to 984
        (156, 106, 2, 120, 3848),  # 3875.6 rounds to 3840; two code blocks at a low rate
        (156, 273, 8, 948, 319_784),  # 38.501 steps of 8192, so 319,488; 38 code blocks
    ],
)
def test_sizes_worked_by_hand(elements, blocks, order, rate, bits):
    assert block_size(elements, blocks, order, Fraction(rate, 1024)) == bits


@pytest.mark.parametrize(
    ("size", "rate", "count", "bits"),
    [
        (3824, 0.5, 1, 3840),
        (3840, 0.5, 1, 3864),
        (3848, 0.2, 2, 3848 + 24 + 48),
        (8424, 0.5, 1, 8448),
        (8456, 0.5, 2, 8456 + 24 + 48),
    ],
)
def test_crcs(size, rate, count, bits):
    assert (code_blocks(size, Fraction(rate)), encoder_bits(size, Fraction(rate))) == (count, bits)


@given(st.integers(1, 168), st.integers(1, 275), st.sampled_from(sum(TABLES.values(), ())))
def test_a_block_splits_into_equal_code_blocks_of_whole_bytes(elements, blocks, mcs):
    size = block_size(elements, blocks, mcs.order, mcs.code_rate)
    assert encoder_bits(size, mcs.code_rate) % (8 * code_blocks(size, mcs.code_rate)) == 0


def rows(samples, name):
    with (samples / "nr" / name).open() as file:
        return [{key: Fraction(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


def test_table_of_small_sizes(samples):
    assert list(SMALL_SIZES) == [
        row["tbs_bits"] for row in rows(samples, "tbs_table_5.1.3.2-1.csv")
    ]


def test_srsran_vectors(samples):
    vectors = rows(samples, "tbs_vectors_srsran.csv")
    assert len(vectors) > 200
    for row in vectors:
        elements = 12 * row["n_symbols"] - row["dmrs_re_per_prb"] - row["overhead_re_per_prb"]
        # Layers and scaling multiply N_info just as the modulation order does.
        order = row["qm"] * row["layers"] * row["scaling"]
        size = block_size(elements, row["n_prb"], order, row["rate_x1024"] / 1024)
        assert size == row["tbs_bits"], row
