"""Finding the HARQ states worth keeping at each occasion."""

import numpy as np

from harqtail._engines.exact.budget import (
    CALL_WORK,
    MOST_ENTRIES,
    MOST_STATES,
    MOST_WORK,
    OutOfReachError,
    require,
)
from harqtail._engines.exact.cycles import Cycle
from harqtail._engines.exact.register import OVERFLOW, Codes, Register
from harqtail._engines.exact.tables import Masses, Tables

_SCOUTED_LEVELS = 16
_WORK_PER_STATE = 600


def distinct(*lists: Codes) -> Codes:
    """The sorted union of lists of codes, without the overflow code."""
    codes = np.sort(np.concatenate(lists))
    keep = codes != OVERFLOW
    keep[1:] &= codes[1:] != codes[:-1]
    return np.asarray(codes[keep])


def all_states(register: Register, most: int) -> list[Codes] | None:
    """Every state that some traffic can reach, or None if an occasion has more than ``most``."""
    stages = len(register.chain)
    if (
        not register.contended
        and not register.stalls
        and len(register) == 1
        and not register.bundled
    ):
        count = stages**register.lanes  # plain lanes
        return [np.arange(count)] if count <= 4 * most else None  # they take no finding
    empty = np.zeros(1, register.dtype)
    states = [empty[:0]] * len(register)
    occasion, fresh = 0, empty
    states[0] = fresh
    while len(fresh):
        reached = distinct(register.moves(occasion, fresh).target)
        occasion = (occasion + 1) % len(register)
        fresh = reached[~_among(reached, states[occasion])]
        states[occasion] = distinct(states[occasion], fresh)
        if len(states[occasion]) > most or sum(map(len, states[:64])) > 8 * most:
            return None
    return states


def likely_states(
    register: Register, cycle: Cycle, levels: int, least: float, patience: int
) -> list[Codes]:
    """The states that the link, started empty, visits with a probability of ``least`` or more.

    Only short queues are told apart, and the search ends once a stretch of steps, which is longer
    with more ``patience``, adds no states. What that leaves out is measured afterwards, on the
    stationary chain.
    """
    wide = register.dtype is object
    most, price = (MOST_STATES // 5, 10) if wide else (MOST_STATES, 1)
    crowded = OutOfReachError(f"its HARQ processes have more than {most:,} likely states")
    # The count is close if packets can come at random in every step, and else up to far too high.
    random = cycle.arrivals[cycle.laws].max(axis=1) < 1
    leeway = 1 if random.all() and not register.contended else 12
    if (
        random.any()
        and not register.bundled
        and _likely_count(register, cycle, least) > most * leeway
    ):
        raise crowded
    codes = empty = np.zeros(1, register.dtype)
    states = [empty] * len(register)
    values = np.zeros(
        (2, min(levels, _SCOUTED_LEVELS * min(patience, 2) + cycle.arrivals.shape[1]))
    )
    values[0, 0] = 1.0
    window = patience * max(len(cycle), 2 * register.step(register.lanes) + 1)
    known = work = step = 0
    tables = Tables([register.moves(0, codes)], [codes], register.block_packets)
    while True:
        here = slice(step % len(cycle), step % len(cycle) + 1)
        occasion = int(cycle.tables[here][0])
        if occasion >= 0:
            moves = register.moves(occasion, codes)
            codes = distinct(moves.target, empty)
            tables = Tables([moves], [codes], register.block_packets)
        masses = Masses(values, len(codes) + 1)
        tables.advance(masses, np.minimum(cycle.tables[here], 0), cycle.laws[here], cycle.arrivals)
        keep = masses.values.sum(axis=1) >= least
        keep[[0, -1]] = True
        values, codes = masses.values[keep], codes[keep[:-1]]
        if occasion >= 0:
            following = (occasion + 1) % len(register)
            states[following] = distinct(states[following], codes)
            if len(states[following]) > most:
                raise crowded
        work += len(codes) * _WORK_PER_STATE * price + 8 * CALL_WORK
        require(work, MOST_WORK, "operations or more to list its states")
        step += 1
        if step % window == 0:
            count = sum(map(len, states))
            require(count, MOST_ENTRIES / 10, "states or more")
            if count <= known * 1.002:
                return states
            known = count


def _likely_count(register: Register, cycle: Cycle, least: float) -> float:
    """How many states would be that likely if the lanes were independent."""
    starts = min(cycle.packets / register.occasion(len(cycle)), 1.0)
    stages = len(register.chain)
    visits = np.linalg.inv(np.eye(stages) - register.chain * (1 - 1e-9))[0] * starts
    chances = visits[visits > least] if register.stalls else visits[1:][visits[1:] > least]
    rarities = np.maximum(np.round(-4 * np.log(chances)), 0).astype(int)  # in quarters of a nat
    lane, counts = np.bincount(np.append(rarities, 0)), np.ones(1)
    for _ in range(register.lanes):
        counts = np.convolve(counts, lane)[: int(-4 * np.log(least))]
    if register.contended:  # bookings close ranks, so the gaps between them tell no states apart
        return float(counts.sum()) * (max(stages - 1, 1) / stages) ** register.lanes / 4
    return float(counts.sum())


def _among(codes: Codes, states: Codes) -> np.typing.NDArray[np.bool_]:
    return np.searchsorted(states, codes, side="right") > np.searchsorted(states, codes)
