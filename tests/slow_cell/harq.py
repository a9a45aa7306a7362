"""A transport block's attempts, and the channel that they cross."""

import math
from dataclasses import dataclass, field

from slow_cell.basics import STRIDE, mixed, share


@dataclass(eq=False)
class Block:
    """A transport block. The scheduler learns at ``feedback_at`` whether to send it ``again``."""

    size: int
    elements: int
    coded: int
    width: int
    random: int
    pdus: list | None = None
    status: object = None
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


class Harq:
    """Each of the ``blocks`` holds a process."""

    def __init__(self, device):
        self.device, self.cell, self.leg = device, device.cell, device.leg
        self.blocks, self.made, self.on_air_until = [], 0, -math.inf

    @property
    def has_process(self):
        return len(self.blocks) < (self.leg.harq.processes or math.inf)

    @property
    def on_air(self):
        return self.on_air_until > self.cell.tick

    @property
    def waiting(self):
        return [block for block in self.blocks if block.feedback_at is None]

    def hear_feedback(self):
        due = [block for block in self.blocks if block.feedback_at == self.cell.tick]
        for block in sorted(due, key=lambda block: block.order):
            block.feedback_at = None
            if block.attempts == 1:
                self.device.adaptation.hear_first_attempt(block.decoded)
            if not block.again:
                self.blocks.remove(block)
            if self.device.drx:
                self.device.drx.note_feedback(block)
            self.device.line_up()

    def new_block(self, shape, mcs, width):
        sizes, place = self.leg.sizes, (shape, mcs, width)
        random = mixed(self.device.seed + self.made * STRIDE)
        elements = int(sizes.elements[shape]) * width
        block = Block(int(sizes.payload[place]), elements, int(sizes.coded[place]), width, random)
        self.blocks.append(block)
        self.made += 1
        self.cell.seen["attempts without a process"] += self.leg.harq.processes is None
        return block

    def send(self, block, occasion, scheduled):
        """Make an attempt, by a grant if ``scheduled``, and else in a configured grant."""
        device, harq, clock = self.device, self.leg.harq, self.leg.clock
        end = self.on_air_until = occasion.when(clock.end)
        self.cell.sent += 1
        block.attempts, block.order = block.attempts + 1, self.cell.sent
        device.adaptation.count(block.attempts)
        missed = scheduled and harq.grant_loss and block.draw() < harq.grant_loss
        if scheduled and device.drx:
            device.drx.note_grant(occasion, block, missed)
        if block.pdus is None and not (missed and device.grants):
            device.fill(block, occasion)
        decoded_now = False
        if not missed and not block.decoded:
            block.heard += 1
            chance = self.failure_chance(block)
            block.decoded = decoded_now = block.draw() >= chance
        chance = harq.ack_to_nack if block.decoded else harq.nack_to_ack
        misread = chance > 0 and block.draw() < chance
        last = block.attempts == harq.max_attempts
        block.again = block.decoded == misread and not last
        block.feedback_at = occasion.when(clock.feedback)
        if decoded_now:
            device.on_the_way.append((end, block))
            if block.report is not None:
                device.grants.reports.append((occasion.when(clock.report), block))
        elif not (block.decoded or block.again or self.leg.rlc.acknowledged):
            self.give_up(block, "out of attempts" if last else "feedback error")

    def give_up(self, block, cause):
        """Convention: the loss dates from the attempt's end if the receiver has a timer."""
        timed = self.leg.rlc.reassembly is not None or self.leg.rlc.reordering
        tick = self.on_air_until if timed else self.cell.tick
        for pdu in block.pdus or ():
            self.cell.lose(self.device, pdu.packet, cause, tick, first=True)

    def failure_chance(self, block):
        radio = self.leg.radio
        if radio.rates:
            return radio.rates[min(block.heard, len(radio.rates)) - 1]
        fresh = [
            self.device.snr_on(block.width)
            * sum(-math.log(1 - block.draw()) for _ in range(radio.branches))
            for _ in range(self.leg.harq.copies)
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
