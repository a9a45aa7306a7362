"""What a plan makes small or large, and the values that it tries unless it is told."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from harqtail._errors import ScenarioError, shown, suggestion
from harqtail._nr.mcs import TABLES
from harqtail._scenario.kinds import Real, Whole
from harqtail._scenario.rules import MEASURED, is_measured
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.schema import KEYS
from harqtail._scenario.tables import parse_value
from harqtail._scenario.units import exact, slot_ms
from harqtail._studies.grid import Grid

if TYPE_CHECKING:
    from harqtail._analysis.result import Result

BLOCKS_USED, THROUGHPUT, DEADLINE = "resource_blocks_per_packet", "throughput_kbps", "deadline_ms"
_RATE = "arrival_rate"
_ALIASES = {"throughput": THROUGHPUT, "blocks_per_packet": BLOCKS_USED}
_DIRECTIONS = {BLOCKS_USED: 1, DEADLINE: 1, THROUGHPUT: -1, _RATE: -1}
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

    def value(self, result: "Result") -> float:
        """The figure, for one result."""
        value: float = getattr(result.scenario if self.name in KEYS else result, self.name)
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
    if isinstance(vary, str | list | tuple) and all(isinstance(item, str) for item in vary):
        vary = dict.fromkeys([vary] if isinstance(vary, str) else vary)
    asked = {} if vary is None else vary
    refined = False
    if isinstance(asked, Mapping):
        asked = {**({key: None} if key else {}), **asked}
        for varied in asked:
            _check_free(varied, measured, name)
        refined = key in _REFINED and asked[key] is None
        asked = {k: _usual(scenario, k) if v is None else v for k, v in asked.items()}
    grid = Grid.of(asked, most)
    if key and not all(isinstance(value, int | float) for value in grid.axes[key]):
        raise ScenarioError(f"To be ranked, the values of {key} must all be numbers.", key)
    if scenario.max_violation is None and name != THROUGHPUT:
        raise ScenarioError(
            "A plan needs a target: set max_violation, such as 1e-5, or five_qi.", "max_violation"
        )
    return Objective(name, sign, key, refined), grid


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
    if minimize is not None and maximize is not None:
        raise ScenarioError("minimize conflicts with maximize: a plan has one aim.", "maximize")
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
    if key == "bandwidth_mhz" or key not in KEYS or KEYS[key].cell_only:
        raise ScenarioError(f"{key} belongs to a cell, and plan sizes a link. Use sweep.", key)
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
    }
    if key not in usual:
        raise ScenarioError(f"Say which values of {key} to try, as in --vary {key}=a,b,c.", key)
    return usual[key]


def _digits(first: int, stop: int) -> list[float]:
    return [float(f"{digit}e{power}") for power in range(first, stop) for digit in range(1, 10)]
