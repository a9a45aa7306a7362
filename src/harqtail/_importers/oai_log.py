"""OpenAirInterface statistics, from ``nrMAC_stats.log`` or the console.

``rounds[i]`` counts the (i+1)-th transmissions of a UE since it connected, and ``errors`` the
blocks that were given up. So a round fails as often as the next one is sent. The ``BLER`` field
is a filtered recent value, and is not used.
"""

import re
from dataclasses import dataclass

from harqtail._files.table import Skipped
from harqtail._importers.counts import DIRECTIONS, IN_FLIGHT, Counts, Log, added

_ROUNDS = re.compile(r"([ud]l)sch_rounds[ \t:=]*([0-9]{1,15}(?:/[0-9]{1,15}){0,63})(?![0-9/])")
_ERRORS = {side: re.compile(rf"{side}sch_errors[ \t:=]*([0-9]{{1,15}})\b") for side in ("ul", "dl")}
_SILENT = re.compile(r"ulsch_dtx[ \t:=]*([0-9]{1,15})\b")
_UE = re.compile(r"\bu?e (?:rnti )?(?:0x)?([0-9a-f]{1,4}) ?:")
_INDEX = re.compile(r"e id ([0-9]{1,3}) rnti ([0-9a-f]{4})\b")


@dataclass
class _Totals:
    """One UE's counters: the latest, and the sum of those that were reset. Errors come first.

    ``silent`` uplink attempts were not heard at all, and are among the failures.
    """

    latest: tuple[int, ...] = ()
    earlier: tuple[int, ...] = ()
    resets: int = 0
    silent: int = 0


class OaiLog:
    """Reads lower-case lines, and keeps only the latest counters of each UE."""

    marks = ("lsch_rounds",)

    def __init__(self, name: str) -> None:
        self._name = name
        self._totals: dict[tuple[str, str], _Totals] = {}
        self._rntis: dict[str, str] = {}
        self._skipped = Skipped()
        self._doubts: list[str] = []

    def read(self, lines: list[str], first: int) -> None:
        """Take a block that was split at line ends, so that only a cut-off last line is filled."""
        for number, line in enumerate(lines, first):
            if "lsch_rounds" in line:
                self._record(line, number, number == first + len(lines) - 1)
            elif "e id " in line and (match := _INDEX.search(line)):
                self._rntis[match[1]] = match[2]  # early versions number their UEs

    def _record(self, line: str, number: int, open_end: bool) -> None:
        rounds = _ROUNDS.search(line)
        errors = _ERRORS[rounds[1]].search(line) if rounds else None
        if not rounds or not errors:
            self._skipped.add(number)
            return
        named = _UE.search(line, 0, rounds.start())
        key = rounds[1], named[1] if named else ""
        totals = self._totals.get(key) or self._totals.setdefault(key, _Totals())
        counters = (int(errors[1]), *map(int, rounds[2].split("/")))
        if open_end and errors.end() == len(line):
            if totals.latest and counters[0] < totals.latest[0]:
                self._skipped.add(number)
                return
            self._doubts.append(
                f"{self._name} ends right after an error count; check that it is not cut off."
            )
        if totals.latest and counters[1] < totals.latest[1]:
            totals.earlier = added(totals.earlier, totals.latest)
            totals.resets += 1
        totals.latest = counters
        totals.silent = int(silent[1]) if (silent := _SILENT.search(line)) else 0

    def log(self, direction: str) -> Log:
        """The counts of one direction."""
        log = Log(self._name, cumulative=True)
        log.warnings += self._skipped.warnings(self._name) + self._doubts
        ours = {
            ue: totals
            for (side, ue), totals in self._totals.items()
            if DIRECTIONS[side] == direction and totals.latest
        }
        if len(ours) > 1 and "" in ours:
            del ours[""]  # they would repeat the totals of a named UE
            log.warnings.append(f"{self._name}: skipped the counters on lines that name no UE.")
        for ue, totals in ours.items():
            label = f"0x{ue}" if len(ue) == 4 else ue
            if ue in self._rntis:
                log.aliases[label] = {f"0x{self._rntis[ue]}"}
            errors, *rounds = added(totals.earlier, totals.latest)
            log.counts[label] = _counts(rounds, errors)
            log.limit = max(log.limit or 0, len(rounds))
            failed = sum(log.counts[label].failures)
            if len(rounds) == 1 and not errors:
                log.blind = "has one round and no error, as when disable_harq stops OAI's counting"
            elif totals.silent > failed + IN_FLIGHT and direction == "uplink":
                log.warnings.append(
                    f"{self._name}: UE {label} went unheard {totals.silent:,} times (ulsch_DTX), "
                    f"but only {failed:,} failures are counted. The error rates may be too low."
                )
            if errors > 1 + next((count for count in reversed(rounds) if count), 0):
                log.warnings.append(
                    f"{self._name}: UE {label} has more errors ({errors:,}) than last attempts, so "
                    "blocks were also given up for other reasons. The counts leave those out."
                )
        if resets := sum(totals.resets for totals in ours.values()):
            log.warnings.append(
                f"{self._name}: the counters started again {resets:,} "
                f"{'time' if resets == 1 else 'times'}; the runs were added up."
            )
        return log


def _counts(rounds: list[int], errors: int) -> Counts:
    """Early versions print four rounds whatever the limit, so errors go to the last one used."""
    used = max((i + 1 for i, count in enumerate(rounds) if count), default=1)
    failures = [*rounds[1:used], errors] + [0] * (len(rounds) - used)
    return Counts(tuple(rounds), tuple(map(min, failures, rounds)))
