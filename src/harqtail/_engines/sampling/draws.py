"""Random numbers from SplitMix64, whose whole state is 64 bits."""

import math

import numpy as np

from harqtail._engines.sampling.compiled import inlined
from harqtail._engines.sampling.fields import Bits, Fields

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


class Stream(Fields):
    """A stream of random numbers."""

    random: Bits
    """How far it has come."""


def seed_of(key: tuple[int, ...]) -> int:
    """64 bits that are unrelated to those of any other key."""
    return int(np.random.SeedSequence(key).generate_state(1, np.uint64)[0])


@inlined
def scrambled(seed: np.uint64, position: int) -> np.uint64:
    """The 64 bits at a position in a seed's stream."""
    value = seed + np.uint64(np.int64(position)) * _STRIDE
    value = (value ^ (value >> np.uint64(30))) * _FIRST
    value = (value ^ (value >> np.uint64(27))) * _SECOND
    return value ^ (value >> np.uint64(31))


@inlined
def bits(owner: Stream) -> np.uint64:
    """The next 64 bits of a stream."""
    owner.random += _STRIDE
    return scrambled(owner.random, 0)


@inlined
def uniform_of(value: np.uint64) -> float:
    """64 random bits as a uniform number in [0, 1)."""
    return float(np.int64(value >> np.uint64(11))) * 2.0**-53


@inlined
def spread_out(seed: np.uint64, job: int, position: int) -> float:
    """A uniform number for each job, such that those of successive jobs cover [0, 1) evenly."""
    return uniform_of(scrambled(seed, position) + np.uint64(job) * _STRIDE)  # the golden ratio


@inlined
def exponential_of(value: np.uint64) -> float:
    """64 random bits as an exponential number with mean 1."""
    return -math.log(1.0 - uniform_of(value))


@inlined
def uniform(owner: Stream) -> float:
    """A uniform number in [0, 1)."""
    return uniform_of(bits(owner))


@inlined
def exponential(owner: Stream) -> float:
    """An exponential number with mean 1."""
    return exponential_of(bits(owner))


@inlined
def gaussian(owner: Stream) -> complex:
    """A circular complex Gaussian number with mean power 1, by Marsaglia's polar method."""
    while True:
        real, imaginary = 2.0 * uniform(owner) - 1.0, 2.0 * uniform(owner) - 1.0
        square = real * real + imaginary * imaginary
        if 0.0 < square < 1.0:
            scale = math.sqrt(-math.log(square) / square)
            return complex(real * scale, imaginary * scale)


@inlined
def deviations_above(share: float) -> float:
    """How many standard deviations above its mean a Gaussian number is with this chance.

    A rational guess (Abramowitz and Stegun, 26.2.22) and two of Newton's steps on the logarithm
    keep the relative error of any tail below 1e-9.
    """
    tail = max(min(share, 1 - share), 1e-300)
    root = math.sqrt(-2 * math.log(tail))
    value = root - (2.30753 + 0.27061 * root) / (1 + root * (0.99229 + 0.04481 * root))
    for _ in range(2):
        above = 0.5 * math.erfc(value / math.sqrt(2))
        density = math.exp(-value * value / 2) / math.sqrt(2 * math.pi)
        value += math.log(above / tail) * above / density
    return value if share < 0.5 else -value
