"""A plain table with a row for each round: its attempts, and its failures or successes."""

import re
from collections import defaultdict

from harqtail._errors import ScenarioError, printable, shown
from harqtail._files.cells import words
from harqtail._files.table import Table
from harqtail._importers.counts import DIRECTIONS, MAX_ROUNDS, Counts, Log
from harqtail._importers.srsran_metrics import NAMES, Metrics

_ATTEMPTS = ("attempts", "attempt_counts", "transmissions", "sent", "tx", "trials", "total")
_FAILURES = (
    "failures",
    "failure_counts",
    "failed",
    "fails",
    "errors",
    "nacks",
    "nack",
    "nok",
    "ko",
)
_SUCCESSES = ("successes", "succeeded", "decoded", "acks", "ack", "ok")
_ROUNDS = ("round", "harq_round", "attempt", "transmission", "try")


def is_header(line: str) -> bool:
    named = set(words(line))
    if all(name in line for name in NAMES):
        return True
    if "brate" in named:  # srsRAN's console
        return False
    sent = named.intersection((*_ATTEMPTS, "attempt"))
    return bool(sent and named.intersection((*_FAILURES, *_SUCCESSES, "failure")))


def read(table: Table) -> dict[str, Log]:
    """The counts by direction. Without a direction column they stand for either."""
    if None not in (columns := [table.find(name) for name in NAMES]):
        return _metrics(table, [index for index in columns if index is not None])
    sent, failed, passed = (table.find(*names) for names in (_ATTEMPTS, _FAILURES, _SUCCESSES))
    outcome = passed if failed is None else failed
    if sent is None or outcome is None:
        raise ScenarioError(
            f"{table.name} has the columns {table.labels(range(len(table.header)))}, but a table "
            "of counts needs 'attempts' and 'failures', with a row for each round."
        )
    attempts, outcomes = _whole(table, sent), _whole(table, outcome)
    sides, ues, rounds = (
        _text(table, names) for names in (("direction", "dir", "link"), ("ue", "rnti"), _ROUNDS)
    )
    groups: dict[tuple[str, str], dict[int, tuple[int, int]]] = defaultdict(dict)
    for row, line in enumerate(table.lines):
        place = f"{table.name}, line {line}"
        if outcomes[row] > attempts[row]:
            raise ScenarioError(
                f"{place}: {table.labels([outcome])} is {outcomes[row]:,}, which is more than the "
                f"{attempts[row]:,} attempts."
            )
        if sides[row] and sides[row].lower() not in DIRECTIONS:
            raise ScenarioError(f"{place}: the direction is {shown(sides[row])}; write UL or DL.")
        group = groups[DIRECTIONS.get(sides[row].lower(), ""), printable(ues[row][:40])]
        digits = re.search("[0-9]{1,9}", rounds[row])
        number = int(digits[0]) if digits else max(group, default=0) + 1
        if number in group:
            raise ScenarioError(f"{place}: round {number} comes twice; add its counts up.")
        failures = attempts[row] - outcomes[row] if failed is None else outcomes[row]
        group[number] = attempts[row], failures

    logs = {d: Log(table.name, warnings=list(table.warnings())) for d in ("uplink", "downlink")}
    for (side, ue), group in groups.items():
        numbers = sorted(group)
        if numbers[0] > 1 or numbers[-1] - numbers[0] >= min(len(numbers), MAX_ROUNDS):
            raise ScenarioError(
                f"{table.name} has the rounds {shown(numbers)}. They must count up from 0 or 1 "
                f"without a gap, and be at most {MAX_ROUNDS}."
            )
        for log in [logs[side]] if side else logs.values():
            log.counts[ue] = Counts(*zip(*(group[number] for number in numbers), strict=True))
    return logs


def _metrics(table: Table, columns: list[int]) -> dict[str, Log]:
    """srsRAN's metrics, saved as a table."""
    metrics, counts = Metrics(table.name), [_whole(table, index) for index in columns]
    for ue, *own in zip(_text(table, ("rnti", "ue")), *counts, strict=True):
        metrics.add(printable(ue[:40]), own)
    logs = {side: metrics.log(side) for side in ("uplink", "downlink")}
    for log in logs.values():
        log.warnings += table.warnings()
    return logs


def _text(table: Table, names: tuple[str, ...]) -> list[str]:
    index = table.find(*names)
    return [""] * len(table.lines) if index is None else list(table.columns[index])


def _whole(table: Table, index: int) -> list[int]:
    """A column of counts. A bad one is an error, as skipping it would shift the rounds."""
    numbers = table.numbers(index, whole=True).tolist()
    for number, cell, line in zip(numbers, table.columns[index], table.lines, strict=True):
        if not (0 <= number <= 1e15 and number.is_integer()) or cell.endswith("%"):
            raise ScenarioError(
                f"{table.name}, line {line}: {table.labels([index])} is {shown(cell)}; it must be "
                "a count. For rates, set error_rates in the scenario."
            )
    return [int(number) for number in numbers]
