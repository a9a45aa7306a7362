"""The output of ``ping`` and ``fping`` on any system, in any language.

Words are never relied on. A reply has a field such as ``time=7.1 ms`` beside a sequence number, a
TTL or an address. A summary has counts that fit each other, or its percentage.
"""

import re

from harqtail._errors import ScenarioError
from harqtail._files.cells import MS_PER_UNIT, unit_in
from harqtail._files.measured import Measured, pooled_warning
from harqtail._files.probes.runs import Run, check_count, combined
from harqtail._files.table import Skipped
from harqtail._files.text import Source

_TIME = re.compile(
    r"[^\s\d=<]\s?(?P<sign>[=<])\s?(?P<time>[0-9]{1,9}(?:[.,][0-9]{0,9})?)\s?"
    r"(?P<unit>[mnuµμ]?s|msec|usec|(?=[a-z]?[^\x00-\x7f])[^\s\d=(,，、]{1,8})"
    r"(?=$|[\s(\",;](?!\s?=))"
)
_FPING = re.compile(r"\s:\s\[(?P<number>[0-9]{1,9})\],\s(?:\d+\s\S+,\s(?P<time>[0-9.]{1,12})\sms)?")
_SEQUENCE = re.compile(r"(?:\b|_)[sr]eq[= ]([0-9]{1,9})\b(?!/)")
_MARK = re.compile(r"(?:\b|_)(?:[sr]eq|ttl|hlim)=[0-9]")
_FPING_HOST = re.compile(r"([^\s\"]{1,255})\s+:\s(?:\[[0-9]|xmt/rcv/)")
# A time of day or a date is never taken for one, so addresses are found before stamps.
_ADDRESS = re.compile(
    r"(?<![0-9])(?<![0-9]\.)(?:[0-9]{1,3}\.){3}[0-9]{1,3}(?!\.?[0-9])"
    r"|(?<![0-9a-z:])(?:(?:[0-9a-f]{1,4}:){7}[0-9a-f]{1,4}"
    r"|(?:(?:[0-9a-f]{1,4}:){1,7}|:):(?:[0-9a-f]{1,4}(?:[:.][0-9a-f]{1,4}){0,9})?)"
    r"(?:%[0-9a-z_]+)?"
)
_BRACKETED = re.compile(rf"[(\[]({_ADDRESS.pattern})[)\]]")
_STAMP = re.compile(
    r"^\[[0-9.,]+\]|[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2,4}(?![.0-9])t?|[0-9:]{7,8}[.,0-9]*"
)
_COUNT = re.compile(r"([0-9]{1,12}(?:[.,][0-9]+)?)( ?%)?")
_COUNTERS = re.compile(r"= ?([0-9]{1,9})[,，、\x80-\uffff]\D{1,30}= ?([0-9]{1,9})(?![0-9]* ?m)")
_START = re.compile(r"(?:^|\s)ping6? \S+ ?\(|^\W*ping6? \S+: [0-9]")
_REPEAT = re.compile(r"[(（]\D{1,20}[!！]\s?[)）]")
_LONGEST = 400
_ANSWERED_WITHIN = 1 << 14


def recognises(text: str) -> bool:
    lines = [line.strip() for line in text[:40_000].lower().split("\n") if len(line) < _LONGEST]
    if any(_reply(line) for line in lines):
        return True
    named = any(_START.search(line) or "ping" in line for line in lines)
    return named and any(_summary(line) for line in lines)


def read(source: Source, column: str | None) -> Measured:
    """Round trips. Losses come from each run's summary, or else from what its lines show."""
    if column:
        raise ScenarioError(f"{source.name} is ping output, which has no columns.", "column")
    series, hosts, skipped = dict[str, _Series](), set[str](), Skipped()
    total, before = 0, ""
    for place, text in enumerate(source.lines(), 1):
        if not (line := text[:_LONGEST].strip().lower()):
            continue
        named = found[1] if (found := _FPING_HOST.search(line)) else ""
        own = series[named] = series.get(named) or _Series()
        numbered = _SEQUENCE.search(line) or _FPING.search(line)
        number = int(numbered[1]) if numbered else None
        delay = _reply(line)
        if delay is not None and _REPEAT.search(line):
            continue
        starts = _START.search(line)
        if starts or (delay is not None and number in own.answered):
            own.restart()
        run, host = own.runs[-1], named or (_host(line) if starts or delay is not None else "")
        if number is not None:
            run.numbers.append(number)
        if delay is not None:
            own.answer(number, delay)
        elif "ttl=" in line or "bytes from" in line:
            run.unread += number is not None
            skipped.add(place)
        elif number is None and (counts := _summary(line)):
            run.summary, host = counts, host or (_host(before) if "ping" in before else "")
            own.restart()
        elif number is None and _is_complaint(line):
            run.unanswered += 1
        if host and len(hosts) < 9:
            hosts.add(host)
        before = line
        check_count(total := total + 1, source.name)
    # Whatever follows a summary, or stands between fping's lines, is no run.
    runs = [run for own in series.values() for run in own.runs if _is_run(run)]
    if not any(run.delays for run in runs):
        raise ScenarioError(
            f"{source.name} is ping output with no delay of a delivered packet. Run ping without "
            "-q or -f, to a host that answers."
        )
    warnings = [*skipped.warnings(source.name), *source.warnings()]
    warnings += pooled_warning(source.name, hosts)
    return combined(runs, source.name, "ping output", True, warnings)


class _Series:
    """Runs that follow each other. fping has a series for each host, whose lines alternate."""

    def __init__(self) -> None:
        self.runs = [Run(1 << 16)]
        self.answered: set[int] = set()

    def restart(self) -> None:
        self.runs += [Run(1 << 16)] * _is_run(self.runs[-1])
        self.answered = set()

    def answer(self, number: int | None, delay: float) -> None:
        self.runs[-1].delays.append(delay)
        if number is not None:
            self.answered.add(number)
            self.answered.discard((number - _ANSWERED_WITHIN) % self.runs[-1].wrap)


def _is_run(run: Run) -> bool:
    return bool(run.numbers or run.delays or run.summary)


def _host(line: str) -> str:
    """The address in a line. One in brackets counts, as the name before it can look like one."""
    if found := _BRACKETED.search(line):
        return found[1].partition("%")[0]
    return found[0].partition("%")[0] if (found := _ADDRESS.search(line)) else ""


def _reply(line: str) -> float | None:
    """The delay in ms that a line reports. ``<1ms`` is taken as half of that."""
    if (found := _FPING.search(line)) and re.fullmatch(r"[0-9]+\.?[0-9]*", found["time"] or ""):
        return float(found["time"])
    times = list(_TIME.finditer(line))
    if len(times) != 1 or not (_MARK.search(line) or _ADDRESS.search(line)):
        return None
    # Only programs that write English use another unit than ms.
    scale = MS_PER_UNIT[unit_in(times[0]["unit"]) or "ms"] / (2 if times[0]["sign"] == "<" else 1)
    return float(times[0]["time"].replace(",", ".")) * scale


def _summary(line: str) -> tuple[int, int] | None:
    """The packets sent and received, if a line sums a run up."""
    if found := re.search(r"xmt/rcv/%loss = ([0-9]{1,9})/([0-9]{1,9})/", line):
        return (int(found[1]), int(found[2])) if int(found[1]) >= int(found[2]) else None
    line = _STAMP.sub("", _ADDRESS.sub("", line))
    numbers = _COUNT.findall(line)
    if len(numbers) < 2 or "/" in line or not (numbers[0][0] + numbers[1][0]).isdigit():
        return None
    sent, received = int(numbers[0][0]), int(numbers[1][0])
    if not sent or received > sent or numbers[0][1] or numbers[1][1]:
        return None
    shares = [float(number.replace(",", ".")) for number, percent in numbers if percent]
    fits = any(abs(100 * (1 - received / sent) - share) <= 1 for share in shares)
    english = "transmitted" in line and "received" in line
    return (sent, received) if fits or english or _COUNTERS.search(line) else None


def _is_complaint(line: str) -> bool:
    """Windows answers a lost packet with a sentence, which has no number but an address."""
    rest = _STAMP.sub("", _ADDRESS.sub("", line)).strip('" \t,;')
    if re.search("[0-9]", rest) or rest.startswith(("#", "---", "//")) or len(rest) < 5:
        return False
    ends = rest[-1] == "." or not (rest[-1].isascii() or rest[-1] == "：" or rest.endswith("£º"))
    return (ends and not rest.endswith("..")) or "timed out" in rest or "unreachable" in rest
