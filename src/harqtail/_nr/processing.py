"""UE processing times of TS 38.214, in symbols.

N1 runs from the end of downlink data to its feedback (clause 5.3, Tables 5.3-1 and 5.3-2). N2 runs
from the end of a grant to its uplink data (clause 6.4, Tables 6.4-1 and 6.4-2). Capability 2 exists
in frequency range 1 only, and for the downlink only without additional DMRS.
"""

from fractions import Fraction

from harqtail._errors import ScenarioError

# By capability, then by subcarrier spacing in kHz: (N1, N2).
_SYMBOLS: dict[int, dict[int, tuple[float, float]]] = {
    1: {15: (8, 10), 30: (10, 12), 60: (17, 23), 120: (20, 36), 480: (80, 144), 960: (160, 288)},
    2: {15: (3, 5), 30: (4.5, 5.5), 60: (9, 11)},
}

# N1 of capability 1. At 15 kHz it is 14 if the last DMRS is in symbol 12.
_WITH_ADDITIONAL_DMRS = {15: 13, 30: 13, 60: 20, 120: 24, 480: 96, 960: 192}


def n1_symbols(
    scs_khz: int, capability: int, additional_dmrs: bool = False, symbols: int = 14
) -> Fraction:
    """The time that a UE needs to decode downlink data and prepare its feedback: N1 + d1,1.

    With additional DMRS every UE has the times of capability 1. There, data of under 7 ``symbols``
    adds d1,1, taken for a grant that shares no symbol with the data.

    >>> n1_symbols(30, 2), n1_symbols(30, 1, True), n1_symbols(30, 1, False, 4)
    (Fraction(9, 2), Fraction(13, 1), Fraction(13, 1))
    """
    plain = Fraction(_row(scs_khz, capability)[0])
    if capability == 2 and not additional_dmrs:
        return plain
    short = min(max(7 - symbols, 0), 3)
    return (Fraction(_WITH_ADDITIONAL_DMRS[scs_khz]) if additional_dmrs else plain) + short


def n2_symbols(scs_khz: int, capability: int) -> Fraction:
    """The time that a UE needs to prepare uplink data after its grant."""
    return Fraction(_row(scs_khz, capability)[1])


def _row(scs_khz: int, capability: int) -> tuple[float, float]:
    rows = _SYMBOLS[capability]
    if scs_khz in rows:
        return rows[scs_khz]
    other = "ue_capability = 1" if scs_khz in _SYMBOLS[1] else "decoding_slots and feedback_slots"
    raise ScenarioError(
        f"TS 38.214 gives no processing times for ue_capability = {capability} at scs_khz = "
        f"{scs_khz}, only at {', '.join(map(str, rows))} kHz. Use one of those, or {other}.",
        "ue_capability",
    )
