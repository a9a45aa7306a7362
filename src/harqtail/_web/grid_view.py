"""A cell's resource grid as the page draws it: boxes placed by shares of the width and height."""

from typing import Any

from harqtail._build.cell import build_cell
from harqtail._engines.cell.measure.snapshot import Occasion, Sending, snapshot
from harqtail._plots.style import COLOURS
from harqtail._plots.timeline import SLOT_COLOURS
from harqtail._scenario.scenario import Scenario, flows_of
from harqtail._scenario.tables import DIRECTIONS
from harqtail._scenario.units import tick_ms

_SLOTS, _SLOTS_OF_MINI_SLOTS = 20, 10
_UNUSED = "#C9CFD8"


def grid_view(scenario: Scenario, seed: int = 0) -> dict[str, Any]:
    """Some slots of one run, with a lane for each direction that is in use."""
    cell, flows = build_cell(scenario).cell, flows_of(scenario)
    short = any(leg.mini_slot_symbols for flow in flows for leg in flow.legs)
    shown, occasions = snapshot(cell, _SLOTS_OF_MINI_SLOTS if short else _SLOTS, seed)
    names, pattern = [flow.name or "data" for flow in flows], scenario.tdd_pattern or "F"
    letters = [pattern[tick // shown.step % len(pattern)] for tick in shown]
    lanes = [
        {
            "label": f"{DIRECTIONS[direction].capitalize()}, {carrier.blocks} resource blocks",
            "boxes": _boxes(
                [own for own in occasions if own.direction == direction],
                shown,
                carrier.blocks,
                names,
            ),
        }
        for direction, carrier in sorted(cell.carriers.items())
    ]
    legend = [{"label": name, "colour": _colour(n)} for n, name in enumerate(names)]
    if any(occasion.reserved for occasion in occasions):
        legend.append({"label": "configured grant, unused", "colour": _UNUSED})
    slot_ms = float(shown.step * tick_ms(scenario.scs_khz))
    return {
        "cells": [{"label": s.replace("F", ""), "colour": SLOT_COLOURS[s]} for s in letters],
        "lanes": lanes,
        "legend": legend,
        "caption": f"{len(shown)} slots of {slot_ms:g} ms from one simulated run. Each box is a "
        "transport block, as high as its resource blocks; a hatched one is a retransmission.",
    }


def _colour(flow: int) -> str:
    return COLOURS[flow % len(COLOURS)]


def _boxes(
    occasions: list[Occasion], shown: range, blocks: int, names: list[str]
) -> list[dict[str, Any]]:
    """The model counts resource blocks but does not place them, so they are stacked."""
    boxes, span = [], shown.stop - shown.start
    ends = [*(occasion.start for occasion in occasions[1:]), shown.stop]
    for occasion, following in zip(occasions, ends, strict=False):
        end = min(following, (occasion.start // shown.step + 1) * shown.step)
        stack = [
            (own.blocks, _colour(own.flow), own.attempt > 1, _title(own, names[own.flow]))
            for own in sorted(occasion.sendings, key=lambda own: not own.owned)
        ]
        owned = [own.blocks for own in occasion.sendings if own.owned]
        if (unused := occasion.reserved - sum(owned)) > 0:
            title = f"{unused} resource blocks of configured grants with nothing to send"
            stack.insert(len(owned), (unused, _UNUSED, False, title))
        place = {
            "left": (occasion.start - shown.start) / span,
            "width": (end - occasion.start) / span,
        }
        below = 0
        for width, colour, again, title in stack:
            size = {"bottom": below / blocks, "height": width / blocks}
            boxes.append({"place": place | size, "colour": colour, "again": again, "title": title})
            below += width
    return boxes


def _title(sending: Sending, flow: str) -> str:
    return (
        f"{flow}, device {sending.device + 1}: {sending.used_bytes:,} bytes on {sending.blocks} "
        f"resource blocks; attempt {sending.attempt} {'succeeds' if sending.decoded else 'fails'}"
    )
