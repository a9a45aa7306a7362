"""``RxPacketTrace.txt`` of ns-3's 5G-LENA and mmWave modules.

Each row is one received block: ``rv`` counts its attempts from 0, and ``corrupt`` marks a failure.
A trace that was connected twice repeats its rows, so a row counts once at each instant.
"""

import re
from collections import Counter
from collections.abc import Iterable
from operator import itemgetter

from harqtail._errors import ScenarioError
from harqtail._files.layout import split_row
from harqtail._files.table import Skipped
from harqtail._importers.counts import DIRECTIONS, MAX_ROUNDS, Counts, Log

_MOST_ROWS_AT_ONCE = 10_000
_MOST_KINDS = 500_000
_CORRUPT = {"0": 0, "false": 0, "1": 1, "true": 1}


def is_header(line: str) -> bool:
    return {"rv", "corrupt"} <= set(re.findall(r"\w+", line[:2000].lower()))


def read(lines: Iterable[str], name: str) -> dict[str, Log]:
    """The counts by direction, from lines that include the header."""
    numbered = enumerate(lines, 1)
    heading = next(line for _, line in numbered if is_header(line))
    separator = next((mark for mark in "\t;," if mark in heading), " ")
    names = split_row(heading.lstrip("#% ").rstrip(), separator)
    header = ["".join(cell.lower().split()) for cell in names if cell or separator != "\t"]
    sides = [key for key in ("direction", "dl/ul", "mode") if key in header]
    if not sides:  # early versions of the mmWave module leave the first column unnamed
        header, sides = ["direction", *(header if header[0] else header[1:])], ["direction"]
    if not {"rnti", "rv", "corrupt"} <= set(header):
        raise ScenarioError(f"{name} needs the columns direction, rnti, rv and corrupt.")
    keys = (sides[0], "cellid" if "cellid" in header else "rnti", "rnti", "rv", "corrupt")
    fields = itemgetter(*map(header.index, keys))
    time = next((i for i, key in enumerate(header) if key.startswith("time")), None)

    kinds: Counter[tuple[str, ...]] = Counter()
    skipped, seen, now, repeats = Skipped(), set[str](), "", 0
    for number, line in numbered:
        line = line.rstrip(" \n")
        if line in seen:
            repeats += 1
            continue
        # The mmWave module pads with tabs, so white space is tried first.
        cells = line.split() if separator == "\t" and '"' not in line else []
        if len(cells) != len(header):
            cells = split_row(line, separator)
        if len(cells) > len(header):
            cells = [cell for cell in cells if cell]
        kind = fields(cells) if len(cells) == len(header) else None
        if kind is None or not (kind in kinds or (_is_sound(kind) and len(kinds) < _MOST_KINDS)):
            if any(cells) and not is_header(line) and not line.startswith("#"):
                skipped.add(number)
            continue
        kinds[kind] += 1
        if time is not None:
            if cells[time] != now or len(seen) > _MOST_ROWS_AT_ONCE:
                seen, now = set(), cells[time]
            seen.add(line)

    warnings = skipped.warnings(name)
    if repeats:
        copies = "copy" if repeats == 1 else "copies"
        warnings.append(f"{name}: left out {repeats:,} exact {copies} of other rows.")
    logs = {side: Log(name, warnings=list(warnings)) for side in ("uplink", "downlink")}
    several_cells = "cellid" in header and len({kind[1] for kind in kinds}) > 1
    for kind, count in kinds.items():
        side, cell, rnti, attempt, corrupt = _plain(kind)
        log, earlier = logs[DIRECTIONS[side]], (0,) * int(attempt)
        label = f"{cell}:{rnti}" if several_cells else rnti
        counts = Counts((*earlier, count), (*earlier, count * _CORRUPT[corrupt]))
        log.counts[label] = log.counts.get(label, Counts()) + counts
        log.aliases[label] = {rnti}
    for log in logs.values():
        _count_unmarked(log)
    return logs


def _count_unmarked(log: Log) -> None:
    """A block that is sent again has failed, as far as the sender knows."""
    unmarked = 0
    for ue, counts in log.counts.items():
        rounds = zip(counts.attempts, counts.failures, (*counts.attempts[1:], 0), strict=True)
        failures = tuple(min(max(failed, again), sent) for sent, failed, again in rounds)
        unmarked += sum(failures) - sum(counts.failures)
        log.counts[ue] = Counts(counts.attempts, failures)
    if unmarked:
        log.warnings.append(
            f"{log.name}: {unmarked:,} blocks were sent again though they are not marked as "
            "corrupt. They were counted as failures, which may overstate the delay."
        )


def _plain(kind: tuple[str, ...]) -> list[str]:
    return [cell.lower().removesuffix(".0") for cell in kind]


def _is_sound(kind: tuple[str, ...]) -> bool:
    side, *numbers, corrupt = _plain(kind)
    return (
        side in DIRECTIONS
        and corrupt in _CORRUPT
        and all(re.fullmatch("[0-9]{1,6}", number) for number in numbers)
        and int(numbers[-1]) < MAX_ROUNDS
    )
