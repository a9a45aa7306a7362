"""The ticks at which a rare-event run may put a fade, and the channel's covariance between them.

*Own* anchors are where the tagged blocks' attempts would fall after a given wait. *Rivals* are
the first attempts of earlier blocks whose retransmissions would cause that wait.
"""

import math
from typing import NamedTuple

import numpy as np

from harqtail._engines.link.model import Model, later, retry_after
from harqtail._engines.link.records import Record, layout
from harqtail._engines.sampling.compiled import routine, summing
from harqtail._engines.sampling.fading import MOST_ANCHORS, WAVES, Channel, gain, locate
from harqtail._engines.sampling.fields import NEVER, Array
from harqtail._engines.tail import SLACK

SHAPE = layout(whole="wait attempts")
"""Own anchors for ``attempts`` attempts (0: all that are on time) after ``wait`` missed chances."""

FOUND = layout(whole="own all copies rivals group sent busy_since", real="kept chance")
"""How many anchors there are, the ``copies`` of one tagged block, and those of one rival.

Of very many own anchors only the share ``kept`` is used, evenly spread. Fading each of the
``rivals`` with ``chance`` makes about the wait that the shape needs. ``sent`` blocks go before
the first forced block, without a pause from tick ``busy_since`` on.
"""

SENDING = layout(whole="start phase")

EARLIER = 24
"""How many packets before the tagged ones, and how many of their blocks, are considered."""

MOST_COPIES = 2048
_MOST_OWN = 40


class Anchors(NamedTuple):
    """Working space: ticks of ``arrivals``, blocks' ``SENDING``, and then values by anchor."""

    found: Array
    arrivals: Array
    others: Array
    forced_blocks: Array
    ticks: Array
    gains: Array
    covariance: Array
    factor: Array
    solved: Array
    rivals: Array


def new_anchors(antennas: int, run_length: int) -> Anchors:
    """Room for the anchors of one sample."""
    return Anchors(
        np.zeros(1, FOUND),
        np.zeros(EARLIER + run_length, np.int64),
        np.zeros(EARLIER, SENDING),
        np.zeros(run_length, SENDING),
        np.zeros(MOST_COPIES * run_length + MOST_ANCHORS, np.int64),
        np.zeros((MOST_ANCHORS, antennas), np.complex128),
        np.zeros((MOST_ANCHORS, MOST_ANCHORS)),
        np.zeros((MOST_ANCHORS, MOST_ANCHORS)),
        np.zeros(MOST_ANCHORS, np.complex128),
        np.zeros(EARLIER),
    )


@routine
def _opening(model: Model, start: int, phase: int, skipped: int) -> tuple[int, int]:
    """The first step from this one on that opens, or one that comes some ``skipped`` ones later."""
    for turn in range(skipped + 1):
        start, phase = later(model, start, phase, min(turn, 1) * model.steps[phase].span)
        start, phase = later(model, start, phase, model.steps[phase].to_open)
    return start, phase


@routine
def _grant(model: Model, anchors: Anchors, start: int, phase: int) -> tuple[int, int, bool]:
    """When a packet that joins the queue in a step has a grant, and whether for all its blocks."""
    sent, others = anchors.found[0].sent, anchors.others
    for number in range(max(sent - len(others), 0), sent):
        other = others[number % len(others)]
        if other.start >= start:  # it reports the packet
            start, phase = later(
                model, other.start, other.phase, model.steps[other.phase].grant_delay
            )
            return start, phase, True
    start, phase = later(model, start, phase, model.steps[phase].to_ask)
    start, phase = later(model, start, phase, model.steps[phase].ask_delay)
    return start, phase, False


@routine
def schedule(model: Model, anchors: Anchors, forced_blocks: Array) -> None:
    """Work out when the forced blocks, and those before them, would leave if none ever failed."""
    rules, found = model.rules[0], anchors.found[0]
    start, phase, found.sent = -NEVER, 0, 0
    last, last_phase, room = 0, 0, 0  # the latest block, and how many more packets it can take
    for packet in range(len(anchors.arrivals)):
        arrival, tagged, granted = anchors.arrivals[packet], packet - EARLIER, True
        origin = arrival // rules.period * rules.period
        ready, ready_phase = later(model, origin, 0, model.step_at[arrival - origin])
        if room and ready <= last:
            room -= 1
            if tagged >= 0:
                anchors.forced_blocks[tagged].start, anchors.forced_blocks[tagged].phase = (
                    last,
                    last_phase,
                )
                found.sent -= tagged == 0
            continue
        if rules.dynamic:
            ready, ready_phase, granted = _grant(model, anchors, ready, ready_phase)
        if ready > start:
            start, phase = ready, ready_phase
            found.busy_since = start if tagged <= 0 else found.busy_since
        for segment in range(rules.segments):
            if segment == 1 and not granted:
                start, phase = later(
                    model, ready, ready_phase, model.steps[ready_phase].grant_delay
                )
            ready, ready_phase = start, phase = _opening(model, start, phase, 0)
            if tagged >= 0 and segment == forced_blocks[tagged]:
                anchors.forced_blocks[tagged].start, anchors.forced_blocks[tagged].phase = (
                    start,
                    phase,
                )
            elif tagged < 0 or (tagged == 0 and segment < forced_blocks[0]):
                other = anchors.others[found.sent % len(anchors.others)]
                other.start, other.phase = start, phase
                found.sent += 1
            last, last_phase, room = start, phase, rules.block_packets - 1
            start, phase = _opening(model, start, phase, 1)


@routine
def _add(copies: Array, ticks: Array, count: int, start: int) -> int:
    for offset in copies:
        if offset >= 0 and count < len(ticks):
            ticks[count] = start + offset
            count += 1
    return count


@routine
def _own(model: Model, copies: Array, anchors: Anchors, shape: Record) -> None:
    rules, found = model.rules[0], anchors.found[0]
    count, found.copies = 0, 1
    for tagged in range(len(anchors.forced_blocks)):
        forced, before = anchors.forced_blocks[tagged], count
        start, phase = _opening(model, forced.start, forced.phase, shape.wait)
        latest = anchors.arrivals[EARLIER + tagged] + rules.scale.deadline + SLACK
        for _ in range(shape.attempts or min(rules.max_attempts, MOST_ANCHORS)):
            step = model.steps[phase]
            if not shape.attempts and start + step.end - step.start > latest:
                break
            count = _add(copies[phase], anchors.ticks, count, start)
            start, phase = retry_after(model, start, phase)
        found.copies = min(max(found.copies, count - before), MOST_COPIES)
    found.own = min(count, _MOST_OWN)
    found.kept = max(found.own, 1) / max(count, 1)
    for anchor in range(found.own):
        anchors.ticks[anchor] = anchors.ticks[anchor * count // found.own]


@routine
def _rivals(model: Model, copies: Array, anchors: Anchors, wait: int) -> None:
    found, forced = anchors.found[0], anchors.forced_blocks[0]
    found.all, found.group, found.rivals = found.own, copies.shape[1], 0
    until = _opening(model, forced.start, forced.phase, wait)[0]
    since = found.busy_since - (until - forced.start) * (wait - 1) / max(wait, 1)
    for back in range(min(found.sent, len(anchors.others)) if wait else 0):
        other = anchors.others[(found.sent - 1 - back) % len(anchors.others)]
        room = found.all + found.group <= MOST_ANCHORS
        if room and since <= retry_after(model, other.start, other.phase)[0] < until:
            found.all = _add(copies[other.phase], anchors.ticks, found.all, other.start)
            found.rivals += 1
    found.chance = min(wait / max(found.rivals, 1), 0.8)


@summing
def place(model: Model, channel: Channel, anchors: Anchors, shape: Record) -> None:
    """Find a shape's anchors, their covariance, and their gains over the scattered amplitude."""
    _own(model, model.copies, anchors, shape)
    _rivals(model, model.copies, anchors, shape.wait)
    shapes, scale = channel.shapes, 1 / channel.rules[0].scattered
    for anchor in range(anchors.found[0].all):
        locate(channel, anchors.ticks[anchor], anchor)
        for antenna in range(anchors.gains.shape[1]):
            anchors.gains[anchor, antenna] = gain(channel, anchor, antenna) * scale
        for other in range(anchor + 1):
            apart, total = channel.shape_banks[anchor] - channel.shape_banks[other], 0.0
            for age in range(max(apart, 0), min(2 + apart, 2)):
                one, two = shapes[anchor, age], shapes[other, age - apart]
                for wave in range(WAVES):
                    total += one[wave] * two[wave]
            anchors.covariance[anchor, other] = anchors.covariance[other, anchor] = total


@routine
def factorise(anchors: Anchors, count: int, noise: float) -> float:
    """Cholesky's factor of the covariance plus noise; returns log det(1 + covariance / noise)."""
    factor, log_determinant = anchors.factor, 0.0
    for row in range(count):
        for column in range(row + 1):
            rest = anchors.covariance[row, column]
            for inner in range(column):
                rest -= factor[row, inner] * factor[column, inner]
            if column < row:
                factor[row, column] = rest / factor[column, column]
            else:
                factor[row, row] = math.sqrt(max(rest, 0.0) + noise)
                log_determinant += math.log1p(max(rest, 0.0) / noise)
    return log_determinant


@routine
def substitute(factor: Array, solved: Array, count: int, transposed: bool) -> None:
    """Multiply ``solved`` by the inverse of a Cholesky factor, or of its transpose."""
    for turn in range(count):
        row = count - 1 - turn if transposed else turn
        for inner in range(row + 1 if transposed else 0, count if transposed else row):
            solved[row] -= factor[max(row, inner), min(row, inner)] * solved[inner]
        solved[row] *= 1 / factor[row, row]
