"""Tuning a drafted cell until its tail can be counted, counting it, and keeping both in a file."""

import hashlib
import json
import math
import time
from collections import Counter
from dataclasses import asdict, dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from harqtail import Scenario, ScenarioError
from harqtail._build.cell import build_cell
from harqtail._files.output import write_text
from harqtail._scenario.units import tick_ms

from .cells import Draft, Keys, cause_of, draft, scenario_of, short
from .plain import FEWEST_EPISODES, DroppedError, Run, Tail

LOWEST, HIGHEST = 1e-6, 1e-4
_EVENTS, _FEWEST_EVENTS = 40, 25
_MOST_ATTEMPTS = 40
_LONGEST_MS = 500


@dataclass(frozen=True)
class Case:
    """A tuned cell, whose keys hold its target, and its long run.

    Attributes
    ----------
    digest
        That of the cell which the keys built when it was counted.
    dropped
        Why earlier drafts of this seed were replaced.
    seconds
        The processor time that all of them took.
    """

    seed: int
    cause: str
    keys: Keys
    target: float
    digest: str
    reference: Tail
    episodes: int
    warm_up_ms: float
    dropped: dict[str, int]
    seconds: float

    def scenario(self, folder: Path) -> Scenario:
        return scenario_of(self.keys, _trace_path(folder, self.seed))

    def is_current(self, folder: Path) -> bool:
        """Whether the keys still build the cell that was counted."""
        try:
            return digest_of(self.scenario(folder)) == self.digest
        except ScenarioError:
            return False


def _path(folder: Path, seed: int) -> Path:
    return folder / f"{seed:04}.json"


def _trace_path(folder: Path, seed: int) -> Path:
    return _path(folder, seed).with_suffix(".csv")


def stored(folder: Path, seed: int) -> Case | None:
    """A seed's case, if the folder has it."""
    if not _path(folder, seed).exists():
        return None
    found = json.loads(_path(folder, seed).read_text(encoding="utf-8"))
    return Case(**found | {"reference": Tail(**found["reference"])})


def digest_of(scenario: Scenario) -> str:
    """A hash of all that the kernel is given, but for the last digits of reals."""

    def plain(value: Any) -> Any:
        if is_dataclass(value):
            return {item.name: plain(getattr(value, item.name)) for item in fields(value)}
        if isinstance(value, np.ndarray):
            numbers = value.astype(np.float32 if value.dtype.kind == "f" else np.int64)
            return value.shape, hashlib.sha256(numbers.tobytes()).hexdigest()
        if isinstance(value, dict):
            return {str(key): plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        return f"{value:.9g}" if isinstance(value, float) else str(value)

    text = json.dumps(plain(build_cell(scenario).cell), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


class _Bench:
    """The runs of one draft. No two share random numbers, so tuning cannot bias the count."""

    def __init__(self, cell: Draft, trace: Path, seed: int) -> None:
        self.cell, self._trace, self._seed = cell, trace, seed << 8
        self.tick_ms = float(tick_ms(cell.top["scs_khz"]))
        self.most_work = max(3e7, 200 / cell.goal)

    def run(self, keys: Keys, planned: float) -> Run:
        self._seed += 1
        built = build_cell(scenario_of(self.cell.keys(**keys), self._trace))
        return Run(built.cell, self._seed, planned)

    def _short_run(self, keys: Keys, packets: float) -> Run:
        run = self.run(keys, 4 * packets)
        run.extend(packets, 4, self.most_work / 5)
        return run

    def _deadline(self, ticks: float) -> Keys:
        if ticks * self.tick_ms > _LONGEST_MS:
            raise DroppedError("overloaded")
        return {"deadline_ms": math.ceil(ticks * self.tick_ms * 1000) / 1000}

    def _longest(self, keys: Keys) -> float:
        """The longest delay of a first look, in ticks."""
        return float(self._short_run(keys | {"deadline_ms": 10}, 10_000).curve()[0][-1])

    def by_deadline(self) -> Keys:
        """The deadline whose tail is nearest the goal, or higher if late packets come in clumps."""
        goal = self.cell.goal
        run = self._short_run(self._deadline(self._longest({})), 14 / goal)
        delays, beyond = run.curve()
        while True:
            index = int(np.abs(np.log(np.maximum(beyond, 1e-12) / goal)).argmin())
            found = run.tail(index + 1)
            if not 1.3 * LOWEST < found.value < 0.85 * HIGHEST:
                raise DroppedError("out of range")
            if run.work * _EVENTS / found.events < self.most_work:
                return self._deadline(delays[index])
            if (goal := 1.5 * goal) > HIGHEST:
                raise DroppedError("uncountable")

    def by_knob(self) -> Keys:
        """Secant steps on the logarithm of the tail, which runs cheaply while that is high."""
        knob, goal = self.cell.knob, self.cell.goal
        assert knob
        if self.cell.deadline == "edge":
            deadline = self._deadline(1.01 * self._longest(knob(50)))
        else:
            deadline = self._deadline(2.5 * self._longest(knob(0)))
        depth, slope, before = 0.0, 1.0, None
        for _ in range(8):
            run, packets = self.run(knob(depth) | deadline, 1 / goal), 10_000.0
            while True:
                run.extend(packets, 4, self.most_work / 5)
                found = run.tail()
                if found.events >= 12 or packets >= 8 / goal:
                    break
                packets = min(3 * packets, 8 / goal)
            over = math.log10(max(found.late, 0.3) / found.packets / goal)
            if before and abs(depth - before[0]) > 0.4:
                slope = min(max((before[1] - over) / (depth - before[0]), 0.3), 4)
            step = min(max(over / slope, -2), 2)
            if abs(over) < 0.6 and found.late >= 4:
                return knob(depth + step) | deadline
            # Stop short of the goal, where a run is still cheap.
            before, depth = (depth, over), depth + step - 0.3 / slope
        raise DroppedError("out of range")

    def counted(self, keys: Keys) -> Run:
        """The long run. It looks at its tail only a few times, so that stopping biases little."""
        packets = _EVENTS / self.cell.goal
        run = self.run(keys, packets)
        packets /= 3
        while True:
            run.extend(packets, 8 if not run.episodes else FEWEST_EPISODES, self.most_work)
            found, spent = run.tail(), run.work >= self.most_work
            if found.low > HIGHEST:
                raise DroppedError("out of range")
            enough = found.events >= (_FEWEST_EVENTS if spent else _EVENTS)
            if enough and run.episodes >= FEWEST_EPISODES:
                if not LOWEST <= found.value <= HIGHEST:
                    raise DroppedError("out of range")
                return run
            if spent or run.work * _FEWEST_EVENTS > (1.5 * found.events + 2) * self.most_work:
                raise DroppedError("uncountable")
            packets = run.packets * min(max(1.1 * _EVENTS / max(found.events, 1), 1.25), 3)


def make(folder: Path, seed: int, goal: float | None = None) -> Case:
    """Find a seed's case and store it. Two targets in three are missed, and the third is met."""
    folder.mkdir(parents=True, exist_ok=True)
    trace, began, dropped = _trace_path(folder, seed), time.process_time(), Counter[str]()
    for attempt in range(_MOST_ATTEMPTS):
        cell = draft(seed, attempt, goal)
        trace.unlink(missing_ok=True)
        if cell.trace:
            write_text(trace, cell.trace())
        bench = _Bench(cell, trace, (seed + 1) * _MOST_ATTEMPTS + attempt)
        try:
            keys = bench.by_knob() if cell.knob else bench.by_deadline()
            run = bench.counted(keys)
        except ScenarioError:
            dropped["refused"] += 1
        except DroppedError as error:
            dropped[str(error)] += 1
        else:
            break
    else:
        raise DroppedError(f"Seed {seed} has no cell that can be counted: {dict(dropped)}.")
    found = run.tail()
    met = seed % 3 == 2
    target = short(found.high * cell.between(3, 10) if met else found.low / cell.between(1.5, 5))
    keys = cell.keys(**keys, max_violation=target)
    case = Case(
        seed=seed,
        cause=cause_of(seed),
        keys=keys,
        target=target,
        digest=digest_of(scenario_of(keys, trace)),
        reference=found,
        episodes=run.episodes,
        warm_up_ms=short(run.warm_up * bench.tick_ms),
        dropped=dict(dropped),
        seconds=round(time.process_time() - began, 1),
    )
    text = json.dumps(asdict(case) | {"reference": found._asdict()}, indent=1)
    write_text(_path(folder, seed), f"{text}\n")
    return case
