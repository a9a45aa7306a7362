"""The slot model, one step after another and rule by rule: slow, obvious, and only for tests.

It shares nothing with the simulator but the ``Link``. It visits every step, draws each outcome
when the block is sent, and keeps every packet.
"""

import math
import random
from collections import deque
from dataclasses import dataclass, field
from itertools import islice

from harqtail._link import Bernoulli, Periodic, Poisson


@dataclass
class Packet:
    arrival: float
    unsent: int
    undelivered: int
    waits: dict = field(default_factory=lambda: {"grant": 0, "queue": 0, "stall": 0})
    alignment: float = 0.0
    delay: float = math.inf
    parts: dict | None = None


@dataclass
class Block:
    packets: list  # each with its waits as they were when the block was made
    first_air: int
    first_end: int
    attempts: int = 0
    decoded: bool = False


def arrival_times(arrivals, count, draw):
    if isinstance(arrivals, Periodic):
        period = float(arrivals.period)
        offset = draw.uniform(0, period) if arrivals.offset is None else float(arrivals.offset)
        moves = [draw.uniform(-arrivals.jitter, arrivals.jitter) for _ in range(count)]
        return sorted(offset + (i + 1) * period + move for i, move in enumerate(moves))
    times, now = [], 0
    while len(times) < count:
        if isinstance(arrivals, Poisson):
            now += draw.expovariate(arrivals.rate)
            times.append(now)
        elif isinstance(arrivals, Bernoulli):
            times += [now] * (draw.random() < arrivals.probability)
            now += arrivals.slot
        else:
            times += [now + tick for tick in arrivals.ticks]
            now += arrivals.length
    return times


class SlotSimulator:
    def __init__(self, link, seed):
        self.link, self.draw = link, random.Random(seed)
        self.queue, self.line, self.flight = deque(), deque(), deque()
        self.grants = []  # the step from which each is usable
        self.on_air_until = 0

    def run(self, count):
        """The packets in order of arrival, without the first and last twentieth."""
        link, table = self.link, self.link.timetable
        times = arrival_times(link.arrivals, count, self.draw)
        packets = [Packet(time, link.segments, link.segments) for time in times]
        coming, step = deque(packets), 0
        while coming or self.queue or self.line or self.flight:
            while self.flight and self.flight[0][0] <= step:
                _, block, again = self.flight.popleft()
                if again:
                    self.line.append(block)
            while coming and coming[0].arrival <= table.start_of(step) + 1e-7:
                packet = coming.popleft()
                packet.alignment = table.start_of(table.next_open(step)) - packet.arrival
                self.queue.append(packet)
            self.use(step)
            while link.queue_limit is not None and len(self.queue) > link.queue_limit:
                self.queue.pop()
            step += 1
        return packets[count // 20 : count - count // 20]

    def use(self, step):
        table, phase = self.link.timetable, step % len(self.link.timetable)
        granted = not table.requests or any(usable <= step for usable in self.grants)
        free = len(self.line) + len(self.flight) < (self.link.processes or math.inf)
        cause = "queue"
        if table.start_of(step) < self.on_air_until:
            pass
        elif table.retries[phase] and self.line:
            self.send(self.line.popleft(), step)
        elif table.opens[phase] and self.queue and granted and free:
            self.open(step)
        else:
            cause = "stall" if granted else "grant"
        if table.opens[phase]:
            for packet in self.queue:
                packet.waits[cause] += table.start_of(table.next_open(step + 1))
                packet.waits[cause] -= table.start_of(step)
        if table.requests and table.requests.asks[phase] and self.queue and not self.grants:
            self.grants.append(step + table.requests.ask_delay[phase])

    def open(self, step):
        table, room = self.link.timetable, self.link.block_packets
        end, packets = table.end_of(step), list(islice(self.queue, room))
        carried = [(packet, dict(packet.waits)) for packet in packets]
        self.send(Block(carried, end - table.start_of(step), end), step)
        for packet in packets:
            packet.unsent -= 1
            if not packet.unsent:
                self.queue.popleft()
        if table.requests:
            self.grants.remove(min(self.grants))
            lacking = math.ceil(sum(each.unsent for each in self.queue) / room) - len(self.grants)
            self.grants += [step + table.requests.delay[step % len(table)]] * lacking

    def send(self, block, step):
        link, table, errors = self.link, self.link.timetable, self.link.errors
        block.attempts += 1
        self.on_air_until = table.end_of(step)
        decodes = not block.decoded and self.draw.random() >= errors.rate(block.attempts)
        block.decoded |= decodes
        for packet, waits in block.packets if decodes else ():
            packet.undelivered -= 1
            if not packet.undelivered:
                packet.delay = table.end_of(step) + float(link.latency) - packet.arrival
                packet.parts = {
                    **waits,
                    "alignment": packet.alignment,
                    "retransmission": table.end_of(step) - block.first_end,
                    "processing": block.first_air + float(link.latency),
                }
        misread = self.draw.random() < (errors.ack_to_nack if block.decoded else errors.nack_to_ack)
        again = block.decoded == misread and block.attempts != link.max_attempts
        self.flight.append((step + table.feedback[step % len(table)], block, again))
