"""Choosing a transport block's MCS and width.

A device uses the highest MCS that meets the error target at its mean SNR, which is where an outer
loop settles. If its power is limited, that SNR falls as the grant widens.
"""

from harqtail._engines.sampling.compiled import Array, Record, first_above, inlined, routine


@inlined
def snr_at(leg: Record, ue: Record, blocks: int) -> float:
    """The mean SNR of a branch, on so many resource blocks."""
    return float(ue.snr * min(leg.full_power_blocks / blocks, 1.0))


@inlined
def mcs_for(reals: Array, leg: Record, snr: float) -> int:
    """The MCS, counted from the leg's lowest, for a mean SNR."""
    return first_above(reals[leg.needed_snr : leg.needed_snr + leg.mcs_count], snr) - 1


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
    least, row = min(max(least, 1), most), size_row(leg, shape, ue.mcs)
    narrow = most if leg.mcs_count == 1 else min(most, leg.full_power_blocks)
    if least <= narrow:
        fitting = min(size, ints[row + narrow])
        blocks = least + first_above(ints[row + least : row + narrow], fitting - 1)
        best, best_mcs, held = blocks, ue.mcs, ints[row + blocks]
    else:
        best, best_mcs, held = least, 0, -1
    for blocks in range(max(narrow + 1, least), most + 1):
        if held >= size:
            break
        mcs = mcs_for(reals, leg, snr_at(leg, ue, blocks))
        if ints[size_row(leg, shape, mcs) + blocks] > held:
            best, best_mcs, held = blocks, mcs, ints[size_row(leg, shape, mcs) + blocks]
    return best, best_mcs
