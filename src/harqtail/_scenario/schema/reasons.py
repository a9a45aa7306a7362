"""Why a key that is accepted can have no effect. Warnings come in the order of this file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import TYPE_CHECKING, NamedTuple, Self

from harqtail._scenario import stacks
from harqtail._scenario.qos import CLASSES
from harqtail._scenario.units import SYMBOLS_PER_SLOT

if TYPE_CHECKING:
    from harqtail._scenario.scenario import Scenario
    from harqtail._scenario.schema.keys import Keys


class Place(NamedTuple):
    """A link, or one leg of a cell; and all legs of that cell, of which a link has none."""

    leg: "Scenario"
    legs: Sequence["Scenario"] = ()


Test = Callable[[Place], bool]


@dataclass(frozen=True)
class Reason:
    """The ``words`` that begin "..., so these have no effect", and the test of whether they hold.

    Attributes
    ----------
    first
        The keys that the sentence names first. Any others follow in the schema's order.
    also
        A further test for one key, which ``only_if`` sets. The reason is still the same one.
    rank
        Its place among the warnings.
    """

    words: str
    holds: Test
    first: tuple[str, ...] = ()
    also: Test = field(default=lambda _: True, compare=False)
    rank: int = field(default_factory=count().__next__)

    def only_if(self, test: Test) -> Self:
        """The same reason, for a key that it leaves without effect only in some cases."""
        return replace(self, also=test)


def is_measured(scenario: "Keys") -> bool:
    """Whether measured rates or counts take the place of the error model."""
    return bool(scenario.error_rates or scenario.attempt_counts or scenario.failure_counts)


def _adapts(at: Place) -> bool:
    return at.leg.is_cell and at.leg.mcs == "auto"


def _overrules_its_class(at: Place) -> bool:
    leg, preset = at.leg, CLASSES.get(at.leg.five_qi or 0)
    if not preset or not {"deadline_ms", "max_violation"} <= leg.given.keys():
        return False
    asked = (leg.deadline_ms, leg.max_violation)
    return asked != (preset.budget_ms - preset.core_ms, preset.error_rate)


def _has_no_feedback(at: Place) -> bool:
    """To write down the one attempt and the free processes that follow from it is no mistake."""
    limits = (at.leg.max_attempts, at.leg.processes)
    return at.leg.harq_feedback is False and limits != (1, "unlimited")


def _is_alone(at: Place) -> bool:
    return sum(leg.devices for leg in at.legs if leg.direction == at.leg.direction) == 1


def _special_uplink_symbols(leg: "Scenario") -> set[int]:
    splits = leg.special_slot.split(",") if "S" in (leg.tdd_pattern or "") else []
    return {int(split.rpartition(":")[2]) for split in splits}


def _special_uplink_is_unused(at: Place) -> bool:
    """Feedback and requests fit in one symbol, and data needs more."""
    leg, least = at.leg, 1
    if leg.direction == "uplink" and leg.access != "dynamic":
        least = leg.mini_slot_symbols or leg.min_data_symbols
    return all(symbols < least for symbols in _special_uplink_symbols(leg))


def _uplink_slots_are_alike(at: Place) -> bool:
    special = _special_uplink_symbols(at.leg) if at.leg.special_slot_uplink else set()
    whole = {SYMBOLS_PER_SLOT} if "U" in (at.leg.tdd_pattern or "U") else set()
    return len((special | whole) - {0}) == 1


MEASURED = Reason(
    "Measured rates replace the error model",
    lambda at: is_measured(at.leg),
    first=("snr_db", "fading", "rician_k_db", "antennas"),
)
# Even with measured rates, a cell chooses its MCS by the channel.
NO_CHANNEL = MEASURED.only_if(lambda at: not _adapts(at))
ONE_ATTEMPT = Reason("There is one attempt", lambda at: at.leg.max_attempts == 1)
ONE_COPY = ONE_ATTEMPT.only_if(lambda at: at.leg.repetitions == 1 and not is_measured(at.leg))
UPLINK = Reason(
    "The data goes on the uplink", lambda at: at.leg.direction == "uplink", first=("min_k1",)
)
DOWNLINK = Reason(
    "The data goes on the downlink",
    lambda at: at.leg.direction == "downlink",
    first=("min_k2", "access"),
)
OWN_TARGET = Reason("deadline_ms and max_violation are both set", _overrules_its_class)

FIXED_MCS = Reason(
    "The MCS is fixed", lambda at: at.leg.mcs != "auto", first=("bler_target", "first_grant_mcs")
)
BLIND_LOOP = Reason(
    "Measured rates do not follow the MCS",
    lambda at: _adapts(at) and at.leg.link_adaptation == "outer-loop" and is_measured(at.leg),
)
OWN_GRANTS = Reason(
    "Configured grants keep their MCS under the window rule",
    lambda at: _adapts(at) and at.leg.link_adaptation == "window" and bool(at.leg.grant_period_ms),
)
# A rule that does nothing still has an effect if it displaces a preset one that would.
BLIND_RULE = BLIND_LOOP.only_if(lambda at: at.leg.stack != "oai" or bool(at.leg.grant_period_ms))
UNUSED_RULE = OWN_GRANTS.only_if(lambda at: at.leg.stack != "srsran" or is_measured(at.leg))
NO_OUTER_LOOP = Reason(
    "There is no outer loop", lambda at: _adapts(at) and at.leg.link_adaptation != "outer-loop"
)
NO_WINDOW = Reason(
    "There is no window rule", lambda at: _adapts(at) and at.leg.link_adaptation != "window"
)
UNACKNOWLEDGED = Reason("RLC is unacknowledged", lambda at: at.leg.rlc == "um")
OUT_OF_ORDER = Reason("Packets are delivered out of order", lambda at: not at.leg.in_order)
NO_FEEDBACK = Reason("There is no HARQ feedback", _has_no_feedback)
NO_PRIORITIES = Reason('The scheduler is not "priority"', lambda at: at.leg.scheduler != "priority")
ONE_DEVICE = Reason("There is one device", _is_alone, first=("scheduler",))
NO_REQUESTS = Reason(
    "No device asks for grants",
    lambda at: at.leg.direction != "uplink" or at.leg.access != "dynamic",
)
NO_SPECIAL_UPLINK = Reason(
    "Nothing is sent in the uplink symbols of special slots", _special_uplink_is_unused
)
ALIKE_SLOTS = Reason("All slots with uplink symbols have equally many", _uplink_slots_are_alike)
SAME_PRESETS = Reason(
    "This release has the same presets here as the newest",
    lambda at: bool(at.leg.stack) and stacks.is_like_the_newest(at.leg.given),
)
