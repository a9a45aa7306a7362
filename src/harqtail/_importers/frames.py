"""Duplex modes by band (TS 38.104, 5.2), and TDD patterns as letters (TS 38.213, 11.1)."""

from collections.abc import Sequence
from typing import NamedTuple

from harqtail._errors import ScenarioError
from harqtail._importers.config import Value
from harqtail._importers.draft import Draft
from harqtail._scenario.units import SYMBOLS_PER_SLOT

# fmt: off
_TDD_BANDS = {34, 38, 39, 40, 41, 46, 47, 48, 50, 51, 53, 54, 77, 78, 79, 90, 96, 101, 102, 104,
              *range(257, 264)}
_FDD_BANDS = {1, 2, 3, 5, 7, 8, 12, 13, 14, 18, 20, 24, 25, 26, 28, 30, 31, 65, 66, 70, 71, 72, 74,
              85, 91, 92, 93, 94, 100, 105, 106, 109, 254, 255, 256, 510, 511, 512}
# fmt: on
_TDD_MHZ = ((1880, 1920), (2010, 2025), (2300, 2400), (2496, 2620), (3300, 7125), (24_250, 71_000))


class Pattern(NamedTuple):
    """One period: downlink slots and symbols at its start, uplink symbols and slots at its end."""

    slots: int
    downlink_slots: int
    downlink_symbols: int
    uplink_slots: int
    uplink_symbols: int

    def symbols(self) -> tuple[int, int, int]:
        """The period's downlink, guard and uplink symbols; the guard is negative if they clash."""
        down = self.downlink_slots * SYMBOLS_PER_SLOT + self.downlink_symbols
        up = self.uplink_slots * SYMBOLS_PER_SLOT + self.uplink_symbols
        return down, self.slots * SYMBOLS_PER_SLOT - down - up, up


def band_is_tdd(band: Value, has_pattern: bool, draft: Draft) -> bool:
    """Whether a band is TDD. For one that is not known here, go by the file's TDD settings."""
    number = Value(band.text.lower().removeprefix("n"), band.key, band.file).whole(1, 1024)
    if number in _TDD_BANDS | _FDD_BANDS:
        return number in _TDD_BANDS
    draft.warnings.append(
        f"{band} is {number}, whose duplex mode is not known here. It was taken as "
        f"{'TDD' if has_pattern else 'FDD'}; set tdd_pattern yourself if that is wrong."
    )
    return has_pattern


def channel_is_tdd(arfcn: int) -> bool:
    """Whether a downlink channel number (TS 38.104, 5.4.2.1) lies in TDD spectrum."""
    if arfcn < 600_000:
        mhz = arfcn * 0.005
    elif arfcn < 2_016_667:
        mhz = 3000 + (arfcn - 600_000) * 0.015
    else:
        mhz = 24_250.08 + (arfcn - 2_016_667) * 0.06
    return any(low <= mhz < high for low, high in _TDD_MHZ)


def set_tdd(draft: Draft, patterns: Sequence[Pattern], origin: str, stretch: int = 1) -> None:
    """Set the pattern and its special slots. ``stretch`` is our slots to one of the patterns'."""
    symbols = ""
    for pattern in patterns:
        down, guard, up = (stretch * count for count in pattern.symbols())
        if guard < 0:
            raise ScenarioError(
                f"The TDD pattern ({origin}) does not fit its period of {pattern.slots} slots: it "
                f"has {pattern.downlink_slots} slots and {pattern.downlink_symbols} symbols down, "
                f"and {pattern.uplink_slots} slots and {pattern.uplink_symbols} symbols up."
            )
        symbols += "D" * down + "G" * guard + "U" * up
    if "D" not in symbols or "U" not in symbols:
        raise ScenarioError(f"The TDD pattern ({origin}) needs both downlink and uplink symbols.")
    slots = [symbols[i : i + SYMBOLS_PER_SLOT] for i in range(0, len(symbols), SYMBOLS_PER_SLOT)]
    letters = [slot[0] if set(slot) in ({"D"}, {"U"}) else "S" for slot in slots]
    special = [
        ":".join(str(slot.count(kind)) for kind in "DGU")
        for slot, letter in zip(slots, letters, strict=True)
        if letter == "S"
    ]
    draft.set("tdd_pattern", "".join(letters), origin)
    if special:
        draft.set(
            "special_slot", ",".join(special[: 1 if len(set(special)) == 1 else None]), origin
        )
