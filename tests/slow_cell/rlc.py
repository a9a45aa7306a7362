"""RLC (TS 38.322): segments, reassembly, and in acknowledged mode polls, reports and resending.

The bytes that have an SN are also counted as they are first sent, and a set of them is the bits of
a number. There is no pollByte and no maxRetxThreshold, since a ``Cell`` has neither.
"""

from collections import Counter
from dataclasses import dataclass, replace

from slow_cell.basics import Packet, Timer


def bits_of(start, stop):
    return (1 << stop) - (1 << start)


@dataclass(eq=False)
class Pdu:
    """A packet's bytes from ``start`` up to ``stop``. Its first byte has the count ``base``."""

    packet: Packet
    start: int
    stop: int
    sn: int | None = None
    base: int = 0
    poll: bool = False
    resend: bool = False

    @property
    def size(self):
        return self.stop - self.start

    def is_in(self, bits):
        return not bits_of(self.start, self.stop) << self.base & ~bits


@dataclass
class Status:
    """All that lies below ACK_SN and is not ``received`` is negatively acknowledged."""

    ack_sn: int
    received: int


class PacketNumbers:
    """A reception buffer whose numbers are the standard's SNs."""

    def __init__(self):
        self.received, self.sdus = 0, {}

    @staticmethod
    def number(pdu):
        return pdu.sn

    def add(self, pdu):
        self.received |= bits_of(pdu.start, pdu.stop) << pdu.base
        self.sdus[pdu.sn] = replace(pdu, start=0, stop=pdu.packet.size)

    def first_incomplete(self, sn):
        while sn in self.sdus and self.sdus[sn].is_in(self.received):
            sn += 1
        return sn

    def has_hole(self, sn):
        """Whether a byte is missing before the last that has come."""
        sdu = self.sdus.get(sn)
        bits = self.received >> sdu.base & bits_of(0, sdu.stop) if sdu else 0
        return bits != bits_of(0, bits.bit_length())


class ByteNumbers(PacketNumbers):
    """``Departures.numbers_bytes``: each byte has an SN, and a PDU goes by its last byte's."""

    @staticmethod
    def number(pdu):
        return pdu.base + pdu.stop - 1

    def first_incomplete(self, sn):
        missing = ~(self.received >> sn)
        return sn + (missing & -missing).bit_length() - 1

    def has_hole(self, sn):
        return False


def numbers_of(cell):
    return ByteNumbers if cell.departures.numbers_bytes else PacketNumbers


class UmSender:
    """5.2.2.1. Of the first packet in the ``queue``, ``offset`` bytes have been sent.

    ``window`` has the PDUs with an SN whose fate is open.
    """

    def __init__(self, device):
        self.device, self.cell, self.settings = device, device.cell, device.leg.rlc
        self.header, self.number = device.leg.header, numbers_of(device.cell).number
        self.queue, self.window = [], []
        self.offset = self.tx_next = self.counted = 0

    @property
    def untouched(self):
        return self.queue[1:] if self.offset else self.queue[:]

    @property
    def volume(self):
        """5.5: packets count without headers, and PDUs that wait to be resent with theirs."""
        return sum(packet.size for packet in self.queue) - self.offset

    def trim(self, limit):
        """Drop the newest packets beyond the queue's limit."""
        while len(self.queue) > limit:
            if not self.untouched:
                if not self.cell.departures.numbers_bytes:
                    return
                self.offset, self.tx_next = 0, self.tx_next + 1
            else:  # overflow comes before PDCP, so the packet never had a COUNT
                self.device.pdcp.tx_next = self.queue[-1].count
            self.cell.lose(self.device, self.queue.pop(), "overflow", self.cell.tick)

    def fill(self, room):
        pdus = []
        while room > self.header and (pdu := self.next_pdu(room - self.header)):
            pdus.append(pdu)
            room -= self.header + pdu.size
        return pdus

    def next_pdu(self, room):
        if not self.queue:
            return None
        packet = self.queue[0]
        pdu = Pdu(packet, self.offset, min(self.offset + room, packet.size))
        if self.settings.acknowledged or pdu.size < packet.size:
            pdu.sn, pdu.base = self.tx_next, self.counted - pdu.start
            self.counted += pdu.size
            self.tx_next += pdu.stop == packet.size
            self.window.append(replace(pdu))
        self.offset = pdu.stop
        if pdu.stop == packet.size:
            self.queue.pop(0)
            self.offset = 0
        return pdu


class AmSender(UmSender):
    """5.2.3.1, 5.3.2 and 5.3.3. The ``window`` begins at TX_Next_Ack."""

    def __init__(self, device):
        super().__init__(device)
        self.poll_sn = self.highest_sn = self.pdu_without_poll = 0
        self.must_poll = False
        self.t_poll_retransmit = Timer(self.settings.poll_retransmit)

    @property
    def to_resend(self):
        return [pdu for pdu in self.window if pdu.resend]

    @property
    def volume(self):
        return super().volume + sum(self.header + pdu.size for pdu in self.to_resend)

    def fill(self, room):
        pdus = super().fill(room)
        if pdus and self.cell.departures.polls_by_block:
            self.maybe_poll(pdus[-1])
        return pdus

    def next_pdu(self, room):
        """5.2.3.1.1: what is resent goes before what is new."""
        if self.to_resend:
            pdu = self.resent(self.to_resend[0], room)
        elif pdu := super().next_pdu(room):
            self.highest_sn = self.number(pdu)
            self.pdu_without_poll += 1
        if pdu and not self.cell.departures.polls_by_block:
            self.maybe_poll(pdu)
        return pdu

    def resent(self, pdu, room):
        """Convention: the lowest goes first, and segments are cut further but never joined."""
        self.cell.seen["resends"] += 1
        if pdu.size > room:
            self.cell.seen["resends cut again"] += 1
            self.window.insert(self.window.index(pdu) + 1, replace(pdu, start=pdu.start + room))
            pdu.stop = pdu.start + room
        pdu.resend = False
        return replace(pdu)

    def maybe_poll(self, pdu):
        """5.3.3.2."""
        by_count = self.pdu_without_poll >= self.settings.poll_packets
        if by_count or self.must_poll or not self.volume:
            self.cell.seen["polls by count"] += by_count and self.volume > 0
            pdu.poll, self.must_poll, self.pdu_without_poll = True, False, 0
            self.poll_sn = self.highest_sn
            self.t_poll_retransmit.start(self.cell.tick)

    def consider_for_retransmission(self, pdu):
        self.device.expect_data()
        pdu.resend = True

    def hear_status(self, status):
        """5.3.2 and 5.3.3.3."""
        if self.poll_sn < status.ack_sn:
            self.t_poll_retransmit.stop()
        for pdu in [pdu for pdu in self.window if self.number(pdu) < status.ack_sn]:
            if pdu.is_in(status.received):
                self.window.remove(pdu)
            else:
                self.cell.seen["negative acknowledgements"] += 1
                self.consider_for_retransmission(pdu)

    def check_poll(self):
        """5.3.3.4. Convention: it resends what is unacknowledged of the last such packet."""
        if not self.t_poll_retransmit.expires(self.cell.tick):
            return
        self.cell.seen["polls timing out"] += 1
        self.must_poll = True
        for pdu in [] if self.volume else self.window:
            if pdu.packet is self.window[-1].packet:
                self.consider_for_retransmission(pdu)


class Receiver:
    """What both modes share."""

    status_ready = False

    def __init__(self, device):
        self.device, self.cell, self.settings = device, device.cell, device.leg.rlc
        self.buffer, self.bytes_of = numbers_of(device.cell)(), Counter()
        self.rx_next_highest = 0
        self.t_reassembly = Timer(self.settings.reassembly)

    def place(self, pdu):
        """Put a PDU in the reception buffer, and pass its packet up if that completes it."""
        before = self.buffer.received
        self.buffer.add(pdu)
        self.rx_next_highest = max(self.rx_next_highest, self.buffer.number(pdu) + 1)
        if new := (self.buffer.received ^ before).bit_count():
            self.bytes_of[pdu.packet] += new
            if self.bytes_of[pdu.packet] == pdu.packet.size:
                self.device.pdcp.receive(pdu.packet)

    def has_gap_from(self, sn):
        highest = self.rx_next_highest
        return highest > sn + 1 or (highest == sn + 1 and self.buffer.has_hole(sn))


class UmReceiver(Receiver):
    """5.2.2.2."""

    def __init__(self, device):
        super().__init__(device)
        self.rx_next_reassembly = self.rx_timer_trigger = 0

    def receive(self, pdus):
        for pdu in pdus:
            if pdu.sn is None:
                self.device.pdcp.receive(pdu.packet)
            elif self.buffer.number(pdu) < self.rx_next_reassembly:
                self.cell.seen["segments too late to reassemble"] += 1
                self.device.discard_received(pdu.packet)
            else:
                self.place(pdu)
        self.move_on_from(self.rx_next_reassembly)
        lowest = self.rx_next_reassembly
        if self.rx_timer_trigger <= lowest or not self.has_gap_from(lowest):
            self.t_reassembly.stop()
        self.watch_gap()

    def check_reassembly(self):
        while self.t_reassembly.expires(self.cell.tick):
            self.cell.seen["unacknowledged reassembly expiries"] += 1
            self.move_on_from(self.rx_timer_trigger)
            self.watch_gap()

    def move_on_from(self, sn):
        """The receiver cannot name the packets that it gives up, so the sender's list does."""
        self.rx_next_reassembly = self.buffer.first_incomplete(sn)
        window = self.device.sender.window
        while window and self.buffer.number(window[0]) < self.rx_next_reassembly:
            if not (pdu := window.pop(0)).is_in(self.buffer.received):
                self.device.discard_received(pdu.packet)

    def watch_gap(self):
        if not self.t_reassembly.running and self.has_gap_from(self.rx_next_reassembly):
            self.rx_timer_trigger = self.rx_next_highest
            self.t_reassembly.start(self.cell.tick)


class AmReceiver(Receiver):
    """5.2.3.2 and 5.3.4. ``polls`` has the SNs of those whose report is delayed."""

    def __init__(self, device):
        super().__init__(device)
        self.rx_next = self.rx_highest_status = self.rx_next_status_trigger = 0
        self.polls, self.triggered = set(), False
        self.t_status_prohibit = Timer(self.settings.status_prohibit)

    @property
    def status_ready(self):
        return self.triggered and not self.t_status_prohibit.running

    def receive(self, pdus):
        placed = False
        for pdu in pdus:
            if pdu.is_in(self.buffer.received):
                self.cell.seen["duplicates"] += 1
                if not self.cell.departures.keeps_duplicates:
                    if pdu.poll:
                        self.trigger_status()
                    continue
            self.place(pdu)
            placed = True
            if pdu.poll:
                self.polls.add(self.buffer.number(pdu))
        if not placed:
            return
        self.rx_highest_status = self.buffer.first_incomplete(self.rx_highest_status)
        self.rx_next = self.buffer.first_incomplete(self.rx_next)
        ahead = self.rx_next_status_trigger - self.rx_next
        if ahead <= 0 or (ahead == 1 and not self.buffer.has_hole(self.rx_next)):
            self.t_reassembly.stop()
        self.watch_gap(self.rx_next)
        if any(sn < self.rx_highest_status for sn in self.polls):
            self.trigger_status()
        self.cell.seen["polls behind a gap"] += bool(self.polls)

    def check_reassembly(self):
        while self.t_reassembly.expires(self.cell.tick):
            self.cell.seen["acknowledged reassembly expiries"] += 1
            self.rx_highest_status = self.buffer.first_incomplete(self.rx_next_status_trigger)
            self.watch_gap(self.rx_highest_status)
            self.trigger_status()

    def watch_gap(self, sn):
        if not self.t_reassembly.running and self.has_gap_from(sn):
            self.rx_next_status_trigger = self.rx_next_highest
            self.t_reassembly.start(self.cell.tick)

    def trigger_status(self):
        self.polls = {sn for sn in self.polls if sn >= self.rx_highest_status}
        if self.cell.departures.remembers_one_poll:
            self.polls.clear()
        if not self.t_status_prohibit.running:
            self.device.peer.expect_data()
        self.triggered = True

    def check_prohibit(self):
        if self.triggered and self.t_status_prohibit.due == self.cell.tick:
            self.cell.seen["status reports held back"] += 1
            self.device.peer.expect_data()
        self.t_status_prohibit.expires(self.cell.tick)

    def make_status(self):
        """Convention: it has ``STATUS_BYTES``, however many gaps it names."""
        self.cell.seen["status reports"] += 1
        self.triggered = False
        if self.settings.status_prohibit:
            self.t_status_prohibit.start(self.cell.tick)
        return Status(self.rx_highest_status, self.buffer.received)
