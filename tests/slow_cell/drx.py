"""Connected DRX (TS 38.321, 5.7): when a device listens for grants."""

from harqtail._cell import UPLINK
from slow_cell.basics import Timer


class Drx:
    """One direction's view of a device's Active Time, which both directions share.

    Convention: the scheduler takes a device that it finds ``asleep`` out of its line. That lasts
    until the next on-duration, or until it learns of another reason to be active.
    """

    def __init__(self, device, first_index):
        self.device, self.cell, self.settings = device, device.cell, device.flow.drx
        # Convention: a round trip counts twice towards the offsets of later flows.
        self.start_offset = first_index * self.settings.spacing
        self.inactivity_starts, self.retransmission_timers = [], {}
        self.asleep, self.alarm, self.nudge = False, Timer(None), Timer(1)

    @property
    def both(self):
        return [self, self.device.peer.drx] if self.device.peer else [self]

    def grant_tick(self, occasion):
        return occasion.when(self.device.leg.clock.announced)

    def into_cycle(self, tick):
        return (tick - self.start_offset) % self.settings.cycle

    def hears(self, occasion, block=None):
        """Whether the grant for an occasion, for new data or for a block, is in the Active Time."""
        tick = self.grant_tick(occasion)
        reasons = {
            "the on-duration": self.into_cycle(tick) < self.settings.on,
            "the inactivity timer": any(drx.inactivity_runs(tick) for drx in self.both),
            "a pending request": any(drx.request_is_pending(tick) for drx in self.both),
            "a retransmission timer": self.awaits_retransmission(block),
        }
        if sum(reasons.values()) == 1:
            self.cell.seen[f"awake by {max(reasons, key=reasons.get)}"] += 1
        return any(reasons.values())

    def inactivity_runs(self, tick):
        reaches_back = self.cell.departures.inactivity_reaches_back
        return any(
            (reaches_back or start <= tick) and tick < start + self.settings.inactivity
            for start in self.inactivity_starts
        )

    def request_is_pending(self, tick):
        if not (grants := self.device.grants):
            return False
        if self.cell.departures.wakes_when_asked:
            return grants.requested
        return any(asking.first_sent <= tick < asking.reported_at for asking in grants.history)

    def awaits_retransmission(self, block):
        if self.settings.retransmission is None:
            return block is not None
        if self.cell.departures.wakes_for_one_block:
            return self.retransmission_timers.get(block, self.cell.tick) > self.cell.tick
        ends = [end for drx in self.both for end in drx.retransmission_timers.values()]
        return any(end > self.cell.tick for end in ends)

    def note_feedback(self, block):
        """Convention: the HARQ RTT timer ends when the scheduler can first send a block again."""
        is_uplink = self.device.leg.direction == UPLINK
        if self.settings.retransmission and (block.again or is_uplink):
            self.retransmission_timers[block] = self.cell.tick + self.settings.retransmission
            if not self.cell.departures.wakes_for_one_block:
                self.wake_both()

    def note_grant(self, occasion, block, missed):
        """Convention: the inactivity timer starts with the grant, which takes no time."""
        self.retransmission_timers.pop(block, None)
        if block.attempts == 1 and (not missed or self.cell.departures.missed_grant_wakes):
            self.inactivity_starts.append(self.grant_tick(occasion))
            self.wake_both()

    def wake_both(self):
        """Convention: the other direction learns of it a tick later."""
        self.asleep = False
        if self.device.peer and self.device.peer.drx.asleep:
            self.device.peer.drx.nudge.start(self.cell.tick)

    def sleep(self, occasion):
        self.cell.seen["sleeps"] += 1
        tick = self.grant_tick(occasion)
        self.asleep = True
        self.alarm.due = tick - self.into_cycle(tick) + self.settings.cycle

    def check_timers(self):
        for timer in (self.alarm, self.nudge):
            if timer.expires(self.cell.tick):
                self.asleep = False
