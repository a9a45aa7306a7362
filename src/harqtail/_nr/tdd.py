"""Which TDD patterns a cell can announce (TS 38.213, clause 11.1).

``tdd-UL-DL-ConfigurationCommon`` holds one or two patterns. Each is downlink slots, then slots
that are not wholly of one direction, then uplink slots. Each lasts one of a few periods, and the
sum of the periods divides 20 ms.
"""

import re
from fractions import Fraction

# dl-UL-TransmissionPeriodicity of TS 38.331; 3 and 4 ms come from its v1530 extension.
_PERIODS_MS = tuple(map(Fraction, ("0.5", "0.625", "1", "1.25", "2", "2.5", "3", "4", "5", "10")))
_SHAPE = re.compile("D*S*U*")


def pattern_warning(pattern: str, scs_khz: int) -> str | None:
    """A warning if the standard cannot express a pattern of D, S and U slots.

    >>> pattern_warning("DDDSUDDSUU", 30) is None
    True
    """
    unit = pattern[: (pattern * 2).index(pattern, 1)]
    slot_ms = Fraction(15, scs_khz)
    # At 960 kHz the longest period is 5 ms.
    periods = [p for p in _PERIODS_MS if p % slot_ms == 0 and p / slot_ms <= 320]
    lengths = {int(period / slot_ms) for period in periods}
    if any(_allowed(unit * copies, lengths, int(20 / slot_ms)) for copies in _copies(unit)):
        return None
    if not _splits(unit):
        cause = "is not one or two runs of D, then S, then U slots"
    elif 20 % (len(unit) * slot_ms):
        cause = f"repeats every {float(len(unit) * slot_ms):g} ms, which does not divide 20 ms"
    else:
        allowed = ", ".join(f"{float(period):g}" for period in periods)
        cause = f"has a part that does not last one of {allowed} ms"
    return (
        f"At {scs_khz} kHz tdd_pattern {cause}, so a cell cannot announce it "
        "(TS 38.213, clause 11.1). It is analysed as written."
    )


def _copies(unit: str) -> range:
    """How often a unit can recur within two patterns: twice, unless it is a single letter."""
    return range(1, 641 if len(unit) == 1 else 3)


def _splits(slots: str) -> list[tuple[str, str]]:
    """The ways to read slots as a first pattern and a second, which may be empty."""
    cuts = ((slots[:cut], slots[cut:]) for cut in range(1, len(slots) + 1))
    return [parts for parts in cuts if all(map(_SHAPE.fullmatch, parts))]


def _allowed(slots: str, lengths: set[int], slots_in_20_ms: int) -> bool:
    return slots_in_20_ms % len(slots) == 0 and any(
        all(len(part) in lengths for part in parts if part) for parts in _splits(slots)
    )
