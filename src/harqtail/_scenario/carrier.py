"""The resource blocks of a carrier (TS 38.101-1 and -2, Table 5.3.2-1)."""

import math

from harqtail._errors import ScenarioError

_FR1_MHZ = (5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100)
_FR2_MHZ = (50, 100, 200, 400)


def _row(bandwidths: tuple[int, ...], *blocks: int) -> dict[float, int]:
    return dict(zip(bandwidths, blocks, strict=False))


_FR1 = {
    15: _row(_FR1_MHZ, 25, 52, 79, 106, 133, 160, 188, 216, 242, 270),
    30: _row(_FR1_MHZ, 11, 24, 38, 51, 65, 78, 92, 106, 119, 133, 162, 189, 217, 245, 273),
    60: _row(_FR1_MHZ[1:], 11, 18, 24, 31, 38, 44, 51, 58, 65, 79, 93, 107, 121, 135),
}
_FR2 = {60: _row(_FR2_MHZ, 66, 132, 264), 120: _row(_FR2_MHZ, 32, 66, 132, 264)}
_FR2_FROM_GHZ = 24


def bandwidths(scs_khz: int) -> list[float]:
    """The standard's bandwidths at a spacing, in MHz."""
    return sorted({*_FR1.get(scs_khz, {}), *_FR2.get(scs_khz, {})})


def bandwidth_of(blocks: int, scs_khz: int) -> tuple[float, bool]:
    """The narrowest bandwidth in MHz that holds some resource blocks, and whether they fill it.

    >>> bandwidth_of(106, 30), bandwidth_of(48, 30)
    ((40, True), (20, False))
    """
    known = _FR2.get(scs_khz, {}) | _FR1.get(scs_khz, {})
    wide = [mhz for mhz, held in known.items() if held >= blocks]
    mhz = min(wide, default=math.ceil(blocks * 12 * scs_khz / 1000))
    return mhz, known.get(mhz) == blocks


def carrier_blocks(
    bandwidth_mhz: float, scs_khz: int, given: int | None = None, carrier_ghz: float | None = None
) -> int:
    """The standard's resource blocks, or the ``given`` ones if they fit the bandwidth.

    At 60 kHz, which both frequency ranges have, the first counts unless the carrier says otherwise.

    >>> carrier_blocks(40, 30), carrier_blocks(100, 60), carrier_blocks(100, 60, carrier_ghz=28)
    (106, 135, 132)
    """
    if given:
        if (needed := given * 12 * scs_khz / 1000) > bandwidth_mhz:
            raise ScenarioError(
                f"cell_blocks = {given} take {needed:g} MHz at {scs_khz} kHz, which is more than "
                f"bandwidth_mhz = {bandwidth_mhz:g}.",
                "cell_blocks",
            )
        return given
    low, high = _FR1.get(scs_khz, {}), _FR2.get(scs_khz, {})
    known = low | high if (carrier_ghz or 0) >= _FR2_FROM_GHZ else high | low
    if bandwidth_mhz not in known:
        listed = f"{', '.join(map(str, sorted(known)))} MHz" if known else "none that we know"
        raise ScenarioError(
            f"bandwidth_mhz = {bandwidth_mhz:g} is not allowed at scs_khz = {scs_khz}: TS 38.101 "
            f"has {listed}. For any other, set cell_blocks.",
            "bandwidth_mhz",
        )
    return known[bandwidth_mhz]
