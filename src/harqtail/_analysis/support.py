"""Which keys each method can honour. One that cannot is refused, never ignored."""

from harqtail._errors import ScenarioError, shown
from harqtail._link import Link
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.schema import KEYS

_ONLY_SIMULATED = ("jitter_ms", "arrival_trace", "doppler_hz", "speed_kmh")
_FRAME = ("tdd_pattern", "mini_slot_symbols", "control_period_slots", "grant_period_ms")
_BEYOND_THE_PAPER = ("period_ms", "rate_per_s", "nack_to_ack", "ack_to_nack")


def chain_obstacle(scenario: Scenario, link: Link) -> tuple[str, str] | None:
    """The key that leaves a link without a Markov chain of our kind, and its description."""
    if link.timetable.requests:
        return _described(scenario, "access")
    if link.segments > 1:
        return "packet_bytes", f"packets of {link.segments} segments"
    return _first_set(scenario, _ONLY_SIMULATED)


def as_link(scenario: Scenario, method: str) -> Scenario | None:
    """The link that a method solves for a scenario, or None if it simulates a cell."""
    if not scenario.is_cell:
        return scenario
    if method in ("auto", "simulate"):
        return None
    from harqtail._build.cell.plain import plain_link

    return plain_link(scenario, f'The method "{method}"', asks=False).scenario


def check_support(method: str, scenario: Scenario, link: Link) -> None:
    """Refuse a key that a method cannot honour, naming a method that can."""
    if method in ("auto", "simulate"):
        return
    able = "simulate"
    obstacle = chain_obstacle(scenario, link) or _first_set(scenario, ("consecutive_misses",))
    if obstacle is None and method != "exact":
        able, obstacle = "exact", _paper_obstacle(method, scenario, link)
    if obstacle:
        key, description = obstacle
        raise ScenarioError(
            f'The method "{method}" cannot honour {description}. Use "{able}", or "auto".', key
        )


def _paper_obstacle(method: str, scenario: Scenario, link: Link) -> tuple[str, str] | None:
    if obstacle := _first_set(scenario, (*_FRAME, "repetitions")):
        return obstacle
    if method == "no-queue":  # traffic, limits and needless attempts only matter to a queue
        return None
    round_trip = link.timetable.feedback[0]
    if link.processes is not None and link.processes < round_trip:
        return (
            "processes",
            f"processes = {link.processes}, fewer than the round trip's {round_trip} slots",
        )
    return _first_set(scenario, _BEYOND_THE_PAPER)


def _first_set(scenario: Scenario, keys: tuple[str, ...]) -> tuple[str, str] | None:
    changed = (key for key in keys if getattr(scenario, key) != KEYS[key].default)
    return next((_described(scenario, key) for key in changed), None)


def _described(scenario: Scenario, key: str) -> tuple[str, str]:
    return key, f"{key} = {shown(getattr(scenario, key))}"
