"""The prerequisites of keys. A key that is set without one of its own is refused."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

Values = Mapping[str, Any]


class Need(NamedTuple):
    """The ``words`` that end "This key needs ...", and the test on the values of all keys."""

    words: str
    holds: Callable[[Values], object]


def _set(name: str) -> Need:
    return Need(name, lambda v: v[name] is not None)


def _equal(name: str, word: str) -> Need:
    return Need(f'{name} = "{word}"', lambda v: v[name] == word)


def _asks(values: Values) -> bool:
    """Whether anything asks for uplink grants: data, or the status reports about it."""
    goes_up = values["direction"] != "downlink" or values["rlc"] == "am"
    return bool(values["access"] == "dynamic" and goes_up)


TARGET = Need("max_violation or five_qi", lambda v: v["max_violation"])

PERIOD = _set("period_ms")
TRACE = _set("arrival_trace")
PHASE = Need("period_ms or arrival_trace", lambda v: v["period_ms"] or v["arrival_trace"])
ROUND_TRIP = _equal("direction", "round-trip")

FADING = Need('a fading other than "none"', lambda v: v["fading"] != "none")
RICIAN = _equal("fading", "rician")
SPEED = _set("speed_kmh")
FREQUENCY = Need("carrier_ghz", lambda v: v["carrier_ghz"] or v["speed_kmh"] == 0)
NR_PHY = _equal("phy", "nr")
ATTEMPT_COUNTS = _set("attempt_counts")
FAILURE_COUNTS = _set("failure_counts")

SPECIAL_SLOT = Need("an S in tdd_pattern", lambda v: "S" in (v["tdd_pattern"] or ""))
WHOLE_SLOTS = Need("whole slots, not mini-slots", lambda v: not v["mini_slot_symbols"])
GRANT_LOOP = Need('access = "dynamic" on the uplink', _asks)
CONFIGURED = _equal("access", "configured")

STACK = _set("stack")
DRX = _set("drx_cycle_ms")
