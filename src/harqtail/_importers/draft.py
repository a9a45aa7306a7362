"""A scenario in the making: each key with a note on where its value came from."""

from dataclasses import dataclass, field
from typing import Any

from harqtail._importers.config import Value


@dataclass
class Draft:
    """Keys, their notes, and the warnings so far."""

    direction: str
    warnings: list[str]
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

    def take_lead(self, found: Value | None, name: str, default: int) -> None:
        """A gNB prepares its downlink some slots ahead, so it cannot answer any sooner."""
        self.take("gnb_lead_slots", found, name, default, 100)

    def take_satellite(self, offset: Value | None) -> None:
        """K_offset is in ms, and covers the round trip."""
        if offset and (round_trip_ms := offset.number(0, 1023)):
            note = f"read from {offset}: half of {round_trip_ms:g} ms"
            self.set("propagation_ms", round_trip_ms / 2, note)
