"""srsRAN's metrics: the console's table, the same in its log, and JSON.

Each record has a UE's good (``ok``) and bad (``nok``) transmissions since the last one. First
attempts and retransmissions are counted together.
"""

import re
from collections import defaultdict

from harqtail._errors import ScenarioError
from harqtail._files.table import Skipped
from harqtail._files.text import Source
from harqtail._importers import srsran_console
from harqtail._importers.counts import Counts, Log

NAMES = ("dl_nof_ok", "dl_nof_nok", "ul_nof_ok", "ul_nof_nok")

_FIELDS = [re.compile(rf"\b{name}\\?[\"']?\s?[=:]\s*([0-9]{{1,12}})\b") for name in NAMES]
_RNTI = re.compile(
    r"\brnti\\?(?:=(?:0x)?(?P<hex>[0-9a-f]{1,4})\b|[\"']\s?:\s*(?P<whole>[0-9]{1,5})\b)"
)
_OBJECT = re.compile(r"\{[^{}]*\}")
_LONGEST_OBJECT = 100_000


class Metrics:
    """Reads lower-case lines."""

    marks = ("%", "dl_nof_ok")

    def __init__(self, name: str) -> None:
        self._name, self._skipped = name, Skipped()
        self._sums: defaultdict[str, list[int]] = defaultdict(lambda: [0] * 4)

    def read(self, lines: list[str], first: int) -> None:
        """Take a block of lines, of which the first has the number ``first``."""
        for number, line in enumerate(lines, first):
            if "dl_nof_ok" in line:
                for record in _OBJECT.findall(line) or [line]:
                    self.record(record, number)
            elif srsran_console.has_counts(line):
                if row := srsran_console.row_of(line):
                    self.add(f"0x{row.rnti:04x}", row.counts)
                else:
                    self._skipped.add(number)

    def record(self, text: str, line: int) -> None:
        """Take one UE's named counts."""
        fields = [int(found[1]) for pattern in _FIELDS if (found := pattern.search(text))]
        rnti = _RNTI.search(text)
        if len(fields) == len(NAMES):
            number = rnti and (int(rnti["hex"], 16) if rnti["hex"] else int(rnti["whole"]))
            self.add("" if number is None else f"0x{number:04x}", fields)
        elif fields:
            self._skipped.add(line)

    def add(self, ue: str, counts: list[int]) -> None:
        """Add counts in the order of ``NAMES``."""
        self._sums[ue] = [a + b for a, b in zip(self._sums[ue], counts, strict=True)]

    def log(self, direction: str) -> Log:
        """The counts of one direction."""
        log = Log(self._name, all_rounds=True, warnings=self._skipped.warnings(self._name))
        for ue, sums in self._sums.items():
            good, bad = sums[2:] if direction == "uplink" else sums[:2]
            log.counts[ue] = Counts((good + bad,), (bad,))
        return log


def is_json(text: str) -> bool:
    return bool(re.search(r"""["'](?:dl_nof_ok|ue_list|cell_metrics)\\?["']\s?:""", text))


def read_json(source: Source) -> dict[str, Log]:
    """Reports follow each other with or without line ends, and a UE's holds no other object."""
    metrics, pending, line = Metrics(source.name), "", 1
    for piece in source.pieces():
        whole, end, pending = (pending[-_LONGEST_OBJECT:] + piece).rpartition("}")
        place = 0
        for found in _OBJECT.finditer(whole + end):
            if "_nof_ok" in found[0]:
                line, place = line + whole.count("\n", place, found.start()), found.start()
                metrics.record(found[0], line)
        line += whole.count("\n", place)
    logs = {side: metrics.log(side) for side in ("uplink", "downlink")}
    if not logs["uplink"].counts:
        raise ScenarioError(
            f"{source.name} holds srsRAN's metrics, but none of a UE's scheduling. Record them "
            "while a UE is sending."
        )
    for log in logs.values() if "{" in pending else ():
        log.warnings.append(f"{source.name}: skipped the last record, which is cut off.")
    return logs
