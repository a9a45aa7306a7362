"""srsRAN Project gNB logs.

The log has no counters, so attempts are rebuilt for each HARQ process (``rnti``, ``h_id``). Which
lines exist depends on the log levels and the release, so three kinds are followed side by side,
and the most telling one that is present is used:

- results: ``crc=`` of the PHY's PUSCH lines, or else of the scheduler's CRC events;
- grants of the scheduler that say ``newtx=`` or ``nrtx=``;
- downlink transmissions with only ``rv=``, which by default runs 0, 2, 3, 1, 0.

The last two show a failure by what follows it: a retransmission, or a "Discarding" line. A UE's
first downlink block, Msg4, is sent again with ``rv=0``.
"""

import re
from collections import Counter, defaultdict

from harqtail._files.table import Skipped
from harqtail._importers.counts import MAX_ROUNDS, Counts, Log
from harqtail._importers.srsran_config import DEFAULT_ATTEMPTS

_RECORD = re.compile(r" (pusch|pdsch|crc|ul|dl): ")
_RNTI = re.compile(r"rnti=(?:0x)?([0-9a-f]{1,4})\b")
_PROCESS = re.compile(r"(?:h_id|harq_id)=([0-9]{1,2})\b")
_SIZE = re.compile(r"tbs=([0-9]{1,9})")
_CRC = re.compile(r"crc=(ok|true|ko|false)")
_NEW = re.compile(r"n(?:ewtx|rtx)=(\w{1,5})")
_VERSION = re.compile(r"rv=([0-3])")
_LIMIT = re.compile(r"retxs ([0-9]{1,2}) exceeded")

_CLOCK = re.compile(r"t[0-9]{2}:([0-9]{2}):([0-9]{2}\.[0-9]{1,9})")
_MSG4_WITHIN_S = 0.064
"""The longest that a UE waits for Msg4 (ra-ContentionResolutionTimer)."""

_SOURCES = {
    "uplink": ("pusch", "crc", "ul grants"),
    "downlink": ("dl grants", "pdsch", "dl"),
}
_Process = tuple[str, str]


class _Runs:
    """Unbroken runs of transmissions of one size on one process, and how each ended."""

    def __init__(self) -> None:
        self.open: dict[_Process, tuple[int, str]] = {}
        self.ended: Counter[tuple[str, int, bool]] = Counter()

    def end(self, process: _Process, delivered: bool) -> None:
        if run := self.open.pop(process, None):
            self.ended[process[0], run[0], delivered] += 1

    def result(self, process: _Process, size: str, delivered: bool) -> None:
        length, before = self.open.get(process, (0, size))
        if size != before:
            self.end(process, False)
            length = 0
        self.open[process] = length + 1, size
        if delivered:
            self.end(process, True)

    def sent(self, process: _Process, size: str, new: bool) -> None:
        if new:
            self.end(process, True)
            self.open[process] = 1, size
        elif run := self.open.get(process):  # else its first attempt came before the log began
            self.open[process] = run[0] + 1, size


class SrsranLog:
    """Reads lower-case lines."""

    marks = ("h_id=", "harq_id=")

    def __init__(self, name: str, limit: int | None) -> None:
        self._name = name
        self._assumed = limit or DEFAULT_ATTEMPTS
        self._runs: defaultdict[str, _Runs] = defaultdict(_Runs)
        self._limits: dict[str, int] = {}
        self._scheduler_logs = self._debug = False
        self._msg4: dict[str, tuple[str, str, float] | None] = {}
        self._msg4_repeats = 0
        self._skipped = Skipped()

    def read(self, lines: list[str], first: int) -> None:
        """Take a block of lines, of which the first has the number ``first``."""
        for number, line in enumerate(lines, first):
            if "_id=" not in line:
                continue
            self._debug = self._debug or "] [d] " in line
            _, *parts = _RECORD.split(line)
            if not parts and "discarding" in line:
                self._discard(line)
            for kind, text in zip(parts[::2], parts[1::2], strict=True):
                if not self._record(kind, text, line):
                    self._skipped.add(number)

    def _record(self, kind: str, text: str, line: str) -> bool:
        rnti, h_id = _RNTI.search(text), _PROCESS.search(text)
        if not rnti or not h_id:
            return kind != "pusch"  # broadcasts have no process
        process = rnti[1], h_id[1]
        size = found[1] if (found := _SIZE.search(text)) else ""
        if kind in ("pusch", "crc") and (crc := _CRC.search(text)):
            self._runs[kind].result(process, size, crc[1] in ("ok", "true"))
            return True
        self._scheduler_logs |= kind in ("ul", "dl") or text.startswith("ue=")
        if said := _NEW.search(text):
            new, uplink = said[1] in ("true", "0"), kind in ("ul", "pusch")
            if said[0] in ("newtx=0", "newtx=1"):
                new = said[1] == "1"
            self._runs["ul grants" if uplink else "dl grants"].sent(process, size, new)
            if new and uplink:
                self._runs["pusch"].end(process, False)
            return True
        if kind in ("pdsch", "dl") and size and (version := _VERSION.search(text)):
            runs = self._runs["dl" if text.startswith("ue=") else kind]
            length, before = runs.open.get(process, (0, ""))
            limit = self._limits.get("downlink", self._assumed)
            wraps = length % 4 == 0 and 0 < length < limit and size == before
            repeats = kind == "pdsch" and self._repeats_msg4(process, size, line) and length < limit
            self._msg4_repeats += repeats and version[1] == "0"
            runs.sent(process, size, version[1] == "0" and not (wraps or repeats))
            return True
        return kind == "ul" or text.startswith("ue=")  # grants of releases without newtx

    def _repeats_msg4(self, process: _Process, size: str, line: str) -> bool:
        """Whether a UE has had nothing yet but this same QPSK block, a moment ago."""
        rnti, known = process[0], process[0] in self._msg4
        if known and self._msg4[rnti] is None:
            return False
        clock = _CLOCK.search(line) if "mod=qpsk" in line and "rv=0" in line else None
        now = (process[1], size, 60 * int(clock[1]) + float(clock[2])) if clock else None
        first = self._msg4.setdefault(rnti, now)
        if now and first and first[:2] == now[:2] and 0 <= now[2] - first[2] <= _MSG4_WITHIN_S:
            return known
        self._msg4[rnti] = None
        return False

    def _discard(self, line: str) -> None:
        rnti, h_id = _RNTI.search(line), _PROCESS.search(line)
        if rnti and h_id and ("ul harq" in line or "dl harq" in line):
            direction = "uplink" if "ul harq" in line else "downlink"
            # A timeout is a warning, which shows even when the scheduler's other lines do not.
            self._scheduler_logs |= "exceeded" in line or "] [w] " not in line
            for source in _SOURCES[direction]:
                self._runs[source].end((rnti[1], h_id[1]), False)
            if limit := _LIMIT.search(line):
                attempts = min(int(limit[1]) + 1, MAX_ROUNDS)
                self._limits[direction] = max(self._limits.get(direction, 1), attempts)

    def log(self, direction: str) -> Log:
        """The counts of one direction."""
        log = Log(self._name, warnings=self._skipped.warnings(self._name))
        filled = (s for s in _SOURCES[direction] if self._runs[s].open or self._runs[s].ended)
        if (source := next(filled, None)) is None:
            return log
        runs, has_results = self._runs[source], source in ("pusch", "crc")
        for process in list(runs.open):
            runs.end(process, not has_results)
        log.limit = self._limits.get(direction)
        limit = log.limit or self._assumed
        unsure = 0
        for (rnti, length, delivered), count in runs.ended.items():
            if not has_results and not self._scheduler_logs and length >= limit:
                delivered, unsure = False, unsure + count
            label = f"0x{rnti.zfill(4)}"
            blocks = _blocks(length, delivered, limit, count)
            log.counts[label] = log.counts.get(label, Counts()) + blocks
        if unsure:
            log.warnings.append(
                f"{self._name} has no scheduler lines, so {unsure:,} blocks that used their last "
                "attempt were counted as lost. Log with mac_level: info to know."
            )
        if source == "pdsch" and self._msg4_repeats:
            log.warnings.append(
                f"{self._name}: {self._msg4_repeats:,} repeats of a UE's first block were counted "
                "as retransmissions of Msg4, which keep rv=0."
            )
        if direction == "downlink" and not self._debug:
            log.warnings.append(
                f"{self._name}: at level info, a downlink block that srsRAN gives up after the CQI "
                "fell looks delivered, so the error rates can be too low."
            )
        log.by_version = source in ("pdsch", "dl")
        if not log.limit and any(length > limit for _, length, _ in runs.ended):
            log.warnings.append(
                f"{self._name} does not show when a block is given up; {limit} attempts were "
                "assumed. Give the configuration too if max_nof_harq_retxs differs."
            )
        return log


def _blocks(length: int, delivered: bool, limit: int, count: int) -> Counts:
    """The counts of ``count`` equal runs, in which a new block starts after every ``limit``."""
    lost, rest = divmod(length - 1, limit)
    attempts = [count * (lost + (i <= rest)) for i in range(min(length, limit))]
    failures = [n - count * (delivered and i == rest) for i, n in enumerate(attempts)]
    return Counts(tuple(attempts), tuple(failures))
