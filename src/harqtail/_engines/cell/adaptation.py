"""Choosing a transport block's MCS and width.

A device's ``top_mcs`` is the highest that meets the error target at its mean SNR. If its power is
limited, that SNR falls as the grant widens. From there:

- An outer loop gives the SNR a ``boost``, which each first attempt raises or lowers. It settles
  around the SNR that the next higher MCS needs, so it starts there, and keeps its ``lean`` from
  that, in dB, from one episode to the next.
- OAI's window rule moves the MCS a step at a time, by the ``firsts`` and ``seconds`` among the
  attempts of each window.
"""

import math

from harqtail._engines.cell.model import OUTER_LOOP
from harqtail._engines.sampling.compiled import Array, Record, first_above, inlined, routine


@inlined
def snr_at(leg: Record, ue: Record, blocks: int) -> float:
    """The mean SNR of a branch, on so many resource blocks."""
    return float(ue.snr * min(leg.full_power_blocks / blocks, 1.0))


@inlined
def mcs_for(reals: Array, leg: Record, snr: float) -> int:
    """The MCS, counted from the leg's lowest, for a mean SNR."""
    return first_above(reals[leg.needed_snr : leg.needed_snr + leg.mcs_count], snr) - 1


@routine
def settle(reals: Array, leg: Record, ue: Record) -> None:
    """Set a UE's MCS from its SNR, and from the outer loop if there is one."""
    ue.boost = 1.0
    if leg.rule == OUTER_LOOP:
        higher = reals[leg.needed_snr + min(ue.top_mcs + 1, leg.mcs_count - 1)]
        centre = min(max(10 * math.log10(max(higher / ue.snr, 1e-9)), -leg.limit_db), leg.limit_db)
        offset = min(max(centre + ue.lean, -leg.limit_db), leg.limit_db)
        ue.lean, ue.boost = offset - centre, 10 ** (offset / 10)
    ue.mcs = mcs_for(reals, leg, ue.snr * ue.boost)


@inlined
def hear_first_attempt(reals: Array, leg: Record, ue: Record, failed: bool) -> None:
    """Move the outer loop, so that it stands still at the error target."""
    ue.lean += -leg.step_db * (1 - leg.target) / leg.target if failed else leg.step_db
    settle(reals, leg, ue)


@routine
def apply_window_rule(leg: Record, ue: Record, tick: int) -> None:
    """Step down after an idle window or with too many errors, and up with few."""
    if tick - ue.adapted_at >= leg.window:
        if ue.firsts:
            ue.error_estimate += 0.1 * (ue.seconds / ue.firsts - ue.error_estimate)
        if ue.error_estimate > 1.5 * leg.target or (ue.firsts <= 3 and ue.mcs > leg.idle_mcs):
            ue.mcs = max(ue.mcs - 1, 0)
        elif ue.error_estimate < 0.5 * leg.target and ue.firsts > 3:
            ue.mcs = min(ue.mcs + 1, ue.top_mcs)
        ue.adapted_at, ue.firsts, ue.seconds = tick, 0, 0


@inlined
def size_row(leg: Record, shape: int, mcs: int) -> int:
    """Where the bytes by resource blocks begin in ``Model.ints``; the coded bits follow them."""
    return int(leg.sizes + (shape * leg.mcs_count + mcs) * 2 * leg.width)


@routine
def choose(
    ints: Array, reals: Array, leg: Record, ue: Record, shape: int, size: int, least: int, most: int
) -> tuple[int, int]:
    """The fewest resource blocks, ``least`` to ``most``, that hold ``size`` bytes, and the MCS.

    If none do, it is the fewest that hold as much as any.
    """
    highest = min(ue.mcs, leg.first_mcs) if ue.asked and ue.wanted <= ue.granted else ue.mcs
    least, row = min(max(least, 1), most), size_row(leg, shape, highest)
    narrow = most if leg.mcs_count == 1 else min(most, leg.full_power_blocks)
    if least <= narrow:
        fitting = min(size, ints[row + narrow])
        blocks = least + first_above(ints[row + least : row + narrow], fitting - 1)
        best, best_mcs, held = blocks, highest, ints[row + blocks]
    else:
        best, best_mcs, held = least, 0, -1
    for blocks in range(max(narrow + 1, least), most + 1):
        if held >= size:
            break
        mcs = min(mcs_for(reals, leg, snr_at(leg, ue, blocks) * ue.boost), highest)
        if ints[size_row(leg, shape, mcs) + blocks] > held:
            best, best_mcs, held = blocks, mcs, ints[size_row(leg, shape, mcs) + blocks]
    return best, best_mcs
