"""Where the mean delay goes, in the order in which a packet meets each step."""

from typing import NamedTuple

from harqtail._analysis.result import Result
from harqtail._result.figures import answer_of
from harqtail._scenario.scenario import Scenario

_LEAST_MS = 0.0005


class Step(NamedTuple):
    """A part of the mean delay of delivered packets. The parts add up to it."""

    direction: str
    name: str
    mean_ms: float
    remark: str = ""


def steps_of(result: Result) -> tuple[Step, ...]:
    """The steps of one flow; none if nothing is delivered."""
    legs = list(result.legs.values()) or [result]
    if not all(leg.breakdown_ms for leg in legs):
        return ()
    found = [_leg(leg) for leg in legs]
    keys = answer_of(result).asked
    turn = [Step("host", "turnaround", keys.turnaround_ms)] if result.legs else []
    every = (*found[0], *turn, *(step for own in found[1:] for step in own))
    return tuple(s._replace(mean_ms=round(s.mean_ms, 6)) for s in every if s.mean_ms >= _LEAST_MS)


def _leg(result: Result) -> list[Step]:
    answer = answer_of(result)
    keys, parts = answer.asked, result.breakdown_ms
    assert parts
    waits = _loop(result, parts) if answer.outcome.rounds else _waits(keys, parts)
    fixed = {"propagation": keys.propagation_ms, "modem and host": keys.extra_delay_ms}
    rates = result.error_rates
    rest = [
        (
            "retransmissions",
            parts["retransmission"],
            f"{100 * rates[0]:.2g}% of first attempts fail",
        ),
        ("air time and decoding", parts["processing"] - sum(fixed.values()), ""),
        *((name, ms, "") for name, ms in fixed.items()),
    ]
    return [Step(keys.direction, *step) for step in (*waits, *rest)]


def _lead_ms(keys: Scenario) -> float:
    return ((keys.gnb_lead_slots or 0) + (keys.radio_lead_slots or 0)) * 15 / keys.scs_khz


def _loop(result: Result, parts: dict[str, float]) -> list[tuple[str, float, str]]:
    answer = answer_of(result)
    keys, rounds = answer.asked, answer.outcome.rounds
    assert rounds
    request, first, second = (ticks * answer.tick_ms for ticks in rounds[:3])
    waited = sum(parts[name] for name in ("alignment", "grant", "queue", "stall"))
    every = f"one every {keys.sr_period_ms or 10:g} ms"
    early = f"; {rounds.unasked:.0%} use an earlier grant" * (rounds.unasked >= 0.005)
    timing = f"lead {_lead_ms(keys):g} ms, K2 {(keys.min_k2 or 0) * 15 / keys.scs_khz:g} ms"
    return [
        ("wait for a request", request, every + early),
        ("first grant round", first, f"{timing}, and the waits for their slots"),
        ("second grant round", second, f"{100 * rounds.split:.3g}% outgrow their first grant"),
        ("further grants", waited - request - first - second, f"at MCS {result.mcs}"),
    ]


def _waits(keys: Scenario, parts: dict[str, float]) -> list[tuple[str, float, str]]:
    lead = _lead_ms(keys) if keys.direction == "downlink" else 0.0
    other = "request and grant" if keys.direction == "uplink" else "wait for DRX"
    return [
        ("scheduling lead", lead, "data must be queued before its slot is scheduled"),
        ("wait for a grant" if keys.grant_period_ms else "wait for a slot", parts["alignment"], ""),
        (other, parts["grant"] - lead, ""),
        ("queue and further slots", parts["queue"], ""),
        ("wait for a HARQ process", parts["stall"], ""),
    ]
