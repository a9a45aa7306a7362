"""One direction of a device: its layers, at both ends, and what passes between them."""

import math

from harqtail._cell import STATUS_BYTES, Configured, GrantLoop
from slow_cell.adaptation import Adaptation
from slow_cell.basics import Packet
from slow_cell.drx import Drx
from slow_cell.grants import Grants
from slow_cell.harq import Harq
from slow_cell.pdcp import Pdcp
from slow_cell.rlc import AmReceiver, AmSender, UmReceiver, UmSender


class Device:
    """``peer`` is the other direction, which carries the replies and RLC's status reports."""

    def __init__(self, cell, flow, leg, number, peer, drawn):
        self.cell, self.flow, self.leg, self.peer = cell, flow, leg, peer
        self.index, self.seed, self.snr = len(cell.devices), drawn["seed"], drawn["snr"]
        self.offset = int(leg.access.offsets[number]) if leg.access else 0
        self.owned = leg.access if isinstance(leg.access, Configured) else None
        is_dynamic = isinstance(leg.access, GrantLoop)
        self.grants = Grants(self, drawn["last_grant"]) if is_dynamic else None
        self.sender = (AmSender if leg.rlc.acknowledged else UmSender)(self)
        self.receiver = (AmReceiver if leg.rlc.acknowledged else UmReceiver)(self)
        self.pdcp, self.harq, self.adaptation = Pdcp(self), Harq(self), Adaptation(self)
        self.drx = Drx(self, (peer or self).index) if flow.drx else None
        self.coming, self.on_the_way = [], []
        self.rank, self.served, self.average, self.need = None, -math.inf, 0.0, 0

    @property
    def lag(self):
        """From the end of a transmission until the receiver has it.

        Convention: the receiver runs as late as the other direction's scheduler sees it, which
        is that one's lead after the air. Deliveries are dated back.
        """
        return self.leg.rlc.transit + (self.peer.leg.clock.lead if self.peer else 0)

    @property
    def has_status(self):
        return bool(self.peer) and self.peer.receiver.status_ready

    @property
    def volume(self):
        """The bytes that a buffer report counts (TS 38.322, 5.5)."""
        return self.sender.volume + STATUS_BYTES * self.has_status

    @property
    def volume_with_headers(self):
        return self.volume + self.leg.header * len(self.sender.queue)

    @property
    def has_demand(self):
        grants = self.grants
        return (grants.asked or grants.wanted > grants.granted) if grants else self.volume > 0

    def snr_on(self, width):
        return self.snr * min((self.leg.radio.full_power_blocks or width) / width, 1)

    def expect_data(self):
        """Anything that reaches an empty buffer calls for a report (TS 38.321, 5.4.5)."""
        if self.grants and not self.volume:
            self.grants.call_for_report()

    def line_up(self):
        self.cell.schedulers[self.leg.direction].line_up(self)

    def join(self):
        while self.coming and self.coming[0].tick <= self.cell.tick:
            self.cell.joined.append((self, self.coming[0]))
            self.pdcp.submit(self.coming.pop(0))
            self.line_up()

    def fill(self, block, occasion):
        """The buffer report, then RLC's status report, then data (TS 38.322, 5.2.3.1.1)."""
        grants = self.grants
        reports = grants and grants.must_report(block.size)
        room = block.size - (grants.loop.report_bytes if reports else 0)
        if self.has_status and room >= STATUS_BYTES:
            block.status, room = self.peer.receiver.make_status(), room - STATUS_BYTES
        block.pdus, block.filled_at = self.sender.fill(room), self.cell.tick
        room -= sum(self.leg.header + pdu.size for pdu in block.pdus)
        if grants:
            grants.use(block, occasion, reports or room >= grants.loop.report_bytes)

    def receive(self):
        while self.on_the_way and self.on_the_way[0][0] + self.lag <= self.cell.tick:
            _, block = self.on_the_way.pop(0)
            if block.status:
                self.peer.sender.hear_status(block.status)
            together = block.pdus and self.cell.departures.receives_by_block
            for pdus in [block.pdus] if together else [[pdu] for pdu in block.pdus]:
                self.receiver.receive(pdus)
                self.pdcp.watch_gap()

    def discard_received(self, packet):
        self.cell.lose(self, packet, "discarded", self.cell.tick - self.lag)

    def deliver(self, packet):
        end, back = self.cell.tick - self.lag, self.peer
        assert (self.index, packet.number) not in self.cell.outcomes
        self.cell.outcomes[self.index, packet.number] = end, end
        if self.leg in self.flow.legs[:-1]:
            later = self.leg.clock.latency + self.flow.turnaround + back.leg.clock.lead
            size, whole = self.flow.reply_size or packet.size, math.ceil(later)
            reply = Packet(packet.number, size, end + whole, float(whole - later), packet.due)
            back.coming.append(reply)
            back.coming.sort(key=lambda reply: (reply.tick, reply.number))

    @property
    def held(self):
        """The packets of which some layer has a part."""
        blocks = self.harq.blocks + [block for _, block in self.on_the_way]
        pdus = self.sender.window + [pdu for block in blocks for pdu in block.pdus or ()]
        return {*self.sender.queue, *self.pdcp.stored.values(), *(pdu.packet for pdu in pdus)}
