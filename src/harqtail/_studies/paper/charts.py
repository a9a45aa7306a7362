"""The data of the paper's nine plots. Curves are its bounds, unless they say otherwise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from harqtail._scenario.scenario import Scenario
from harqtail._studies.paper.links import (
    ARQ,
    HARQ,
    KBPS_AT_FULL_RATE,
    PACKET_BYTES,
    blocks,
    with_round_trip,
)
from harqtail._studies.sweep import sweep

COUNT = 9
_SCHEMES = {"HARQ": HARQ, "ARQ": ARQ}


@dataclass(frozen=True, eq=False)
class Chart:
    """One plot: ``y`` against ``x``, with a curve for each value of ``colour`` and ``dashes``.

    All four name columns of ``table``.
    """

    name: str
    caption: str
    table: pd.DataFrame
    x: str
    colour: str
    dashes: str = "scheme"
    y: str = "dvp"


def charts() -> Iterator[Chart]:
    """The plots in the order of the paper's text, each computed when its turn comes."""
    yield _comparison()
    yield _against_blocks(
        "2-blocks-by-round-trip",
        "DVP against resource blocks for four round trips, at a deadline of 8.5 ms. "
        "Where only one attempt fits, ARQ and HARQ all but coincide.",
        "round_trip_slots",
        (1, 3, 4, 7),
        with_round_trip,
    )
    yield _against_blocks(
        "3-blocks-by-deadline",
        "DVP against resource blocks for four deadlines, at a round trip of 4 slots.",
        "deadline_ms",
        (4.5, 8.5, 12.5, 16.5),
        lambda link, deadline: link.replace(deadline_ms=deadline),
    )
    yield _deadline_per_round_trip()
    sizes = _against_blocks(
        "5-blocks-by-packet-size",
        "DVP against resource blocks for four packet sizes, from the highest MCS to the lowest.",
        "packet_bytes",
        PACKET_BYTES,
        lambda link, size: link.replace(packet_bytes=size),
    )
    yield sizes
    yield replace(
        sizes,
        name="6-blocks-used",
        caption="The same DVP against the resource blocks that a packet uses over all attempts.",
        x="resource_blocks_per_packet",
    )
    per_byte = sizes.table.resource_blocks / sizes.table.packet_bytes
    yield replace(
        sizes,
        name="7-blocks-per-byte",
        caption="The same DVP against resource blocks for each byte of the packet.",
        table=sizes.table.assign(resource_blocks_per_byte=per_byte),
        x="resource_blocks_per_byte",
    )
    load = _against_load()
    yield load
    yield replace(
        load,
        name="9-throughput",
        caption="The throughput of HARQ that arrives on time, against the arrival rate. "
        "Markers show the peaks, and the inset enlarges the box.",
        y="throughput_kbps",
    )


def _curve(
    link: Scenario, key: str, values: Any, method: str = "bound", **labels: Any
) -> pd.DataFrame:
    table = sweep(link, {key: values}, method)
    figures = ["dvp", "interval_low", "interval_high", "mcs", "resource_blocks_per_packet"]
    return table.assign(**labels)[[*labels, "method", key, *figures, "throughput_kbps"]]


def _joined(curves: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(curves, ignore_index=True).dropna(axis="columns", how="all")


def _comparison() -> Chart:
    curves = [
        _curve(link, "resource_blocks", blocks(), method, scheme=scheme)
        for scheme, link in _SCHEMES.items()
        for method in ("bound", "immediate-feedback")
    ]
    curves += [
        _curve(HARQ, "resource_blocks", blocks(), method, scheme="HARQ")
        for method in ("exact", "simulate")
    ]
    caption = (
        "The paper's bounds beside the immediate-feedback baselines, with the exact DVP of HARQ "
        "and simulated points with their 95% intervals."
    )
    return Chart(
        name="1-comparison",
        caption=caption,
        table=_joined(curves),
        x="resource_blocks",
        colour="method",
    )


def _against_blocks(
    name: str,
    caption: str,
    label: str,
    values: tuple[float, ...],
    change: Callable[[Scenario, Any], Scenario],
) -> Chart:
    curves = []
    for scheme, link in _SCHEMES.items():
        for value in values:
            changed, labels = change(link, value), {"scheme": scheme, label: value}
            counts = blocks(changed.packet_bytes)
            curves.append(_curve(changed, "resource_blocks", counts, "bound", **labels))
    return Chart(
        name=name, caption=caption, table=_joined(curves), x="resource_blocks", colour=label
    )


def _deadline_per_round_trip() -> Chart:
    table = _joined(
        [
            _curve(
                with_round_trip(link, slots),
                "deadline_ms",
                "2.5:10:0.5",
                scheme=scheme,
                round_trip_slots=slots,
            )
            for scheme, link in _SCHEMES.items()
            for slots in (1, 2, 3, 4)
        ]
    )
    return Chart(
        name="4-deadline-per-round-trip",
        caption="DVP against the deadline, from 2.5 to 10 ms, in round trips.",
        table=table.assign(deadline_round_trips=table.deadline_ms / table.round_trip_slots),
        x="deadline_round_trips",
        colour="round_trip_slots",
    )


def _against_load() -> Chart:
    table = _joined(
        [
            _curve(
                with_round_trip(HARQ, slots).replace(resource_blocks=count),
                "arrival_probability",
                "0.01:0.8:0.01,0.8:0.9:0.005,0.9:1:0.00125",
                round_trip_slots=slots,
                resource_blocks=count,
            )
            for slots, count in ((1, 10), (2, 10), (4, 10), (6, 10), (4, 2), (4, 4), (4, 19))
        ]
    )
    return Chart(
        name="8-arrival-rate",
        caption="The DVP of HARQ against the arrival rate, by round trip and by resource blocks.",
        table=table.assign(offered_kbps=(table.arrival_probability * KBPS_AT_FULL_RATE).round(9)),
        x="offered_kbps",
        colour="round_trip_slots",
        dashes="resource_blocks",
    )
