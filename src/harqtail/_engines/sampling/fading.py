"""Jakes fading that is exactly Gaussian, can be read at any tick, and costs nothing while idle.

An antenna's scattered gain is a sum of 48 fixed sinusoids with independent complex Gaussian
coefficients, so it is Gaussian however deep the fade. Their frequencies are the nodes of a
quadrature rule for J0. A *bank* of coefficients lasts 24 Doppler periods under a sine window and
overlaps half with the next, which keeps the power constant and makes the process ergodic. The
window lets the autocorrelation die out sooner than J0: the two differ by under 0.01 up to a lag of
three periods, and by at most 0.1 further out, where J0 itself is about that small.

A bank depends only on the seed and its number, and on the *anchors*: ticks at which a rare-event
run pulls the gain towards a fade.
"""

import math
from typing import NamedTuple

import numpy as np

from harqtail._engines.sampling.compiled import routine, summing
from harqtail._engines.sampling.draws import Stream, bits, gaussian, scrambled
from harqtail._engines.sampling.fields import NEVER, Array, Bits, Table, Tick, table

WAVES = 48
MOST_ANCHORS = 64
_PERIODS, _ROWS, _KEPT = 12, 1536, 64


class Fading(Stream):
    """A channel's constants, and the stream of the bank that is being drawn."""

    seed: Bits
    """Of this realisation."""
    half_life: Tick
    """From one bank to the next."""
    anchors: int
    """How many there are."""
    rows_per_tick: float
    """Of ``Channel.waves``."""
    neighbours: float
    """The correlation of two of its rows that follow each other."""
    fixed: float
    """An amplitude, scaled so that a squared gain is an SNR."""
    scattered: float
    """Likewise."""


class Channel(NamedTuple):
    """One realisation of the fading.

    Attributes
    ----------
    waves
        The windowed sinusoids over a bank's life, by time and wave.
    banks, numbers
        Recent banks (by slot, antenna, real or imaginary part, and wave) and which they are.
    shapes, shape_banks
        For each tick being read, the values of the waves of its two banks, and the number of the
        later bank.
    pulled, pulled_banks, pulls
        The same for each anchor; and by anchor and antenna, how much of its shape the banks gain.
    """

    rules: Table[Fading]
    waves: Array
    banks: Array
    numbers: Array
    shapes: Array
    shape_banks: Array
    pulled: Array
    pulled_banks: Array
    pulls: Array


def new_channel(
    doppler: float, mean_snr: float, k_factor: float, antennas: int, kept: int = _KEPT
) -> Channel:
    """Set up fading with ``doppler`` cycles per tick. ``renew`` chooses the realisation."""
    half_life = max(round(_PERIODS / doppler), 1)
    rows = min(2 * half_life, _ROWS)
    life = np.arange(rows + 2)[:, None] / rows
    nodes = np.cos(np.pi * (np.arange(WAVES // 2) + 0.5) / WAVES)
    angles = 2 * np.pi * doppler * 2 * half_life * life * nodes
    waves = np.hstack([np.cos(angles), np.sin(angles)]) * np.sin(np.pi * life) / len(nodes) ** 0.5
    rules = table(
        Fading,
        1,
        half_life=half_life,
        rows_per_tick=rows / (2 * half_life),
        neighbours=waves[0] @ waves[1] + waves[rows // 2] @ waves[rows // 2 + 1],
        fixed=math.sqrt(mean_snr * k_factor / (1 + k_factor)),
        scattered=math.sqrt(mean_snr / (1 + k_factor)),
    )
    return Channel(
        rules,
        waves,
        np.zeros((kept, antennas, 2, WAVES)),
        np.full(kept, NEVER),
        np.zeros((MOST_ANCHORS, 2, WAVES)),
        np.zeros(MOST_ANCHORS, np.int64),
        np.zeros((MOST_ANCHORS, 2, WAVES)),
        np.zeros(MOST_ANCHORS, np.int64),
        np.zeros((MOST_ANCHORS, antennas), np.complex128),
    )


@routine
def locate(channel: Channel, tick: int, place: int) -> None:
    """Put a tick's shape in ``shapes[place]``: interpolated, and scaled back to unit power."""
    rules, waves = channel.rules[0], channel.waves
    channel.shape_banks[place] = tick // rules.half_life
    position = tick % rules.half_life * rules.rows_per_tick
    row = int(position)
    after = position - row
    scale = 1 / math.sqrt(1 - 2 * after * (1 - after) * (1 - rules.neighbours))
    for age in range(2):
        for wave in range(WAVES):
            value = (1 - after) * waves[row, wave] + after * waves[row + 1, wave]
            channel.shapes[place, age, wave] = value * scale
        row += len(waves) // 2 - 1


@routine
def _pull(channel: Channel, slot: int) -> None:
    """Add the anchors' pulls to a kept bank."""
    for anchor in range(channel.rules[0].anchors):
        age = channel.pulled_banks[anchor] - channel.numbers[slot]
        if 0 <= age < 2:
            for antenna in range(channel.banks.shape[1]):
                amount = channel.pulls[anchor, antenna]
                for wave in range(WAVES):
                    shape = channel.pulled[anchor, age, wave]
                    channel.banks[slot, antenna, 0, wave] += amount.real * shape
                    channel.banks[slot, antenna, 1, wave] += amount.imag * shape


@routine
def renew(channel: Channel, stream: Stream) -> None:
    """Begin a new, independent realisation, with no anchors."""
    channel.rules[0].seed, channel.rules[0].anchors = bits(stream), 0
    for slot in range(len(channel.numbers)):
        channel.numbers[slot] = NEVER


@routine
def hold(channel: Channel, anchors: int) -> None:
    """Make anchors of the ticks being read, whose ``pulls`` are set."""
    channel.rules[0].anchors = anchors
    for anchor in range(anchors):
        channel.pulled_banks[anchor] = channel.shape_banks[anchor]
        for age in range(2):
            for wave in range(WAVES):
                channel.pulled[anchor, age, wave] = channel.shapes[anchor, age, wave]
    for slot in range(len(channel.numbers)):
        _pull(channel, slot)


@routine
def _bank(channel: Channel, number: int) -> int:
    """The slot that holds a bank, which is drawn if it is not kept."""
    slot, rules = number & (len(channel.numbers) - 1), channel.rules[0]
    if channel.numbers[slot] != number:
        channel.numbers[slot] = number
        rules.random = scrambled(rules.seed, number)
        for antenna in range(channel.banks.shape[1]):
            for wave in range(WAVES):
                drawn = gaussian(rules)
                channel.banks[slot, antenna, 0, wave] = drawn.real
                channel.banks[slot, antenna, 1, wave] = drawn.imag
        _pull(channel, slot)
    return slot


@summing
def gain(channel: Channel, place: int, antenna: int) -> complex:
    """An antenna's gain at the tick in ``shapes[place]``."""
    later = _bank(channel, channel.shape_banks[place])
    earlier = _bank(channel, channel.shape_banks[place] - 1)
    banks, shapes, rules = channel.banks, channel.shapes, channel.rules[0]
    real = imaginary = 0.0
    for wave in range(WAVES):
        young, old = shapes[place, 0, wave], shapes[place, 1, wave]
        real += young * banks[later, antenna, 0, wave] + old * banks[earlier, antenna, 0, wave]
        imaginary += young * banks[later, antenna, 1, wave] + old * banks[earlier, antenna, 1, wave]
    return complex(rules.fixed + rules.scattered * real, rules.scattered * imaginary)
