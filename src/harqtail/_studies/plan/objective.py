"""What a plan makes small or large, and the values that it tries unless it is told."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from harqtail._errors import ScenarioError, shown, suggestion
from harqtail._nr.mcs import TABLES
from harqtail._scenario.carrier import bandwidths
from harqtail._scenario.kinds import Real, Whole
from harqtail._scenario.rules import A_CELL, MEASURED, is_measured
from harqtail._scenario.scenario import Scenario, flows_of
from harqtail._scenario.schema import KEYS, MOST_DEVICES, SCHEDULERS
from harqtail._scenario.tables import dotted, parse_value
from harqtail._scenario.units import exact, slot_ms
from harqtail._studies.grid import Grid

if TYPE_CHECKING:
    from harqtail._analysis.result import Result

BLOCKS_USED, THROUGHPUT, DEADLINE = "resource_blocks_per_packet", "throughput_kbps", "deadline_ms"
_RATE = "arrival_rate"
_ALIASES = {"throughput": THROUGHPUT, "blocks_per_packet": BLOCKS_USED}
_DIRECTIONS = {BLOCKS_USED: 1, DEADLINE: 1, THROUGHPUT: -1, _RATE: -1}
_NO_TARGET = "A plan needs a target: set max_violation, such as 1e-5, or five_qi."
_REFINED = ("snr_db", "arrival_probability", "rate_per_s")
_MODELLED = {"scheme", *(name for name, key in KEYS.items() if key.group == "radio")} - {*MEASURED}


@dataclass(frozen=True)
class Objective:
    """A figure to make small (``sign`` 1) or large (−1).

    Attributes
    ----------
    key
        The key that is searched for its sake, if any.
    refined
        Whether that key is continuous and its values were left to the plan, which then takes
        finer steps around the best.
    """

    name: str
    sign: int
    key: str | None
    refined: bool

    @property
    def is_key(self) -> bool:
        """Whether the figure is a key of the scenario, or of one of its tables."""
        return self.name.rpartition(".")[2] in KEYS

    def value(self, result: "Result") -> float:
        """The figure, for one result."""
        value: float = getattr(result.scenario if self.is_key else result, self.name)
        return value


def pose(
    scenario: Scenario, minimize: str | None, maximize: str | None, vary: Any, most: int
) -> tuple[Objective, Grid]:
    """Check the question, and list its candidates."""
    name, sign = _named(scenario, minimize, maximize)
    measured = is_measured(scenario)
    key = None if name == DEADLINE or (name == BLOCKS_USED and measured) else name
    if key in (BLOCKS_USED, THROUGHPUT):
        key = "resource_blocks" if key == BLOCKS_USED else _traffic_key(scenario)
    asked = _listed(vary)
    refined = False
    if isinstance(asked, Mapping):
        asked = {**({key: None} if key else {}), **asked}
        for varied in asked:
            _check_free(varied, measured, name)
        refined = key in _REFINED and asked[key] is None
        asked = {k: _usual(scenario, k) if v is None else v for k, v in asked.items()}
    grid = Grid.of(asked, most)
    if key:
        _check_ranked(grid, key)
    if scenario.max_violation is None and name != THROUGHPUT:
        raise ScenarioError(_NO_TARGET, "max_violation")
    return Objective(name=name, sign=sign, key=key, refined=refined), grid


def _check_one_aim(minimize: str | None, maximize: str | None) -> None:
    if minimize is not None and maximize is not None:
        raise ScenarioError("minimize conflicts with maximize: a plan has one aim.", "maximize")


def _check_ranked(grid: Grid, key: str) -> None:
    if not all(isinstance(value, int | float) for value in grid.axes[key]):
        raise ScenarioError(f"To be ranked, the values of {key} must all be numbers.", key)


def _listed(vary: Any) -> Any:
    """Keys with their values, or None for the usual ones."""
    if isinstance(vary, str | list | tuple) and all(isinstance(item, str) for item in vary):
        return dict.fromkeys([vary] if isinstance(vary, str) else vary)
    return {} if vary is None else vary


def is_of_a_cell(scenario: Scenario, minimize: Any, maximize: Any, vary: Any) -> bool:
    """Whether a question is one that no link can be asked."""
    asked = _listed(vary)
    named = [str(name).strip().lower().replace("-", "_") for name in (minimize, maximize) if name]
    named += list(map(str, asked)) if isinstance(asked, Mapping) else []
    if any("." in n or n == "bandwidth_mhz" or (n in KEYS and KEYS[n].cell_only) for n in named):
        return True
    return not is_lone(scenario)


def is_lone(scenario: Scenario) -> bool:
    """Whether there is one device and one direction, as on a link."""
    flow, *others = flows_of(scenario)
    return not (others or (flow.whole.devices or 1) > 1 or len(flow.legs) > 1)


def with_deadlines(grid: Grid) -> Grid:
    """A grid with the deadlines that a cell is tried at: 0.1 ms to 1 s, to two digits."""
    deadlines = (float(f"{digits}e{power}") for power in range(-2, 2) for digits in range(10, 100))
    return Grid({DEADLINE: (*deadlines, 1000.0), **grid.axes})


def pose_for_cell(
    scenario: Scenario, minimize: str | None, maximize: str | None, vary: Any, most: int
) -> tuple[Objective, Grid]:
    """The same as ``pose``, for a cell: its objective is a key, and the most devices by default."""
    _check_one_aim(minimize, maximize)
    option, sign = ("maximize", -1) if minimize is None else ("minimize", 1)
    table, _, key = str(minimize or maximize or "devices").strip().rpartition(".")
    name, flows = dotted(table, key.lower().replace("-", "_")), flows_of(scenario)
    key = name.rpartition(".")[2]
    wrong_way = {"devices": 1, "bandwidth_mhz": -1}.get(key) == sign
    if key not in KEYS or not isinstance(KEYS[key].kind, Real | Whole) or wrong_way:
        raise ScenarioError(
            f"{option} = {shown(name)} is not allowed for a cell. Maximize devices, minimize "
            f"bandwidth_mhz, or name another numeric key.{suggestion(key, KEYS)}",
            option,
        )
    asked = _listed(vary)
    if isinstance(asked, Mapping):
        asked = {name: None, **asked}
        asked = {k: _usual(scenario, k) if v is None else v for k, v in asked.items()}
    grid = Grid.of(asked, most * MOST_DEVICES)
    if (size := len(grid) // len(grid.axes[name])) > most:
        raise ScenarioError(
            f"The other keys make {size:,} settings; the limit is {most:,}.", "vary"
        )
    if not grid.makes_cells(scenario):
        raise ScenarioError(f"To plan {name}, set {A_CELL}.", "bandwidth_mhz")
    grid.check_tables(scenario)
    for varied in grid.axes:
        if varied.rpartition(".")[2] in ("max_violation", "five_qi", "satisfied_share"):
            raise ScenarioError(f"{varied} sets the target, so a plan cannot vary it.", varied)
    _check_ranked(grid, name)
    if scenario.flow and all(name in flow for flow in scenario.flow):
        own = dotted(flows[0].name, name)
        raise ScenarioError(f"Every flow has its own {name}. Name one, as in {shown(own)}.", option)
    if not any(flow.whole.max_violation for flow in flows):
        raise ScenarioError(_NO_TARGET, "max_violation")
    return Objective(name=name, sign=sign, key=name, refined=False), grid


def finer(values: Iterable[float], best: float) -> tuple[float, ...]:
    """Steps a tenth as long, from the best value's neighbour on one side to that on the other.

    >>> finer([1.0, 2.0, 3.0], 3.0)[:3]
    (2.0, 2.1, 2.2)
    """
    ranked = sorted(values)
    place = ranked.index(best)
    edges = [exact(value) for value in ranked[max(place - 1, 0) : place + 2]]
    steps = (
        low + (high - low) * Fraction(tenth, 10)
        for low, high in pairwise(edges)
        for tenth in range(11)
    )
    return tuple(dict.fromkeys(map(float, steps)))


def _named(scenario: Scenario, minimize: str | None, maximize: str | None) -> tuple[str, int]:
    _check_one_aim(minimize, maximize)
    if minimize is None and maximize is None:
        return DEADLINE if is_measured(scenario) else "resource_blocks", 1
    option, sign = ("minimize", 1) if maximize is None else ("maximize", -1)
    asked = minimize if maximize is None else maximize
    name = str(asked).strip().lower().replace("-", "_")
    name = _ALIASES.get(name, name)
    numeric = [k for k, key in KEYS.items() if isinstance(key.kind, Real | Whole)]
    if _DIRECTIONS.get(name, sign if name in numeric else 0) != sign:
        hint = "" if name in _DIRECTIONS else suggestion(name, [*_DIRECTIONS, *numeric])
        raise ScenarioError(
            f"{option} = {shown(asked)} is not allowed. Minimize resource_blocks, {BLOCKS_USED}, "
            f"snr_db or {DEADLINE}; maximize {_RATE} or {THROUGHPUT}; or name another numeric key "
            f"and vary it.{hint}",
            option,
        )
    if name != _RATE:
        return name, sign
    key = _traffic_key(scenario)
    return key, 1 if key == "period_ms" else -1


def _traffic_key(scenario: Scenario) -> str:
    for key in ("arrival_probability", "rate_per_s", "period_ms"):
        if getattr(scenario, key):
            return key
    raise ScenarioError(
        "arrival_trace fixes the arrivals, so their rate cannot be planned. Set rate_per_s or "
        "period_ms in its place.",
        "arrival_trace",
    )


def _check_free(key: str, measured: bool, objective: str) -> None:
    parse_value(key, None)
    if measured and key in _MODELLED:
        raise ScenarioError(
            f"{key} cannot be planned: the error rates were measured at one setting, and say "
            f"nothing of another. Minimize {DEADLINE} or maximize {_RATE}, varying max_attempts or "
            "tdd_pattern, or unset the measured rates and counts to use the error model.",
            key,
        )
    if key in ("max_violation", "five_qi"):
        raise ScenarioError(f"{key} sets the target, so a plan cannot vary it. Use sweep.", key)
    if key == objective == DEADLINE:
        raise ScenarioError(f"{key} is read off the delay curve; do not vary it as well.", key)


def _usual(scenario: Scenario, key: str) -> Iterable[Any]:
    """The values that a key takes if none are given."""
    slot = slot_ms(scenario.scs_khz)
    occasion = slot / {2: 7, 7: 2}.get(scenario.mini_slot_symbols or 0, 1)
    frame = len(scenario.tdd_pattern or "F") * slot
    usual: dict[str, Iterable[Any]] = {
        "resource_blocks": range(1, 276),
        "snr_db": range(-30, 61),
        "arrival_probability": [*_digits(-4, 0), 1],
        "rate_per_s": _digits(-2, 7),
        "period_ms": (float(count * occasion) for count in range(1, 1001)),
        "mcs": range(len(TABLES[scenario.mcs_table])),
        "max_attempts": range(1, 9),
        "repetitions": (1, 2, 4, 8),
        "antennas": (1, 2, 4, 8, 16, 32, 64),
        "tdd_pattern": ("DU", "DSUU", "DDSU", "DDDSU", "DDSUU", "DSUUU", "DDDDDDDSUU"),
        "grant_period_ms": (None, *(float(count * slot) for count in (2, 4, 5, 8, 10, 16, 20))),
        "offset_ms": (float(count * occasion) for count in range(int(frame / occasion))),
        "devices": range(1, MOST_DEVICES + 1),
        "bandwidth_mhz": bandwidths(scenario.scs_khz),
        "scheduler": SCHEDULERS,
        "bler_target": (0.1, 0.01, 1e-3, 1e-4, 1e-5),
    }
    parse_value(key, None)
    if (own := key.rpartition(".")[2]) not in usual:
        raise ScenarioError(f"Say which values of {key} to try, as in --vary {key}=a,b,c.", key)
    return usual[own]


def _digits(first: int, stop: int) -> list[float]:
    return [float(f"{digit}e{power}") for power in range(first, stop) for digit in range(1, 10)]
