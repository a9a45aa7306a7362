"""The cell, and the order of things within a tick."""

from collections import Counter

from slow_cell.basics import Packet
from slow_cell.device import Device
from slow_cell.scheduler import Scheduler


class SlowCell:
    """A cell whose run ``began`` at a tick.

    For each direction of each device, ``drawn`` has the ``seed``, ``snr`` and ``last_grant``, and
    ``arrivals`` the number, size, tick and earliness of each packet that is no reply. ``seen``
    counts how often each mechanism has acted.
    """

    def __init__(self, cell, began, drawn, arrivals, departures):
        self.began, self.departures = began, departures
        self.joined, self.outcomes, self.seen, self.sent = [], {}, Counter(), 0
        self.fullest = {"blocks": 0.0, "grants": 0.0}
        self.devices, firsts = [], {}
        for flow, leg in cell.legs:
            for number in range(flow.devices):
                index, peer = len(self.devices), firsts.get((flow, number))
                device = Device(self, flow, leg, number, peer, drawn[index])
                self.devices.append(device)
                if peer:
                    peer.peer = device
                    continue
                firsts[flow, number] = device
                for count, size, tick, early in arrivals[index]:
                    due = tick - began - leg.clock.lead - early + flow.deadline
                    device.coming.append(Packet(count, size, tick, early, due))
        self.schedulers = {way: Scheduler(self, way, cell.carriers[way]) for way in cell.carriers}
        self.tick = min([began, *(d.coming[0].tick for d in self.devices if d.coming)])

    @property
    def settled(self):
        """The tick before which all outcomes are known."""
        return self.tick - max(device.lag for device in self.devices)

    @property
    def ended(self):
        """By device and packet number, the tick of the delivery or the cause of the loss."""
        settled = self.settled
        return {key: end for key, (tick, end) in self.outcomes.items() if tick < settled}

    def lose(self, device, packet, cause, tick, first=False):
        """Of several causes the earliest counts, and at one tick the one that is ``first``."""
        key, when = (device.index, packet.number), tick + (0 if first else 0.5)
        if key not in self.outcomes or when < self.outcomes[key][0]:
            self.outcomes[key] = when, cause

    def run(self, until):
        """Convention: the order of these steps, and that the uplink is scheduled first."""
        while self.tick < until:
            for device in self.devices:
                device.harq.hear_feedback()
            for device in self.devices:
                device.receive()
                device.receiver.check_reassembly()
                device.pdcp.check_reordering()
                if device.leg.rlc.acknowledged:
                    device.receiver.check_prohibit()
            for device in self.devices:
                if device.grants:
                    device.grants.take_effect()
                if device.leg.rlc.acknowledged:
                    device.sender.check_poll()
                device.line_up()
            for device in self.devices:
                if device.leg.rlc.discard:
                    device.pdcp.discard()
                if device.drx:
                    device.drx.check_timers()
                    device.line_up()
                device.join()
                if device.grants:
                    device.grants.request()
            for direction in sorted(self.schedulers):
                self.schedulers[direction].run()
            self.tick += 1
