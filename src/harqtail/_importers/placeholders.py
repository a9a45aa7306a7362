"""Traffic and a deadline for a scenario whose files say nothing of either.

The paper's defaults overload most TDD uplinks, and no packet that waits for a grant or a
satellite meets 8.5 ms. These stand-ins only make the first answer a telling one.
"""

import math

from harqtail._scenario.scenario import Scenario
from harqtail._scenario.units import slot_ms

_PERIODS_MS = [step * 10**power for power in range(1, 7) for step in (1, 2, 5)]


def placeholders(scenario: Scenario) -> dict[str, tuple[float, str]]:
    """Values with notes: a light periodic load, and time for about one retransmission."""
    slot, pattern = float(slot_ms(scenario.scs_khz)), scenario.tdd_pattern or "U"
    uplink = scenario.direction == "uplink"
    gap_slots = (scenario.min_k2 if uplink else scenario.min_k1) or scenario.feedback_slots or 0
    frame = len(pattern) * slot
    gnb = max(scenario.gnb_processing_ms or slot, (scenario.gnb_lead_slots or 0) * slot)
    turn = (gap_slots + 1) * slot + gnb
    round_trip = math.ceil((turn + 2 * scenario.propagation_ms) / frame) * frame

    attempts = 4 if scenario.max_attempts == "unlimited" else scenario.max_attempts
    slots = max(pattern.count("U" if uplink else "D"), 1) if scenario.tdd_pattern else 1
    held = 0 if scenario.processes == "unlimited" else round_trip / scenario.processes
    busiest = 1.5 * attempts * max(frame / slots, held)
    period = next((ms for ms in _PERIODS_MS if ms >= busiest), _PERIODS_MS[-1])

    asks = uplink and scenario.access == "dynamic"
    wait = (scenario.sr_period_ms or 10) + round_trip if asks else frame
    wait += 0 if uplink else (scenario.gnb_lead_slots or 0) * slot
    if asks and wait > period:  # a packet then finds a grant on its way, and waits for its report
        wait += round_trip
    flight = slot + (scenario.gnb_processing_ms or slot) + scenario.propagation_ms
    deadline = wait + flight + scenario.extra_delay_ms + round_trip * (attempts > 1)
    return {
        "period_ms": (period, "PLACEHOLDER: set your traffic"),
        "deadline_ms": (5 * math.ceil(deadline / 5), "PLACEHOLDER: set your deadline"),
    }
