"""Counts per HARQ round, as every log is reduced to, and the choice of direction and UE."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from harqtail._errors import ScenarioError, shown

DIRECTIONS = {"ul": "uplink", "uplink": "uplink", "dl": "downlink", "downlink": "downlink"}
MAX_ROUNDS = 64
IN_FLIGHT = 16
"""By how many blocks a UE's counts can be apart when they are cut off."""


@dataclass(frozen=True)
class Counts:
    """Transmissions and failures in each round."""

    attempts: tuple[int, ...] = ()
    failures: tuple[int, ...] = ()

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(added(self.attempts, other.attempts), added(self.failures, other.failures))


def added(first: Sequence[int], second: Sequence[int]) -> tuple[int, ...]:
    return tuple(a + b for a, b in zip_longest(first, second, fillvalue=0))


@dataclass
class Log:
    """What one file says about one direction.

    Attributes
    ----------
    counts
        By UE, named as the file names it.
    aliases
        Other names that a UE goes by.
    limit
        The most attempts that a block gets, if the file shows it.
    cumulative
        Whether a later file repeats these counts.
    all_rounds
        Whether the one count is of first attempts and retransmissions together.
    by_version
        Whether retransmissions were told by their redundancy version.
    blind
        Why the file may show no failure whatever happened, unless the configuration explains it.
    """

    name: str
    counts: dict[str, Counts] = field(default_factory=dict)
    aliases: dict[str, set[str]] = field(default_factory=dict)
    limit: int | None = None
    cumulative: bool = False
    all_rounds: bool = False
    by_version: bool = False
    blind: str = ""
    warnings: list[str] = field(default_factory=list)


def pooled(logs: Sequence[Log], ue: str | int | None, warnings: list[str]) -> tuple[Counts, str]:
    """The counts of one UE, or of all together, and whose they are in words."""
    by_ue: dict[str, Counts] = {}
    for log in logs:
        for label, counts in log.counts.items():
            if not any(counts.attempts[:1]) or not (ue is None or _is(ue, label, log)):
                continue
            if label in by_ue and log.cumulative:
                by_ue[label] = max(by_ue[label], counts, key=lambda c: c.attempts[0])
                warnings.append(
                    f"{log.name} repeats the running totals of UE {label}; the larger were kept."
                )
            else:
                by_ue[label] = by_ue.get(label, Counts()) + counts
    if not by_ue:
        known = _listed(label for log in logs for label in log.counts if label)
        raise ScenarioError(
            f"{', '.join(log.name for log in logs)} has no transmissions of UE {shown(ue)}. "
            + (f"Set --ue to one of {known}." if known else "It names no UE; leave --ue out."),
            "ue",
        )
    if len(by_ue) > 1:
        busiest = sorted(by_ue, key=lambda label: -by_ue[label].attempts[0])
        warnings.append(
            f"The counts of {len(by_ue):,} UEs were added up ({_listed(busiest)}), which can hide "
            "a bad one. Choose one with --ue."
        )
    whose = f"{len(by_ue):,} UEs" if len(by_ue) > 1 else "".join(f"UE {u}" for u in by_ue if u)
    return sum(by_ue.values(), Counts()), whose


def mismatch(counts: Counts, slack: int) -> list[str]:
    """A warning if a round is sent much more, or much less often, than the one before failed."""
    used = max(i for i, count in enumerate(counts.attempts) if count)
    for before, (failed, again) in enumerate(
        zip(counts.failures, counts.attempts[1 : used + 1], strict=False), 1
    ):
        if abs(again - failed) > slack + failed / 10:
            cause = "some were given up early, or lines are missing"
            return [
                f"Attempt {before} failed {failed:,} times, but attempt {before + 1} was sent "
                f"{again:,} times: {'failures are missing' if again > failed else cause}."
            ]
    return []


def _is(ue: str | int, label: str, log: Log) -> bool:
    """A number is matched by value; text as the log spells it, with or without ``0x``."""
    names = {label.lower(), *log.aliases.get(label, ())}
    if isinstance(ue, int):
        return bool(names & {str(ue), f"0x{ue:04x}"})
    text = ue.strip().lower()
    digits = text.removeprefix("0x").zfill(4)
    return bool(names & {text, f"0x{digits}"})


def _listed(labels: Iterable[str]) -> str:
    unique = list(dict.fromkeys(labels))
    return ", ".join(unique[:10] + ["..."] * (len(unique) > 10))
