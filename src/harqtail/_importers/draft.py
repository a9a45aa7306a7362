"""A scenario in the making: each key with a note on where its value came from."""

import math
from dataclasses import dataclass, field
from typing import Any

from harqtail._importers.config import Value

LONGEST_MS = 1e5
"""Stands for a timer that never ends, where a key cannot be unset."""


@dataclass
class Draft:
    """Keys, their notes, and the warnings so far."""

    direction: str
    warnings: list[str]
    five_qi: int | None = None
    stack: str = ""
    keys: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)

    @property
    def uplink(self) -> bool:
        return self.direction == "uplink"

    def set(self, key: str, value: object, note: str) -> None:
        self.keys[key], self.notes[key] = value, note

    def origin(self, found: Value | None, name: str) -> str:
        """The note for a setting that was either found or left at the stack's default."""
        return f"read from {found}" if found else f"{self.stack} default for {name}"

    def take(self, key: str, found: Value | None, name: str, default: int, most: int) -> None:
        """Set a key to a whole-number setting, or to the stack's default for it."""
        least = int(key in ("max_attempts", "processes"))
        self.set(key, found.whole(least, most) if found else default, self.origin(found, name))

    def take_whole(self, key: str, found: Value | None, low: int, high: int) -> None:
        """Set a key to a whole-number setting, if the files have it."""
        if found:
            self.set(key, found.whole(low, high), f"read from {found}")

    def take_amount(self, key: str, found: Value | None, unit: str, endless: object) -> None:
        """The same for a timer or a count. If it is infinite, the key is ``endless``, or unset."""
        if found:
            value = endless if math.isinf(amount := found.amount(unit)) else amount
            if value is not None:
                self.set(key, value, f"read from {found}")

    def take_blind(self, found: Value | None) -> bool:
        """Switch HARQ feedback off, if a setting says so."""
        if not (found and found.on):
            return False
        self.set("harq_feedback", False, f"read from {found}")
        self.set("max_attempts", 1, f"read from {found}")
        self.set("processes", "unlimited", f"read from {found}: no process awaits feedback")
        return True

    def take_lead(self, found: Value | None, name: str, default: int) -> None:
        """A gNB prepares its downlink some slots ahead, so it cannot answer any sooner."""
        self.take("gnb_lead_slots", found, name, default, 100)

    def take_satellite(self, offset: Value | None) -> None:
        """K_offset is in ms, and covers the round trip."""
        if offset and (round_trip_ms := offset.number(0, 1023)):
            note = f"read from {offset}: half of {round_trip_ms:g} ms"
            self.set("propagation_ms", round_trip_ms / 2, note)
