"""What ``stack`` presets. docs/stacks.md gives the source of each value."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from harqtail._errors import ScenarioError
from harqtail._scenario.carrier import carrier_blocks
from harqtail._scenario.releases import release_of

# The release of each stack from which on its presets are those of the newest.
_UNCHANGED_SINCE = {"oai": "2.3", "srsran": "25.10"}

_BOTH: dict[str, Any] = {
    "scheduler": "proportional-fair",
    "requests_first": True,
    "header_bytes": 8,
    "additional_dmrs": True,
    "extra_delay_ms": 0.5,
    "bsr_period_ms": 10.0,
    "rlc": "am",
    "in_order": True,
}

_OAI: dict[str, Any] = {
    "gnb_lead_slots": 6,
    "min_k1": 2,
    "min_k2": 2,
    "min_data_symbols": 3,
    "dmrs_elements": 24,
    "request_slot": "first",
    "first_grant_blocks": 5,
    "min_grant_blocks": 5,
    "idle_grant_ms": 100.0,
    "bsr_margin": 1,
    "link_adaptation": "window",
    "t_reassembly_ms": 15.0,
    "t_status_prohibit_ms": 15.0,
    "poll_packets": 64,
}
_OAI_BEFORE_2_3 = {"min_mcs": 6, "idle_mcs": 9, "first_grant_mcs": 9}

_SRSRAN: dict[str, Any] = {
    "radio_lead_slots": 3,
    "min_k1": 4,
    "min_k2": 4,
    "max_attempts": 5,
    "special_slot_uplink": False,
    "min_data_symbols": 4,
    "dmrs_elements": 36,
    "sr_period_ms": 20.0,
    "slot_share": "quarter",
    "link_adaptation": "outer-loop",
    "bler_target": 0.01,
    "t_reassembly_ms": 20.0,
    "t_reordering_ms": 220.0,
}
_SRSRAN_BY_DIRECTION: dict[str, dict[str, Any]] = {
    "uplink": {"scheme": "chase", "outer_loop_step_db": 0.001, "outer_loop_limit_db": 5.0},
    # The downlink's loop counts in steps of the CQI, which are about 2 dB.
    "downlink": {"outer_loop_step_db": 0.002, "outer_loop_limit_db": 8.0},
}
# The poll timer for a round trip in the air of more than so many ms.
_SRSRAN_POLLS = (
    (1000, 4000.0),
    (500, 2000.0),
    (300, 1000.0),
    (200, 800.0),
    (100, 400.0),
    (50, 200.0),
)

BY_DIRECTION = frozenset(_SRSRAN_BY_DIRECTION["uplink"])
"""The keys whose presets differ between the directions."""

PRESET = BY_DIRECTION.union(
    *(_BOTH, _OAI, _OAI_BEFORE_2_3, _SRSRAN),
    ("access", "grants_per_slot", "t_poll_retransmit_ms", "processes"),
)
"""All keys that a stack can preset."""


def keys_of(given: Mapping[str, Any]) -> dict[str, Any]:
    """All that the stack would set beside these keys, whether or not they leave room for it."""
    access = {} if "grant_period_ms" in given else {"access": "dynamic"}
    return _BOTH | access | (_oai if given["stack"] == "oai" else _srsran)(given)


def is_like_the_newest(given: Mapping[str, Any]) -> bool:
    """Whether ``stack_version`` is an earlier release that here has the presets of the newest."""
    newest = {key: value for key, value in given.items() if key != "stack_version"}
    return _release(given) < _release(newest) and keys_of(given) == keys_of(newest)


def _release(given: Mapping[str, Any]) -> tuple[int, int]:
    return release_of(given.get("stack_version", _UNCHANGED_SINCE[given["stack"]]))


def oai_request_period_ms(scs_khz: int, tdd_pattern: str | None) -> float:
    """OAI has no setting for it: it takes the shortest period that reaches an uplink slot.

    >>> oai_request_period_ms(30, "DDDSU"), oai_request_period_ms(30, "D" * 14 + "SUUUUU")
    (5.0, 10.0)
    """
    first = (tdd_pattern or "DU").replace("S", "U").find("U")
    slots = 10 * min(max(scs_khz // 30, 1), 4)
    while slots <= first:
        slots *= 2
    return slots * 15 / scs_khz


def _oai(given: Mapping[str, Any]) -> dict[str, Any]:
    spacing = given.get("scs_khz", 15)
    found = _OAI | {"sr_period_ms": oai_request_period_ms(spacing, given.get("tdd_pattern"))}
    with suppress(ScenarioError):  # building the cell refuses the bandwidth
        blocks = carrier_blocks(given["bandwidth_mhz"], spacing, given.get("cell_blocks"))
        found["grants_per_slot"] = min(max(blocks // 24, 1), 8)
    return found | (_OAI_BEFORE_2_3 if _release(given) < (2, 3) else {})


def _srsran(given: Mapping[str, Any]) -> dict[str, Any]:
    way = "downlink" if given.get("direction") == "downlink" else "uplink"
    flight_ms = 2 * given.get("propagation_ms", 0)
    found = _SRSRAN | _SRSRAN_BY_DIRECTION[way]
    found["gnb_lead_slots"] = 5 if "tdd_pattern" in given else 2
    found["t_poll_retransmit_ms"] = next(
        (ms for over, ms in _SRSRAN_POLLS if flight_ms > over), 100.0
    )
    if given.get("rlc", "um" if "five_qi" in given else "am") == "um":
        found |= {"rlc": "um", "t_reassembly_ms": 100.0, "t_reordering_ms": 50.0}
    if flight_ms >= 1 and (24, 10) <= _release(given) < (25, 10):
        found["processes"] = "unlimited"
    return found
