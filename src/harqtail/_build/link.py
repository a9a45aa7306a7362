"""Putting the radio, the timetable and the traffic together."""

from dataclasses import dataclass

from harqtail._build.radio import Radio, radio
from harqtail._build.timetable import Schedule, schedule
from harqtail._build.traffic import arrivals
from harqtail._link import Errors, Fading, Link
from harqtail._nr.limits import processes_warning
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.units import tick_ms

# A fade that never ended would have no long-run share of late packets, only one for each place.
_AT_REST_HZ = 0.01
_LIGHT_M_PER_S = 299_792_458


@dataclass(frozen=True)
class Built:
    """A scenario's link, the radio figures behind its error rates, and warnings about either.

    The link's packets arrive ``lead`` ticks after the real ones, which its latency makes up for.
    """

    link: Link
    lead: int
    radio: Radio
    warnings: tuple[str, ...]


def build(scenario: Scenario) -> Built:
    """The link that a scenario describes."""
    plan = schedule(scenario)
    air = radio(scenario)
    traffic, traffic_warnings = arrivals(scenario, plan.timetable.period, plan.lead)
    fading = _fading(scenario, air, plan)
    link = Link(
        timetable=plan.timetable,
        arrivals=traffic,
        errors=Errors(
            rates=air.rates,
            nack_to_ack=scenario.nack_to_ack,
            ack_to_nack=scenario.ack_to_nack,
            fading=fading,
        ),
        max_attempts=limit_of(scenario.max_attempts),
        processes=limit_of(scenario.processes),
        queue_limit=limit_of(scenario.queue_limit),
        latency=plan.latency,
        segments=air.segments,
        block_packets=air.block_packets,
    )
    too_many = processes_warning(link.processes or 0)
    warnings = (*plan.warnings, *air.warnings, *traffic_warnings, *filter(None, [too_many]))
    return Built(link=link, lead=plan.lead, radio=air, warnings=warnings)


def at_rest(scenario: Scenario) -> bool:
    """Whether the speed, or the Doppler shift, is given as 0."""
    return 0 in (scenario.speed_kmh, scenario.doppler_hz)


def doppler_hz(scenario: Scenario) -> float | None:
    """The largest Doppler shift, given or from speed and carrier; None for independent fades."""
    if at_rest(scenario):
        return _AT_REST_HZ
    if scenario.speed_kmh is None or scenario.carrier_ghz is None:
        return scenario.doppler_hz
    return scenario.speed_kmh / 3.6 * scenario.carrier_ghz * 1e9 / _LIGHT_M_PER_S


def doppler_per_tick(scenario: Scenario) -> float:
    """The same in cycles per tick; 0 for independent fades."""
    return (doppler_hz(scenario) or 0.0) * float(tick_ms(scenario.scs_khz)) / 1000


def limit_of(value: int | str) -> int | None:
    """A key's limit as a ``Link`` has it: None if unlimited."""
    return value if isinstance(value, int) else None


def _fading(scenario: Scenario, air: Radio, plan: Schedule) -> Fading | None:
    if doppler_hz(scenario) is None:
        return None
    # A scenario with a Doppler shift always uses the formula, which sets all of these.
    assert air.mean_snr and air.channel_uses and air.efficiency  # noqa: PT018
    return Fading(
        doppler=doppler_per_tick(scenario),
        mean_snr=air.mean_snr,
        k_factor=air.k_factor or 0.0,
        antennas=scenario.antennas,
        combining=scenario.scheme,
        channel_uses=air.channel_uses,
        efficiency=air.efficiency,
        true_dispersion=bool(air.true_dispersion),
        copies=plan.copies,
    )
