"""The product's answers beside the long runs, and what the audit demands of them."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from harqtail import analyze
from harqtail._scenario.schema import KEYS

from .cases import Case
from .cells import AUDITED, Keys

LEAST_OVERLAP = 0.9
CELL_KEYS = KEYS.keys() - {"bler_table"}
"""Those that a cell accepts."""


class Answer(NamedTuple):
    """What the product says of a case's audited flow."""

    case: Case
    dvp: float
    low: float
    high: float
    kind: str
    verdict: str | None
    seconds: float

    @property
    def is_false_met(self) -> bool:
        return self.verdict == "met" and self.case.reference.low > self.case.target

    @property
    def overlaps(self) -> bool:
        return self.low <= self.case.reference.high and self.case.reference.low <= self.high

    @property
    def ratio(self) -> float:
        return self.dvp / self.case.reference.value

    def __str__(self) -> str:
        flags = '  FALSE "MET"' * self.is_false_met + "  APART" * (not self.overlaps)
        return (
            f"{describe(self.case)}  product {self.dvp:.2e} ({self.low:.1e} to {self.high:.1e}) "
            f"x{self.ratio:<6.3g} {self.kind}, {self.verdict}, {self.seconds:.1f} s{flags}"
        )


def describe(case: Case) -> str:
    """A case in one line."""
    own = case.reference
    return (
        f"{case.seed:4} {case.cause:16} target {case.target:.1e}  "
        f"long run {own.value:.2e} ({own.low:.1e} to {own.high:.1e})"
    )


def answer(case: Case, folder: Path, time_limit_s: float | None = None) -> Answer:
    """Ask the product, as a user would."""
    began = time.monotonic()
    whole = analyze(case.scenario(folder), time_limit_s=time_limit_s)
    own = whole.flows.get(AUDITED, whole)
    low, high = own.interval or (own.dvp, own.dvp)
    return Answer(case, own.dvp, low, high, own.kind, own.verdict, time.monotonic() - began)


def keys_in(keys: Keys) -> set[str]:
    """The keys that a cell sets, in any table."""
    tables = [keys, *keys.get("flow", ())]
    return {key for table in tables for key in table.keys() & KEYS if table[key] is not None}


def about_cases(cases: Sequence[Case]) -> str:
    """What the cells cover, and what it took to find them."""
    tails = [case.reference.value for case in cases]
    dropped = sum((Counter(case.dropped) for case in cases), Counter[str]())
    replaced = ", ".join(f"{count} {why}" for why, count in dropped.most_common())
    unused = CELL_KEYS.difference(*(keys_in(case.keys) for case in cases))
    names = ", ".join(sorted(unused)) if len(unused) < 12 else len(unused)
    return (
        f"Cells: {len(cases)}, with tails from {min(tails):.1e} to {max(tails):.1e}; "
        f"{sum(tail < 1e-5 for tail in tails)} below 1e-5\n"
        f"Long runs: {sum(case.reference.packets for case in cases):,} packets; "
        f"{sum(case.seconds for case in cases) / 60:.1f} minutes of one core, with tuning\n"
        f"Drafts replaced: {replaced or 'none'}\n"
        f"Keys that no cell sets: {names or 'none'}"
    )


def about_answers(answers: Sequence[Answer]) -> str:
    """The audit's figures."""

    def share(flags: Sequence[bool]) -> str:
        return f"{sum(flags)} of {len(flags)} ({sum(flags) / max(len(flags), 1):.1%})"

    true = [each for each in answers if each.case.target > each.case.reference.high]
    false = [each.is_false_met for each in answers if each not in true]
    estimates = [each for each in answers if each.kind != "upper limit"]
    lines = [
        f'False "met": {share(false)}; none is allowed',
        f"Intervals that overlap: {share([each.overlaps for each in answers])}; "
        f"{LEAST_OVERLAP:.0%} must",
        f"Estimates, not upper limits: {share([each in estimates for each in answers])}",
        f"True targets said to be met: {share([each.verdict == 'met' for each in true])}",
    ]
    if estimates:
        worst = max(estimates, key=lambda each: abs(math.log(max(each.ratio, 1e-300))))
        lines.append(f"Worst ratio of an estimate: {worst.ratio:.3g}, at seed {worst.case.seed}")
    return "\n".join(lines)


def passes(answers: Sequence[Answer]) -> bool:
    """Whether both demands hold."""
    overlapping = sum(each.overlaps for each in answers) / len(answers)
    return overlapping >= LEAST_OVERLAP and not any(each.is_false_met for each in answers)
