"""Exact conversion between milliseconds, slots and ticks. A tick is one OFDM symbol."""

from fractions import Fraction

SYMBOLS_PER_SLOT = 14
_SIMPLE = 100_000


def exact(value: float) -> Fraction:
    """The fraction that a user meant by a float, free of binary rounding.

    >>> exact(0.7 + 0.1), exact(1000 / 60)
    (Fraction(4, 5), Fraction(50, 3))
    """
    raw = Fraction(value)
    if raw.denominator <= _SIMPLE:
        return raw
    simple = raw.limit_denominator(_SIMPLE)
    return simple if abs(simple - raw) <= abs(raw) / 10**14 else Fraction(repr(float(value)))


def slot_ms(scs_khz: int) -> Fraction:
    """The length of a slot (TS 38.211, 4.3.2)."""
    return Fraction(15, scs_khz)


def tick_ms(scs_khz: int) -> Fraction:
    """The length of a tick. The slightly longer symbol of each half millisecond is ignored."""
    return slot_ms(scs_khz) / SYMBOLS_PER_SLOT


def ticks(ms: float, scs_khz: int) -> Fraction:
    """A time in ticks.

    >>> ticks(0.1 + 0.275, 120) / SYMBOLS_PER_SLOT
    Fraction(3, 1)
    """
    meant = exact(ms)
    return Fraction(meant.numerator * SYMBOLS_PER_SLOT * scs_khz, meant.denominator * 15)
