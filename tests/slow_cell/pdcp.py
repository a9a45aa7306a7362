"""PDCP (TS 38.323): numbering, discarding and delivery in order."""

from slow_cell.basics import Timer

ROUNDING = 1e-9


class Pdcp:
    """Both ends of one direction."""

    def __init__(self, device):
        self.device, self.cell, self.settings = device, device.cell, device.leg.rlc
        self.tx_next = self.rx_next = self.rx_deliv = self.rx_reord = 0
        self.stored = {}
        self.t_reordering = Timer(self.settings.reordering)

    def submit(self, packet):
        """5.2.1. Convention: it takes its COUNT at once, so discarding it leaves a gap (5.3)."""
        packet.count, self.tx_next = self.tx_next, self.tx_next + 1
        self.device.expect_data()
        self.device.sender.queue.append(packet)

    def discard(self):
        """5.3, and TS 38.322, 5.4: RLC drops only a packet of which it has sent nothing.

        Convention: a packet can still be sent at the very moment that its timer ends.
        """
        sender, tick = self.device.sender, self.cell.tick
        for packet in sender.untouched:
            if tick - packet.tick + packet.early > self.settings.discard + ROUNDING:
                self.cell.seen["discards"] += 1
                sender.queue.remove(packet)
                self.cell.lose(self.device, packet, "discarded", tick)

    def receive(self, packet):
        """5.2.2.1, up to the timer."""
        if not self.settings.reordering:
            self.device.deliver(packet)
        elif packet.count < self.rx_deliv:
            self.cell.seen["packets too late to reorder"] += 1
            self.device.discard_received(packet)
        else:
            self.stored[packet.count] = packet
            self.rx_next = max(self.rx_next, packet.count + 1)
            self.deliver_from(self.rx_deliv)

    def watch_gap(self):
        """The rest of 5.2.2.1."""
        if self.t_reordering.running and self.rx_deliv >= self.rx_reord:
            self.cell.seen["gaps filled in time"] += 1
            self.t_reordering.stop()
        if not self.t_reordering.running and self.rx_deliv < self.rx_next:
            self.rx_reord = self.rx_next
            self.t_reordering.start(self.cell.tick)

    def check_reordering(self):
        """5.2.2.2."""
        if self.t_reordering.expires(self.cell.tick):
            self.cell.seen["reordering expiries"] += 1
            for count in sorted(count for count in self.stored if count < self.rx_reord):
                self.device.deliver(self.stored.pop(count))
            self.deliver_from(self.rx_reord)
            self.watch_gap()

    def deliver_from(self, count):
        while count in self.stored:
            self.device.deliver(self.stored.pop(count))
            count += 1
        self.rx_deliv = count
