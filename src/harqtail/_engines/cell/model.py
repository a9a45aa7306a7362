"""A cell as the flat tables that the kernel reads."""

import math
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from harqtail._cell import Carrier, Cell, Configured, Flow, GrantLoop, Leg
from harqtail._engines.sampling.arrivals import TRAFFIC, traffic_of
from harqtail._engines.sampling.compiled import NEVER, Array, Record, inlined, layout, records
from harqtail._engines.sampling.decoder import COMBINING
from harqtail._traffic import Periodic, Poisson, Trace, common_divisor

SEEN, CONFIGURED, DYNAMIC = range(3)
"""Kinds of access: the scheduler sees the buffer; the device owns grants; the device asks."""

SCHEDULERS = ("round-robin", "proportional-fair", "earliest-deadline", "priority")
ROUND_ROBIN, PROPORTIONAL_FAIR, EARLIEST_DEADLINE, PRIORITY = range(4)

SHARES = ("whole", "equal", "quarter")
WHOLE, EQUAL, QUARTER = range(3)

RULES = ("ideal", "outer-loop", "window")
IDEAL, OUTER_LOOP, WINDOW = range(3)

CARRIER = layout(
    whole="slot period occasions blocks grants scheduler share requests_first cycle "
    "start shape occasion_at reserved"
)
"""``start`` to ``reserved`` are places in ``Model.ints``. ``cycle`` counts any reserved."""

LEG = layout(
    whole="direction first_ue devices reply flow lead access most_blocks header queue_limit "
    "priority end feedback report announced answered sizes width elements mcs_count needed_snr "
    "rates rate_count branches combining full_power_blocks max_attempts processes copies "
    "period offsets owned shared prohibit first_bytes first_blocks idle report_period "
    "report_again levels level_count report_bytes fade_stream least_blocks margin "
    "rule window idle_mcs first_mcs peer owner acknowledged tracked deferred reassembly "
    "status_prohibit poll_retransmit poll_packets transit reordering "
    "cycle on inactivity retransmission spacing",
    real="latency deadline mean_snr spread_db fixed scattered doppler nack_to_ack ack_to_nack "
    "grant_loss request_loss target step_db limit_db discard",
)
"""The fields of ``Leg`` and its parts. A table's field is its place in ``ints`` or ``reals``.

``reply`` is the leg that takes over a delivered packet, if any. ``fixed`` and ``scattered`` are the
amplitudes of a branch of power 1. ``owner`` is the first UE of the flow's first leg, and ``peer``
its leg in the other direction, if any. If RLC has timers its bytes are ``tracked``; if it or PDCP
has, reception is ``deferred`` to an event of its own.
"""

FLOW = layout(
    whole="leg frame pooled reply_size trace trace_length sizes free_phase",
    real="size size_spread turnaround offset common",
    traffic=TRAFFIC,
)
"""With a ``free_phase``, two that differ by a multiple of ``common`` are alike to the frame.

The Poisson arrivals of ``pooled`` devices are one stream, in which each picks its device.
"""


class Model(NamedTuple):
    """The records of a cell, and the tables that they point into."""

    carriers: Array
    flows: Array
    legs: Array
    ints: Array
    reals: Array


class _Shelf:
    """Tables, end to end. One that several legs share is kept once."""

    def __init__(self, kind: type) -> None:
        self._kind, self._size = kind, 0
        self._tables: list[Any] = []
        self._places: dict[int, int] = {}

    def put(self, table: Any) -> int:
        if id(table) not in self._places:
            self._places[id(table)] = self._size
            self._tables.append(table)
            self._size += np.size(table)
        return self._places[id(table)]

    def joined(self) -> Array:
        return np.concatenate([np.zeros(0), *map(np.ravel, self._tables)]).astype(self._kind)


def model_of(cell: Cell) -> Model:
    """Flatten a cell. Each leg of each device is a *UE*, and they are numbered leg by leg."""
    ints, reals = _Shelf(np.int64), _Shelf(np.float64)
    carriers = [
        _carrier(cell.carriers[way], ints) if way in cell.carriers else {} for way in (0, 1)
    ]
    every = cell.legs
    numbers = {leg: number for number, (_, leg) in enumerate(every)}
    first_ue = np.cumsum([0, *(flow.devices for flow, _ in every)]).tolist()
    flows, legs = [], []
    for flow in cell.flows:
        frame = math.lcm(
            *(cell.carriers[leg.direction].period for leg in flow.legs),
            *(leg.access.period for leg in flow.legs if leg.access),
            flow.drx.cycle if flow.drx else 1,
        )
        flows.append(_flow(flow, frame, reals) | {"leg": numbers[flow.legs[0]], "frame": frame})
    blocks: dict[int, Array] = {}
    for number, (flow, leg) in enumerate(every):
        if id(leg.sizes) not in blocks:
            blocks[id(leg.sizes)] = np.stack([leg.sizes.payload, leg.sizes.coded], 2)
        owner = first_ue[numbers[flow.legs[0]]]
        others = [numbers[other] for other in (*flow.legs, flow.back) if other and other is not leg]
        place = {
            "flow": cell.flows.index(flow),
            "first_ue": first_ue[number],
            "owner": owner,
            "devices": flow.devices,
            "deadline": flow.deadline,
            "reply": number + 1 if leg in flow.legs[:-1] else -1,
            "peer": others[0] if others else -1,
            "fade_stream": owner if cell.reciprocal else first_ue[number],
            "sizes": ints.put(blocks[id(leg.sizes)]),
        }
        parts = (_leg(leg, ints, reals), _radio(leg, reals), _access(leg, ints), _upper(flow, leg))
        legs.append(place | {name: value for part in parts for name, value in part.items()})
    tables = (_records(CARRIER, carriers), _records(FLOW, flows), _records(LEG, legs))
    return Model(*tables, ints.joined(), reals.joined())


def _records(kind: np.dtype[Any], rows: Iterable[dict[str, Any]]) -> Array:
    return np.concatenate([records(kind, 1, **row) for row in rows], dtype=kind)


def _carrier(carrier: Carrier, ints: _Shelf) -> dict[str, Any]:
    return {
        **{name: getattr(carrier, name) for name in ("slot", "period", "blocks", "grants")},
        **{name: ints.put(getattr(carrier, name)) for name in ("start", "shape", "reserved")},
        "share": SHARES.index(carrier.share),
        "requests_first": carrier.requests_first,
        "occasions": len(carrier.start),
        "scheduler": SCHEDULERS.index(carrier.scheduler),
        "occasion_at": ints.put(np.searchsorted(carrier.start, np.arange(carrier.period))),
        "cycle": len(carrier.reserved) * carrier.reserved.any(),
    }


def _flow(flow: Flow, frame: int, reals: _Shelf) -> dict[str, Any]:
    arrivals = flow.arrivals
    fields: dict[str, Any] = {
        "sizes": -1,
        "pooled": flow.devices if isinstance(arrivals, Poisson) else 1,
    }
    if isinstance(arrivals, Periodic):  # a period's count times its denominator must fit 64 bits
        arrivals = replace(arrivals, period=arrivals.period.limit_denominator(2**20))
        fields["common"] = float(common_divisor(arrivals.period, frame))
    elif isinstance(arrivals, Trace):
        fields["common"] = frame
        fields["sizes"] = -1 if arrivals.sizes is None else reals.put(arrivals.sizes)
    if isinstance(arrivals, Periodic | Trace):
        fields |= {"free_phase": arrivals.offset is None, "offset": float(arrivals.offset or 0)}
    traffic, trace = traffic_of(arrivals, frame, ())
    return fields | {
        "traffic": traffic,
        "trace": reals.put(trace),
        "trace_length": len(trace),
        "size": flow.size,
        "size_spread": flow.size_spread,
        "reply_size": flow.reply_size or 0,
        "turnaround": float(flow.turnaround),
    }


def _leg(leg: Leg, ints: _Shelf, reals: _Shelf) -> dict[str, Any]:
    clock, harq, sizes = leg.clock, leg.harq, leg.sizes
    times = ("end", "feedback", "report", "announced", "answered")
    chances = ("copies", "nack_to_ack", "ack_to_nack", "grant_loss")
    return {
        **{name: getattr(leg, name) for name in ("direction", "most_blocks", "header", "priority")},
        **{name: ints.put(getattr(clock, name)) for name in times},
        **{name: getattr(harq, name) for name in chances},
        "lead": clock.lead,
        "latency": float(clock.latency),
        "queue_limit": NEVER if leg.queue_limit is None else leg.queue_limit,
        "max_attempts": harq.max_attempts or NEVER,
        "processes": harq.processes or NEVER,
        "width": sizes.payload.shape[2],
        "elements": ints.put(sizes.elements),
        "mcs_count": len(sizes.needed_snr),
        "needed_snr": reals.put(sizes.needed_snr),
    }


def _radio(leg: Leg, reals: _Shelf) -> dict[str, Any]:
    radio = leg.radio
    scattered = 1 / (1 + radio.k_factor)
    return {
        **{name: getattr(radio, name) for name in ("mean_snr", "spread_db", "branches", "doppler")},
        "rates": reals.put(radio.rates or ()),
        "rate_count": len(radio.rates or ()),
        "fixed": math.sqrt(1 - scattered),
        "scattered": math.sqrt(scattered),
        "combining": COMBINING.index(radio.combining),
        "full_power_blocks": radio.full_power_blocks or NEVER,
    }


def _upper(flow: Flow, leg: Leg) -> dict[str, Any]:
    """Link adaptation, RLC, PDCP and DRX."""
    adaptation, rlc = asdict(leg.adaptation), asdict(leg.rlc)
    tracked = leg.rlc.reassembly is not None
    drx = flow.drx and asdict(flow.drx)
    return {
        **adaptation,
        **{name: value or 0 for name, value in rlc.items()},
        **{name: NEVER if value is None else value for name, value in (drx or {}).items()},
        "rule": RULES.index(leg.adaptation.rule),
        "tracked": tracked,
        "deferred": tracked or leg.rlc.reordering > 0,
    }


def _access(leg: Leg, ints: _Shelf) -> dict[str, Any]:
    if (access := leg.access) is None:
        return {"access": SEEN}
    fields = {"period": access.period, "offsets": ints.put(access.offsets)}
    if isinstance(access, Configured):
        return fields | {"access": CONFIGURED, "owned": access.blocks, "shared": access.shared}
    assert isinstance(access, GrantLoop)
    names = (
        "prohibit",
        "first_bytes",
        "first_blocks",
        "least_blocks",
        "margin",
        "report_period",
        "report_again",
        "report_bytes",
    )
    return {
        **fields,
        **{name: getattr(access, name) for name in names},
        "access": DYNAMIC,
        "idle": access.idle or 0,
        "request_loss": access.loss,
        "levels": ints.put(access.levels),
        "level_count": len(access.levels),
    }


@inlined
def occasion_from(ints: Array, carrier: Record, tick: int) -> int:
    """The number of the first occasion that starts at a tick or later."""
    periods, within = divmod(tick, carrier.period)
    return int(periods * carrier.occasions + ints[carrier.occasion_at + within])


@inlined
def start_of(ints: Array, carrier: Record, occasion: int) -> int:
    """The tick at which an occasion starts."""
    periods, phase = divmod(occasion, carrier.occasions)
    return int(periods * carrier.period + ints[carrier.start + phase])


@inlined
def next_start(ints: Array, carrier: Record, tick: int) -> int:
    """The first tick from this one on at which an occasion starts."""
    within = tick % carrier.period
    phase = ints[carrier.occasion_at + within]
    if phase == carrier.occasions:
        return int(tick - within + carrier.period + ints[carrier.start])
    return int(tick - within + ints[carrier.start + phase])
