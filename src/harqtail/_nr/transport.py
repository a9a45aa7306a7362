"""Transport blocks: their size (TS 38.214, clause 5.1.3.2) and their CRCs (TS 38.212).

The arithmetic is in fractions, because the standard's roundings turn on exact ties.
"""

import bisect
import math
from fractions import Fraction

# fmt: off
# Table 5.1.3.2-1
SMALL_SIZES = (
    *range(24, 193, 8), *range(208, 385, 16), *range(408, 577, 24),
    608, 640, 672, 704, 736, 768, 808, 848, 888, 928, 984, 1032, 1064, 1128, 1160, 1192, 1224,
    1256, 1288, 1320, 1352, 1416, 1480, 1544, 1608, 1672, 1736, 1800, 1864, 1928, 2024, 2088,
    2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792, 2856, 2976, 3104, 3240, 3368,
    3496, 3624, 3752, 3824,
)
# fmt: on
_COUNTED_ELEMENTS = 156


def block_size(elements: int, resource_blocks: int, order: int, code_rate: Fraction) -> int:
    """The transport block size in bits, on one layer.

    Parameters
    ----------
    elements
        The resource elements of one resource block that carry data (N'_RE).
    resource_blocks
        The size of the allocation (n_PRB).
    order, code_rate
        Qm and R of the MCS.

    Examples
    --------
    >>> block_size(13 * 12 - 12, 1, 8, Fraction(948, 1024))
    1064
    """
    information = min(elements, _COUNTED_ELEMENTS) * resource_blocks * order * code_rate
    if information <= SMALL_SIZES[-1]:
        step = 1 << max(3, int(information).bit_length() - 7)
        return SMALL_SIZES[bisect.bisect_left(SMALL_SIZES, information // step * step)]
    step = 1 << (int(information - 24).bit_length() - 6)
    rounded = max(3840, step * math.floor((information - 24) / step + Fraction(1, 2)))
    if code_rate <= Fraction(1, 4):
        parts = math.ceil((rounded + 24) / 3816)
    else:
        parts = math.ceil((rounded + 24) / 8424) if rounded > 8424 else 1
    return 8 * parts * math.ceil((rounded + 24) / (8 * parts)) - 24


def code_blocks(size: int, code_rate: Fraction) -> int:
    """The LDPC code blocks of a transport block (TS 38.212, clauses 5.2.2 and 7.2.2)."""
    second_graph = (
        size <= 292
        or (size <= 3824 and code_rate <= Fraction(67, 100))
        or code_rate <= Fraction(1, 4)
    )
    largest = 3840 if second_graph else 8448
    bits = _with_crc(size)
    return 1 if bits <= largest else math.ceil(bits / (largest - 24))


def encoder_bits(size: int, code_rate: Fraction) -> int:
    """The bits that enter the encoder: the block, its CRC and those of its code blocks.

    >>> encoder_bits(1064, Fraction(948, 1024))
    1080
    """
    count = code_blocks(size, code_rate)
    return _with_crc(size) + (24 * count if count > 1 else 0)


def _with_crc(size: int) -> int:
    """TS 38.212, clauses 6.2.1 and 7.2.1."""
    return size + (24 if size > 3824 else 16)
