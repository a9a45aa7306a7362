"""What a study has found: each flow's and leg's delays, and how the carriers are used."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from harqtail._cell import Cell, Configured, Flow, GrantLoop, Leg
from harqtail._engines.cell.gnb.counters import Counters
from harqtail._engines.cell.measure.study import Study
from harqtail._engines.outcome import Breakdown, Losses, Outcome, Rounds, Sampling
from harqtail._engines.sampling.curve import curve_of
from harqtail._engines.sampling.fields import Table
from harqtail._engines.sampling.intervals import ENOUGH
from harqtail._engines.sampling.stopping import Stopped, doubts
from harqtail._engines.sampling.views import viewed
from harqtail._engines.tail import Tail

_STRAINED = (
    "Its backlog may be growing: the cell is close to overload, or some of its devices fall behind "
    "for good. The true figure may be higher."
)


class Ending(NamedTuple):
    """Why a study ended, and the confidence that its intervals are to have."""

    stopped: Stopped
    confidence: float


class CarrierUse(NamedTuple):
    """Shares of all resource blocks and grants. What is wasted is part of what is used.

    Configured grants use their resource blocks whether or not they send. Waste is padding, and all
    of a grant that is empty, unused or missed.
    """

    resource_blocks_used: float
    resource_blocks_wasted: float
    grants_used: float
    grants_wasted: float


@dataclass(frozen=True)
class LegUse:
    """What a leg's packets cost.

    Attributes
    ----------
    mcs, error_rates
        The mean index of the transport blocks' MCS, and the shares of attempts that failed.
    parts, blocks_per_packet
        The mean number of a packet's parts, and of the resource blocks that it takes.
    served
        The share of the offered packets that the leg gets through, whether in time or not.
    processes_used, width_used
        The share of a device's HARQ processes that is busy; and its bytes over the most that its
        widest grants, or its configured ones, can carry.
    """

    mcs: float
    error_rates: tuple[float, ...]
    parts: float
    blocks_per_packet: float
    served: float
    processes_used: float
    width_used: float


@dataclass(frozen=True)
class FlowFindings:
    """The outcome of a flow as a whole, and of each leg with its use."""

    outcome: Outcome
    starving: bool
    legs: tuple[tuple[Outcome, bool, LegUse], ...]


@dataclass(frozen=True)
class CellFindings:
    """The flows in order, and the carriers by direction."""

    flows: tuple[FlowFindings, ...]
    carriers: dict[int, CarrierUse]
    interrupted: bool


def findings_of(study: Study, ending: Ending) -> CellFindings:
    """The answer, from whatever the pools hold."""
    cell, flows = study.cell, []
    for number, (flow, own) in enumerate(zip(cell.flows, study.gauges.legs, strict=True)):
        legs = tuple(
            (
                _leg_outcome(study, leg, gauge, ending),
                study.survey.starving[gauge],
                _use(cell, flow, leg, viewed(study.counters[gauge]), study.ticks),
            )
            for leg, gauge in zip(flow.legs, own, strict=True)
        )
        outcome = legs[0][0]
        if len(legs) > 1:
            outcome = _round_trip(study, number, [leg[0] for leg in legs], ending)
        if study.starving[number]:
            outcome = _starved(outcome)
        elif outcome.sampling:
            run = study.runs[number].estimate() if number in study.runs else None
            census = study.censuses.get(number)
            satisfied = census.estimate(ending.confidence) if census and census.jobs else None
            strained = any(study.survey.strained[gauge] for gauge in own)
            sampling = replace(outcome.sampling, misses_in_a_row=run, satisfied=satisfied)
            warnings = (*outcome.warnings, *(_STRAINED,) * strained, *_stalls(study, flow, own[0]))
            outcome = replace(outcome, sampling=sampling, warnings=warnings)
        flows.append(FlowFindings(outcome, study.starving[number], legs))
    carriers = {way: _carrier_use(cell, way, study.counters, study.ticks) for way in cell.carriers}
    return CellFindings(tuple(flows), carriers, ending.stopped == "interrupted")


def _stalls(study: Study, flow: Flow, gauge: int) -> list[str]:
    """A warning if data often waits for the buffer report's retransmission timer."""
    loop, usage = flow.legs[0].access, viewed(study.counters[gauge])
    if not isinstance(loop, GrantLoop) or loop.report_again < 2 * loop.period:
        return []
    if (stalls := usage.stalls) < max(1e-3 * usage.arrived, 3):
        return []
    return [
        f"Once in {usage.arrived / stalls:,.0f} packets, data that no buffer report covered "
        "waited for bsr_retx_ms, as TS 38.321 has it. A shorter bsr_period_ms avoids that, and "
        "some devices report or ask sooner than they must."
    ]


def _outcome(study: Study, gauge: int, ending: Ending) -> Outcome:
    plain = best = study.pools[gauge]
    flow = study.gauges.whole.index(gauge) if gauge in study.gauges.whole else None
    if flow is not None:
        best = study.best(flow)
    dvp = best.estimate(ending.confidence)
    tail, losses = curve_of(study.gauges.bins[gauge], best, plain, dvp.high)
    warnings = list(doubts(best, dvp, ending.stopped))
    deep = None if flow is None else study.deep.get(flow)
    if deep and deep.failed and plain.violations < ENOUGH:
        warnings.append(f"The rare-event method could not go deeper: {deep.failed}.")
    sampling = Sampling(dvp, ending.stopped, plain.packets)
    return Outcome(tail, losses, 1.0, sampling=sampling, warnings=tuple(warnings))


def _leg_outcome(study: Study, leg: Leg, gauge: int, ending: Ending) -> Outcome:
    usage, outcome = viewed(study.counters[gauge]), _outcome(study, gauge, ending)
    blocks = max(usage.new_blocks, 1)
    outcome = replace(
        outcome,
        mean_attempts=max(usage.attempts / blocks, 1.0),
        packets_per_block=usage.parts / blocks,
    )
    if study.survey.starving[gauge]:
        return _starved(outcome)
    if not (delivered := float(study.pools[gauge].counts.sum())):
        return outcome
    means = Breakdown(*np.maximum((study.causes[gauge] / delivered).round(10), 0).tolist())
    lead, latency = leg.clock.lead, float(leg.clock.latency)
    means = means._replace(grant=means.grant + lead, processing=means.processing + latency)
    rounds = Rounds(*(study.rounds[gauge] / delivered).tolist())
    return replace(outcome, breakdown=means, rounds=rounds if any(rounds) else None)


def _round_trip(study: Study, number: int, legs: list[Outcome], ending: Ending) -> Outcome:
    outcome, breakdown = _outcome(study, study.gauges.whole[number], ending), None
    if parts := [leg.breakdown for leg in legs if leg.breakdown] * all(x.breakdown for x in legs):
        breakdown = Breakdown(*map(sum, zip(*parts, strict=True)))
        turnaround = float(study.cell.flows[number].turnaround)
        breakdown = breakdown._replace(processing=breakdown.processing + turnaround)
    return replace(
        outcome,
        breakdown=breakdown,
        mean_attempts=float(np.mean([leg.mean_attempts for leg in legs])),
        packets_per_block=float(np.mean([leg.packets_per_block for leg in legs])),
    )


def _starved(outcome: Outcome) -> Outcome:
    """The queue grows without end, so in the long run every packet is late."""
    sent = outcome.packets_per_block
    return Outcome(Tail((), 0.0, 1.0), Losses(), outcome.mean_attempts, packets_per_block=sent)


def _use(cell: Cell, flow: Flow, leg: Leg, usage: Counters, ticks: int) -> LegUse:
    carrier, access = cell.carriers[leg.direction], leg.access
    blocks, packets = max(usage.new_blocks, 1), max(usage.sent, 1)
    tried, failed = usage.tried, usage.failed
    mcs = usage.mcs_sum / blocks
    sizes = leg.sizes.payload[:, round(mcs)]
    resources = usage.scheduled_blocks + usage.own_blocks
    if isinstance(access, Configured):
        most = sizes[-1, access.blocks] / access.period
        resources = usage.scheduled_blocks + _owned(cell, flow, leg) * ticks
    else:
        most = sizes[carrier.shape, leg.most_blocks].sum() / carrier.period / leg.harq.copies
        most /= max(usage.attempts / blocks, 1)
    device_ticks = flow.devices * max(ticks, 1)
    return LegUse(
        mcs=leg.sizes.lowest_mcs + mcs,
        error_rates=leg.radio.rates or tuple((failed[tried > 0] / tried[tried > 0]).tolist()),
        parts=usage.parts / packets,
        blocks_per_packet=resources / packets,
        served=min(usage.sent / max(usage.arrived, 1), 1.0),
        processes_used=usage.process_ticks / device_ticks / (leg.harq.processes or np.inf),
        width_used=usage.offered_bytes / device_ticks / most,
    )


def _owned(cell: Cell, flow: Flow, leg: Leg) -> float:
    """The resource blocks of a leg's configured grants in a tick."""
    assert isinstance(leg.access, Configured)
    carrier, common = (
        cell.carriers[leg.direction],
        np.gcd(leg.access.period, cell.carriers[leg.direction].period),
    )
    usable = np.count_nonzero(carrier.start % common == leg.access.offsets[0] % common)
    grants = usable * common / carrier.period / leg.access.period
    return float(flow.devices * leg.access.blocks * leg.harq.copies * grants)


def _carrier_use(cell: Cell, direction: int, usage: Table[Counters], ticks: int) -> CarrierUse:
    carrier = cell.carriers[direction]
    own = usage[np.array([leg.direction == direction for _, leg in cell.legs])]
    occasions = max(ticks, 1) * len(carrier.start) / carrier.period

    def share(counter: str, of_each: int) -> float:
        return float(sum(own[counter]) / (occasions * of_each))

    reserved = carrier.reserved.mean() / carrier.blocks
    unused = max(reserved - share("own_blocks", carrier.blocks), 0.0)
    shares = (
        share("scheduled_blocks", carrier.blocks) + reserved,
        share("wasted_blocks", carrier.blocks) + unused,
        share("grants", carrier.grants),
        share("wasted_grants", carrier.grants),
    )
    return CarrierUse(*(min(float(part), 1.0) for part in shares))
