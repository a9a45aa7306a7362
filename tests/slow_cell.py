"""A cell, tick after tick and rule by rule: slow, obvious, and only for tests.

It shares with the simulator the ``Cell``, the packets' arrivals, and each device's seed and SNR.
It has no events, heaps or pools: at every tick it looks at every device.
"""

import math
from dataclasses import dataclass, field

from harqtail._cell import Configured, GrantLoop

MASK, STRIDE = 2**64 - 1, 0x9E3779B97F4A7C15
DELIVERED, OUT_OF_ATTEMPTS, OVERFLOW, FEEDBACK_ERROR = range(4)


def mixed(value):
    """SplitMix64's output function."""
    value &= MASK
    value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9 & MASK
    value = (value ^ value >> 27) * 0x94D049BB133111EB & MASK
    return value ^ value >> 31


def share(bits):
    return (bits >> 11) / 2**53


@dataclass(eq=False)
class Packet:
    number: int
    size: int
    tick: int
    due: float
    unsent: int
    in_flight: int = 0
    end: int = DELIVERED


@dataclass(eq=False)
class Block:
    size: int
    elements: int
    coded: int
    width: int
    random: int
    parts: list | None = None
    report: int | None = None
    filled_at: int = 0
    attempts: int = 0
    heard: int = 0
    decoded: bool = False
    again: bool = False
    feedback_at: int | None = None
    order: int = 0
    snrs: list = field(default_factory=list)
    undecoded: float = 1.0

    def draw(self):
        self.random += STRIDE
        return share(mixed(self.random))


@dataclass(eq=False)
class Device:
    """One direction of a device."""

    flow: object
    leg: object
    index: int
    offset: int
    seed: int
    snr: float
    last_grant: int
    served: int
    coming: list
    reply_to: "Device | None" = None
    queue: list = field(default_factory=list)
    blocks: list = field(default_factory=list)
    made: int = 0
    on_air_until: int = -1
    average: float = 0.0
    rank: float | None = None
    asked: bool = False
    wanted: int = 0
    granted: int = 0
    report_now: bool = False
    reported_at: int = -1
    periodic_at: int = -1
    report_timer: int | None = None
    idle_at: int | None = None
    asking: dict | None = None
    requests: list = field(default_factory=list)
    reports: list = field(default_factory=list)

    @property
    def loop(self):
        return self.leg.access if isinstance(self.leg.access, GrantLoop) else None

    @property
    def owned(self):
        return self.leg.access if isinstance(self.leg.access, Configured) else None

    @property
    def unsent(self):
        return sum(packet.unsent for packet in self.queue)

    @property
    def has_process(self):
        return len(self.blocks) < (self.leg.harq.processes or math.inf)

    @property
    def has_demand(self):
        return (self.asked or self.wanted > self.granted) if self.loop else bool(self.queue)


class SlowCell:
    """``ended`` maps (device, packet number) to the packet's end and, if delivered, its tick."""

    def __init__(self, cell, devices, began):
        self.cell, self.devices, self.began, self.tick = cell, devices, began, began
        self.ended, self.sent = {}, 0
        self.booked = {}  # the resource blocks in use, by direction and occasion
        self.fullest = {"blocks": 0.0, "grants": 0.0}
        self.bytes = {"joined": 0, "ended": 0}
        for device in devices:
            if device.loop and device.loop.idle:
                device.idle_at = device.last_grant + device.loop.idle

    def run(self, until):
        while self.tick < until:
            for device in self.devices:
                self.take_effect(device)
                self.join(device)
                self.line_up(device)
                self.request(device)
            for direction, carrier in self.cell.carriers.items():
                starts = carrier.start.tolist()
                is_occasion = self.tick % carrier.period in starts
                users = [device for device in self.devices if device.leg.direction == direction]
                if is_occasion:
                    self.phase = starts.index(self.tick % carrier.period)
                    self.occasion = self.tick // carrier.period * len(starts) + self.phase
                    self.schedule(carrier, direction, users)
                if is_occasion or self.tick % carrier.slot == 0:
                    for device in users:
                        self.trim(device)
            self.tick += 1

    def take_effect(self, device):
        for block in [block for block in device.blocks if block.feedback_at == self.tick]:
            block.feedback_at = None
            if not block.again:
                device.blocks.remove(block)
        self.line_up(device)
        for due, filled_at, value in device.reports:
            if due == self.tick and filled_at > device.reported_at:
                device.reported_at, device.wanted = filled_at, value
        for due, sent_at, asking in device.requests:
            if due == self.tick and sent_at < asking["granted_at"]:
                lost = share(mixed(~device.seed + sent_at * STRIDE)) < device.loop.loss
                device.asked |= not lost
        if device.report_timer == self.tick and device.queue:
            self.call_for_report(device)
        if device.idle_at == self.tick:
            device.asked, device.idle_at = True, self.tick + device.loop.idle
        device.reports = [report for report in device.reports if report[0] > self.tick]
        device.requests = [request for request in device.requests if request[0] > self.tick]
        self.line_up(device)

    def call_for_report(self, device):
        device.report_now = True
        device.asking = device.asking or {"from": self.tick, "granted_at": math.inf}

    def join(self, device):
        while device.coming and device.coming[0].tick <= self.tick:
            if device.loop and not device.queue:
                self.call_for_report(device)
            device.queue.append(device.coming.pop(0))
            self.bytes["joined"] += device.queue[-1].size

    def request(self, device):
        loop, asking = device.loop, device.asking
        if asking and self.tick >= asking["from"] and self.tick % loop.period == device.offset:
            answered = device.leg.clock.answered
            if (delay := answered[self.tick % len(answered)]) >= 0:
                device.requests.append((self.tick + delay, self.tick, asking))
                asking["from"] = self.tick + loop.prohibit

    def line_up(self, device):
        """A device's place in the line is settled when it joins it."""
        if device.rank is not None or not (device.has_demand and device.has_process):
            return
        scheduler = self.cell.carriers[device.leg.direction].scheduler
        rate = device.leg.sizes.payload[0, self.mcs(device, 1), -1]
        device.rank = {
            "round-robin": 0,
            "priority": device.leg.priority,
            "proportional-fair": (math.log(device.average) if device.average else -1e9)
            - math.log(rate),
            "earliest-deadline": device.queue[0].due
            if device.queue
            else self.tick - self.began + device.flow.deadline,
        }[scheduler]

    def trim(self, device):
        while len(device.queue) > (
            device.leg.queue_limit if device.leg.queue_limit is not None else math.inf
        ):
            packet = device.queue.pop()
            packet.unsent, packet.end = 0, packet.end or OVERFLOW
            self.maybe_end(device, packet, None)

    def free(self, carrier, direction, copies):
        return min(
            carrier.blocks
            - carrier.reserved[occasion % len(carrier.reserved)]
            - self.booked.get((direction, occasion), 0)
            for occasion in range(self.occasion, self.occasion + copies)
        )

    def start_of(self, carrier, occasion):
        periods, phase = divmod(occasion, len(carrier.start))
        return periods * carrier.period + carrier.start[phase]

    def schedule(self, carrier, direction, users):
        shape, served = carrier.shape[self.phase], 0
        for device in users:
            if device.owned and self.tick % device.owned.period == device.offset:
                self.use_own_grant(device, shape)
        waiting = [
            (block, device)
            for device in users
            for block in device.blocks
            if block.feedback_at is None and not (device.owned and device.owned.shared)
        ]
        for block, device in sorted(waiting, key=lambda pair: pair[0].order):
            copies = device.leg.harq.copies
            width = math.ceil(block.elements / device.leg.sizes.elements[shape])
            near = range(self.occasion - copies + 1, self.occasion + copies)
            clashes = device.owned and any(
                self.start_of(carrier, occasion) % device.owned.period == device.offset
                for occasion in near
            )
            fits = width <= self.free(carrier, direction, copies) and not clashes
            if served < carrier.grants and device.on_air_until <= self.tick and fits:
                block.width, served = width, served + 1
                self.send(device, block, scheduled=True)
        ready = [device for device in users if device.rank is not None and not device.owned]
        for device in sorted(ready, key=lambda device: (device.rank, device.served)):
            if served == carrier.grants or not self.free(carrier, direction, 1):
                break
            free = self.free(carrier, direction, device.leg.harq.copies)
            if device.on_air_until <= self.tick and free and device.has_demand:
                self.grant(device, shape, min(free, device.leg.most_blocks))
                served += 1
            device.rank = None
            self.line_up(device)
        used = 1 - self.free(carrier, direction, 1) / carrier.blocks
        self.fullest["blocks"] = max(self.fullest["blocks"], used)
        self.fullest["grants"] = max(self.fullest["grants"], served / carrier.grants)

    def use_own_grant(self, device, shape):
        waiting = [block for block in device.blocks if block.feedback_at is None]
        if device.on_air_until > self.tick:
            return
        if waiting and device.owned.shared:
            self.send(device, min(waiting, key=lambda block: block.order), scheduled=False)
        elif device.queue and device.has_process:
            self.send(device, self.new_block(device, shape, device.owned.blocks), scheduled=False)

    def snr(self, device, width):
        return device.snr * min((device.leg.radio.full_power_blocks or width) / width, 1)

    def mcs(self, device, width):
        return sum(needed <= self.snr(device, width) for needed in device.leg.sizes.needed_snr) - 1

    def grant(self, device, shape, most):
        leg, loop, least = device.leg, device.loop, 1
        size = device.unsent + leg.header * len(device.queue)
        if loop:
            known = device.wanted - device.granted
            size = known + leg.header + loop.report_bytes if known > 0 else 0
            if device.asked:
                size, least = max(size, loop.first_bytes), max(loop.first_blocks, 1)
        held = {
            width: min(leg.sizes.payload[shape, self.mcs(device, width), width], size)
            for width in range(min(least, most), most + 1)
        }
        block = self.new_block(device, shape, max(held, key=held.get))
        if loop:
            device.asked = False
            device.granted += max(block.size - leg.header - loop.report_bytes, 0)
            device.idle_at = self.tick + loop.idle if loop.idle else None
        self.send(device, block, scheduled=True)
        device.served = self.sent
        device.average += block.size / 0.99 ** ((self.tick - self.began) / 14)

    def new_block(self, device, shape, width):
        sizes, place = device.leg.sizes, (shape, self.mcs(device, width), width)
        random = mixed(device.seed + device.made * STRIDE)
        elements = int(sizes.elements[shape]) * width
        block = Block(int(sizes.payload[place]), elements, int(sizes.coded[place]), width, random)
        device.blocks.append(block)
        device.made += 1
        return block

    def send(self, device, block, scheduled):
        leg, harq = device.leg, device.leg.harq
        origin = self.tick - self.tick % self.cell.carriers[leg.direction].period
        end = device.on_air_until = origin + leg.clock.end[self.phase]
        self.sent += 1
        block.attempts, block.order = block.attempts + 1, self.sent
        for occasion in range(self.occasion, self.occasion + harq.copies) if scheduled else ():
            key = leg.direction, occasion
            self.booked[key] = self.booked.get(key, 0) + block.width
        missed = scheduled and harq.grant_loss and block.draw() < harq.grant_loss
        if block.parts is None and not (missed and device.loop):
            self.fill(device, block, origin)
        decoded_now = False
        if not missed and not block.decoded:
            block.heard += 1
            chance = self.failure_chance(device, block)
            block.decoded = decoded_now = block.draw() >= chance
        chance = harq.ack_to_nack if block.decoded else harq.nack_to_ack
        misread = chance > 0 and block.draw() < chance
        last = block.attempts == harq.max_attempts
        block.again = block.decoded == misread and not last
        block.feedback_at = origin + leg.clock.feedback[self.phase]
        if decoded_now and block.report is not None:
            due = origin + leg.clock.report[self.phase]
            device.reports.append((due, block.filled_at, block.report))
        if decoded_now or not (block.decoded or block.again):
            fate = DELIVERED if decoded_now else OUT_OF_ATTEMPTS if last else FEEDBACK_ERROR
            for packet in block.parts or ():
                packet.in_flight -= 1
                packet.end = packet.end or fate
                self.maybe_end(device, packet, end)

    def failure_chance(self, device, block):
        radio = device.leg.radio
        if radio.rates:
            return radio.rates[min(block.heard, len(radio.rates)) - 1]
        fresh = [
            self.snr(device, block.width)
            * sum(-math.log(1 - block.draw()) for _ in range(radio.branches))
            for _ in range(device.leg.harq.copies)
        ]

        def undecoded(snrs):
            margin = sum(math.log2(1 + snr) for snr in snrs) - block.coded / block.elements
            variance = sum(1 - (1 + snr) ** -2 for snr in snrs) * math.log2(math.e) ** 2
            return math.erfc(margin * math.sqrt(block.elements / variance / 2)) / 2

        if radio.combining == "arq":
            return math.prod(undecoded([snr]) for snr in fresh)
        block.snrs += fresh
        before = block.undecoded
        now = undecoded(block.snrs if radio.combining == "ir" else [sum(block.snrs)])
        block.undecoded = min(now, before)
        return block.undecoded / before

    def fill(self, device, block, origin):
        leg, loop, room = device.leg, device.loop, block.size
        block.parts, block.filled_at, reports = [], self.tick, False
        if loop and (device.report_now or self.tick >= device.periodic_at):
            everything = device.unsent + leg.header * len(device.queue)
            reports = not everything <= room < everything + loop.report_bytes
            room -= loop.report_bytes * reports
        while device.queue and room > leg.header:
            packet = device.queue[0]
            taken = min(packet.unsent, room - leg.header)
            packet.unsent, room = packet.unsent - taken, room - leg.header - taken
            packet.in_flight += 1
            block.parts.append(packet)
            if not packet.unsent:
                device.queue.pop(0)
        if not loop:
            return
        if reports or room >= loop.report_bytes:
            level = next((x for x in loop.levels if x >= device.unsent), loop.levels[-1])
            block.report, device.periodic_at = (
                device.granted + level,
                self.tick + loop.report_period,
            )
        device.report_now, device.report_timer = False, self.tick + loop.report_again
        if device.asking:
            device.asking["granted_at"] = origin + leg.clock.announced[self.phase]
            device.asking = None

    def maybe_end(self, device, packet, end):
        if packet.unsent or packet.in_flight:
            return
        self.bytes["ended"] += packet.size
        self.ended[device.index, packet.number] = packet.end, None if packet.end else end
        if (back := device.reply_to) and not packet.end:
            later = device.leg.clock.latency + device.flow.turnaround + back.leg.clock.lead
            size = device.flow.reply_size or packet.size
            back.coming.append(
                Packet(packet.number, size, end + math.ceil(later), packet.due, size)
            )
            back.coming.sort(key=lambda reply: (reply.tick, reply.number))
