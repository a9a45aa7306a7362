"""The result of an import, and its scenario file."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from harqtail._errors import printable
from harqtail._scenario import toml
from harqtail._scenario.rules import MEASURED, TRAFFIC
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.schema import KEYS, describe_default
from harqtail._scenario.tables import DIRECTIONS, dotted
from harqtail._version import __version__

# What a user must still supply, unless one of the keys that settle it is set.
_NEEDS: tuple[tuple[tuple[str, ...], tuple[str, ...], str], ...] = (
    (("deadline_ms",), ("five_qi",), "your deadline"),
    (("max_violation",), ("five_qi",), "your target; plan needs it"),
    (("arrival_probability",), TRAFFIC, "or period_ms, rate_per_s or arrival_trace"),
    (("packet_bytes",), (), "one packet is taken to fit one block"),
    (("snr_db", "resource_blocks"), MEASURED, "or import a log too, for measured error rates"),
    (("scs_khz", "tdd_pattern"), ("scs_khz",), "or import the gNB's configuration too"),
)
_CELL_NEEDS = (
    *_NEEDS[:3],
    (("packet_bytes",), (), "the size of your IP packets"),
    (("devices",), (), "how many have this traffic"),
    (("snr_db",), (), "it sets the MCS, and without a log the error rates"),
)


@dataclass(frozen=True)
class Imported:
    """A scenario made from a user's files.

    Attributes
    ----------
    scenario
        Ready for `analyze`. Its traffic and deadline are placeholders unless they were given.
    attempts, failures
        The counts of each round in the scenario's direction, or a round trip's uplink; None without
        a log.
    warnings
        What was skipped, assumed or looks wrong.
    notes
        For each key, where its value came from.
    unused
        The configuration's settings of the cell, scheduler, RLC and radio that were not used.
    """

    scenario: Scenario
    attempts: tuple[int, ...] | None
    failures: tuple[int, ...] | None
    warnings: tuple[str, ...]
    notes: Mapping[str, str] = field(repr=False)
    unused: tuple[str, ...] = field(default=(), repr=False)

    @property
    def error_rates(self) -> tuple[float | None, ...] | None:
        """The share of each round that failed; None for a round that was never sent."""
        if self.attempts is None or self.failures is None:
            return None
        pairs = zip(self.failures, self.attempts, strict=True)
        return tuple(failed / sent if sent else None for failed, sent in pairs)

    def to_dict(self) -> dict[str, Any]:
        """What ``harqtail import --json`` prints."""
        counts = {key: getattr(self, key) for key in ("attempts", "failures", "error_rates")}
        return {
            "version": __version__,
            "scenario": self.scenario.to_dict(),
            **{key: None if value is None else list(value) for key, value in counts.items()},
            "notes": dict(self.notes),
            "unused": list(self.unused),
            "warnings": list(self.warnings),
        }

    def to_toml(self) -> str:
        """A scenario file whose comments give each value's origin, and what is still to supply."""
        given, direction = self.scenario.given, self.scenario.direction
        cell = self.scenario.bandwidth_mhz is not None
        other = "Set direction" if cell else "Import again"
        lines = [f"# Made by harqtail import, for the {direction}. {other} for another way."]
        for warning in self.warnings:
            lines += _comment(f"Warning: {warning}")
        group = ""
        for name, key in KEYS.items():
            if name in self.notes:
                lines += [""] * (key.group != group)
                group = key.group
                lines.append(_line(name, given, self.notes[name]))
        missing = [
            f"{f'# {name}: {describe_default(KEYS[name])}':<28}  # {advice}"
            for names, settled_by, advice in (_CELL_NEEDS if cell else _NEEDS)
            for name in names
            if not given.keys() & {name, *settled_by}
        ]
        if missing:
            lines += ["", "# Still to supply. Until you do, these defaults hold:", *missing]
        for way in DIRECTIONS:
            if keys := given.get(way):
                lines += ["", f"[{way}]"]
                lines += [_line(k, keys, self.notes.get(dotted(way, k), "given")) for k in keys]
        if self.unused:
            lines += ["", "# Seen in the configuration, and not used:"]
            lines += [line for group in _grouped(self.unused) for line in _comment(group)]
        return "\n".join(lines) + "\n"


def _grouped(names: tuple[str, ...]) -> list[str]:
    groups: dict[str, list[str]] = {}
    for name in names:
        group, _, own = name.rpartition(".")
        groups.setdefault(group or "top level", []).append(own)
    return [f"{group}: {', '.join(own)}" for group, own in groups.items()]


def _line(name: str, given: Mapping[str, Any], note: str) -> str:
    setting = toml.dumps({name: given[name]}) if name in given else f"# no {name}"
    return f"{setting.rstrip():<28}  # {printable(note)}"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(printable(text), 100, initial_indent="# ", subsequent_indent="#   ")
