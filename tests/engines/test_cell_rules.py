"""The cell's kernel against a slow, obvious cell: packet by packet, on shared random draws."""

import cells
import numpy as np
import pytest
from cells import simulated
from slow_cell import Device, Packet, SlowCell

from harqtail._build.cell import build_cell

TICKS = 8000


def slow_twin(cell, seed, log):
    """A slow cell with the kernel's devices, and with its packets' arrivals and sizes."""
    state, _ = simulated(cell, seed, 0)
    began, devices = int(state.now["began"][0]), []
    for flow, leg in cell.legs:
        for number in range(flow.devices):
            index, ue = len(devices), state.ues[len(devices)]
            own = np.sort(log[log["ue"] == index], order="number") if leg is flow.legs[0] else []
            since = began + leg.clock.lead
            coming = [
                Packet(
                    *(int(row[name]) for name in ("number", "size", "tick")),
                    row["tick"] - since - row["early"] + flow.deadline,
                    int(row["size"]),
                )
                for row in own
            ]
            offset = leg.access.offsets[number] if leg.access else 0
            drawn = int(ue["seed"]), ue["snr"], int(ue["last_grant"])
            devices.append(Device(flow, leg, index, offset, *drawn, index - len(state.ues), coming))
            if leg is not flow.legs[0]:
                devices[index - flow.devices].reply_to = devices[index]
    return SlowCell(cell, devices, began)


@pytest.mark.parametrize("seed", range(40))
def test_every_packet_ends_as_in_the_slow_cell(seed):
    cell = build_cell(cells.cell(seed)).cell
    _, log = simulated(cell, seed, TICKS)
    slow = slow_twin(cell, seed, log)
    slow.tick = min(slow.began, *(d.coming[0].tick for d in slow.devices if d.coming))
    slow.run(slow.began + TICKS)
    found = {
        (int(row["ue"]), int(row["number"])): (row["end"], None if row["end"] else row["last_end"])
        for row in log
    }
    assert len(slow.ended) > 10
    assert {key: found.get(key) for key in slow.ended} == slow.ended

    # No slot is overbooked, and every byte that joined has ended or is still in the cell.
    assert 0 < slow.fullest["blocks"] <= 1
    assert slow.fullest["grants"] <= 1
    held = {p for d in slow.devices for b in d.blocks for p in b.parts or () if p.in_flight}
    held |= {packet for device in slow.devices for packet in device.queue}
    assert slow.bytes["joined"] == slow.bytes["ended"] + sum(packet.size for packet in held)

    delivered = log[log["end"] == 0]
    causes = ("alignment", "grant", "queue", "stall", "retransmission", "processing")
    delays = delivered["last_end"] - delivered["tick"] + delivered["early"]
    assert sum(delivered[cause] for cause in causes) == pytest.approx(delays)
    assert all((delivered[cause] > -1e-6).all() for cause in causes)


@pytest.mark.parametrize("seed", range(10))
def test_the_kernels_buffers_hold_the_bytes_that_they_count(seed):
    state, log = simulated(build_cell(cells.cell(seed)).cell, seed, TICKS)
    for index, ue in enumerate(state.ues):
        sizes = []
        for segment in cells.chain(state, ue["head"]):
            assert 0 < segment["bytes"] <= state.packets[segment["packet"]]["size"]
            sizes.append(segment["bytes"])
        assert (sum(sizes), len(sizes)) == (ue["bytes"], ue["segments"])
        numbers = log["number"][log["ue"] == index]
        assert len(set(numbers)) == len(numbers)
