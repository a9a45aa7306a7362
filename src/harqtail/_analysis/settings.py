"""How to compute: the method, and the simulator's settings, checked."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from harqtail._errors import ScenarioError
from harqtail._scenario.settings import SETTINGS

DEFAULT_TIME_LIMIT_S = 30.0


@dataclass(frozen=True)
class Settings:
    """The values of ``SETTINGS``, and hooks for callers inside the package.

    Attributes
    ----------
    progress
        Called with the share done while simulating. What it raises ends the run.
    threshold
        Lets a simulation stop once its interval is clear of this probability.
    mapper
        Runs a simulation's replications, in place of this machine's cores.
    confidence
        Has a cell only decide on its targets, with intervals of this confidence.
    """

    method: str = "auto"
    _: KW_ONLY
    seed: int = 0
    precision: float | None = None
    packets: int | None = None
    time_limit_s: float | None = None
    progress: Callable[[float], None] | None = None
    threshold: float | None = None
    mapper: Any = None
    confidence: float | None = None

    def __post_init__(self) -> None:
        for name, key in SETTINGS.items():
            value = key.parse(name, getattr(self, name))
            object.__setattr__(self, name, key.default if value is None else value)
        for name in ("precision", "time_limit_s"):
            if self.packets is not None and getattr(self, name) is not None:
                raise ScenarioError(
                    f"packets conflicts with {name}: a run is either that many packets long, or "
                    "goes on until a precision or a time limit is reached.",
                    name,
                )

    @property
    def limit_s(self) -> float:
        """The time limit in effect."""
        return self.time_limit_s or DEFAULT_TIME_LIMIT_S

    def part(self, first: float, last: float, limit_s: float) -> "Settings":
        """The settings of a simulation that takes the progress from one share to another."""
        report = self.progress
        return replace(
            self,
            time_limit_s=None if self.packets else max(limit_s, 0.01),
            progress=report and (lambda share: report(first + (last - first) * share)),
        )

    @property
    def tuned(self) -> list[str]:
        """The simulator's settings that differ from their defaults."""
        names = (name for name in SETTINGS if name != "method")
        return [name for name in names if getattr(self, name) != SETTINGS[name].default]
