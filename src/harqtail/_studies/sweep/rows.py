"""The rows of one link. Deadline and target only say how its solution is read."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harqtail._analysis.result import Result
from harqtail._analysis.settings import Settings
from harqtail._errors import ScenarioError
from harqtail._result.figures import answer_of
from harqtail._result.solution import Solution
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.units import ticks
from harqtail._studies.workers import Pulse, solved

READING_KEYS = ("deadline_ms", "max_violation")
LEVELS = {"p50_ms": 0.5, "p99_ms": 0.99, "p999_ms": 0.999}
DELAYS = ("mean_ms", *LEVELS)
OF_A_FLOW = ("kind", "misses_in_a_row", "misses_in_a_row_kind")


class Row(NamedTuple):
    """The answer at one point. All is None but ``reason`` if there is no answer.

    ``flows`` and ``runs_out_first`` are a cell's: each flow's DVP by name, and what it lacks most.
    ``by_flow`` has each flow's other figures, by their columns' names.
    Checkpoints hold these fields in order, so a new one goes last.
    """

    dvp: float | None = None
    throughput_kbps: float | None = None
    kind: str | None = None
    method: str | None = None
    interval_low: float | None = None
    interval_high: float | None = None
    dvp_upper: float | None = None
    verdict: str | None = None
    stable: bool | None = None
    loss: float | None = None
    load: float | None = None
    mcs: int | None = None
    mean_attempts: float | None = None
    resource_blocks_per_packet: float | None = None
    misses_in_a_row: float | None = None
    warnings: str | None = None
    reason: str | None = None
    flows: dict[str, float] | None = None
    runs_out_first: str | None = None
    mean_ms: float | None = None
    p50_ms: float | None = None
    p99_ms: float | None = None
    p999_ms: float | None = None
    misses_in_a_row_kind: str | None = None
    flow: str | None = None
    by_flow: dict[str, Any] | None = None

    def of_flow(self, name: str, figure: str) -> Any:
        """A flow's ``dvp``, or one of the figures ``OF_A_FLOW``; None if the row lacks it."""
        if figure == "dvp":
            return (self.flows or {}).get(name)
        return (self.by_flow or {}).get(f"{name}.{figure}")


class Job(NamedTuple):
    """A link's keys, and the points that read it with the reading keys of each."""

    keys: dict[str, Any]
    places: list[int]
    readings: list[dict[str, Any]]


@dataclass(frozen=True)
class Tabulator:
    """Solves the links of one scenario."""

    scenario: Scenario
    settings: Settings

    def __call__(self, job: Job, pulse: Pulse) -> Iterable[tuple[int, Row]]:
        """The rows that one solve gives. A simulation gives only those of its own deadline."""
        deadlines = tuple(reading.get("deadline_ms") for reading in job.readings)
        # The longest deadline has the smallest DVP: if that has no warning, none has.
        lead = deadlines.index(max(deadlines, key=lambda deadline: deadline or 0))
        try:
            result = solved(self._at(job, job.readings[lead]), self.settings, pulse)
        except ScenarioError as error:
            return [(place, Row(reason=str(error))) for place in job.places]
        solution, scenario = answer_of(result).solution, result.scenario
        assert isinstance(solution, Solution)
        plain = scenario.max_violation is None and result.dvp_upper is None and not result.warnings
        only_deadlines = all(deadlines) and len(job.readings[0]) == 1
        if plain and only_deadlines and solution.serves_all_deadlines:
            return _along_curve(result, job.places, deadlines)
        delays = _delays(result)
        return [
            (place, _row(Result(self._at(job, reading), solution), delays))
            for place, reading, deadline in zip(job.places, job.readings, deadlines, strict=True)
            if solution.serves_all_deadlines or deadline == deadlines[lead]
        ]

    def _at(self, job: Job, reading: dict[str, Any]) -> Scenario:
        return self.scenario.replace(**job.keys, **reading)


def _delays(result: Result) -> dict[str, float | None]:
    parts = result.breakdown_ms if answer_of(result).own_solution.stable else None
    mean = sum(parts.values()) if parts and result.loss < 1 else None
    return {"mean_ms": mean, **{name: result.quantile(level) for name, level in LEVELS.items()}}


def _row(result: Result, delays: dict[str, float | None]) -> Row:
    low, high = result.interval or (None, None)
    special = {
        **delays,
        "interval_low": low,
        "interval_high": high,
        "warnings": " ".join(result.warnings) or None,
        "reason": None,
        "flows": {name: flow.dvp for name, flow in result.flows.items()} or None,
        "by_flow": _by_flow(result) or None,
        "runs_out_first": result.cell and result.cell["runs_out_first"],
    }
    values = (special[name] if name in special else getattr(result, name) for name in Row._fields)
    return Row._make(map(_plain, values))


def _by_flow(result: Result) -> dict[str, Any]:
    return {
        f"{name}.{figure}": _plain(value)
        for name, flow in result.flows.items()
        for figure in OF_A_FLOW
        if (value := getattr(flow, figure)) is not None
    }


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True)
class _Readings:
    """Rows that differ only in DVP and throughput. What they share is sent and stored once."""

    places: list[int]
    shares: list[float]
    offered_kbps: float
    rest: tuple[Any, ...]

    def __iter__(self) -> Iterator[tuple[int, Row]]:
        for place, share in zip(self.places, self.shares, strict=True):
            yield place, Row(share, self.offered_kbps * (1 - share), *self.rest)


def _along_curve(result: Result, places: list[int], deadlines_ms: tuple[Any, ...]) -> _Readings:
    """Without a target or a warning only two figures follow the deadline, so read them at once."""
    answer = answer_of(result)
    shares = answer.violations_at_ticks(_in_ticks(deadlines_ms, result.scenario.scs_khz)).tolist()
    offered_kbps = answer.usage.offered_bits / answer.tick_ms
    return _Readings(places, shares, offered_kbps, _row(result, _delays(result))[2:])


@lru_cache(maxsize=8)
def _in_ticks(deadlines_ms: tuple[float, ...], scs_khz: int) -> NDArray[np.float64]:
    return np.array([float(ticks(deadline, scs_khz)) for deadline in deadlines_ms])
