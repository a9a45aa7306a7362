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
    if len(unit) == 1:
        return None
    slot_ms = Fraction(15, scs_khz)
    periods = [p for p in _PERIODS_MS if p % slot_ms == 0 and (scs_khz < 960 or p < 10)]
    lengths = {int(period / slot_ms) for period in periods}
    cuts = ((unit[:cut], unit[cut:]) for cut in range(1, len(unit) + 1))
    readings = [parts for parts in cuts if all(map(_SHAPE.fullmatch, parts))]
    if not readings:
        cause = "is not one or two runs of D, then S, then U slots"
    elif 20 % (len(unit) * slot_ms):
        cause = f"repeats every {float(len(unit) * slot_ms):g} ms, which does not divide 20 ms"
    elif any(all(len(part) in lengths for part in parts if part) for parts in readings):
        return None
    else:
        allowed = ", ".join(f"{float(period):g}" for period in periods)
        cause = f"has a part that does not last one of {allowed} ms"
    return (
        f"At {scs_khz} kHz tdd_pattern {cause}, so a cell cannot announce it "
        "(TS 38.213, clause 11.1). It is analysed as written."
    )
