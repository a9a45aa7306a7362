"""Candidates that a simulation left undecided, and the time that is left for them.

With ``search_limit_s``, that is all of it. Without, it is what the quick candidates left of their
``time_limit_s``, up to a few such limits. A run of so many ``packets`` is never lengthened.
"""

import math
import time
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple, TypeVar

from harqtail._analysis.result import Result
from harqtail._analysis.settings import Settings
from harqtail._engines.outcome import Sampling
from harqtail._engines.sampling.stopping import DEFAULT_PRECISION
from harqtail._result.figures import answer_of

_Name = TypeVar("_Name", bound=Hashable)

_FIRST_SHARE = 1 / 6
"""The most of the search's time that a first look at one candidate gets."""

_SPARE_LIMITS = 4
_FINEST = 0.002
_LEAST_S = 0.01


def _samplings(result: Result) -> list[Sampling]:
    whole = answer_of(result)
    flows = whole.flows.values() or [whole]
    outcomes = (own for flow in flows for own in (flow.outcome, flow.own_solution.upper))
    return [own.sampling for own in outcomes if own and own.sampling]


def ran_out_of_time(result: Result) -> bool:
    """Whether the clock ended any of a result's simulations."""
    return any(own.stopped == "time limit" for own in _samplings(result))


class _Look(NamedTuple):
    settings: Settings
    packets: list[int]


class Patience:
    """Deals out a plan's time. ``first`` are the settings of each candidate's first look."""

    def __init__(self, settings: Settings, search_limit_s: float | None) -> None:
        self.first, self._ends_at = settings, time.monotonic() + (search_limit_s or math.inf)
        if search_limit_s and not (settings.packets or settings.time_limit_s):
            limit_s = max(min(settings.limit_s, _FIRST_SHARE * search_limit_s), _LEAST_S)
            if settings.method in ("auto", "simulate") and limit_s < settings.limit_s:
                self.first = replace(settings, time_limit_s=limit_s)
        self._began, self._again_s = time.monotonic(), 0.0
        self._looks: dict[Hashable, _Look] = {}

    def again(
        self, doubts: Iterable[tuple[_Name, Result]], solved: int
    ) -> tuple[_Name, Settings] | None:
        """The doubt to go back to, and how; None if no time is left, or more would not help.

        Doubts take turns, in the order given. ``solved`` counts the candidates so far.
        """
        left_s = self._left_s(solved)
        if self.first.packets or left_s < _LEAST_S:
            return None
        open_ = [(name, own) for name, own in doubts if self._precision(name, own, left_s)]
        if not open_:
            return None
        name, result = min(open_, key=lambda doubt: self._last(doubt[0]).limit_s)
        last, precision = self._last(name), self._precision(name, result, left_s)
        halved = len(open_) > 1 and left_s / 2 > last.limit_s
        settings = replace(
            self.first,
            time_limit_s=min(left_s / 2 if halved else left_s, 1e6),
            precision=last.precision if ran_out_of_time(result) else precision,
        )
        self._looks[name] = _Look(settings, [own.packets for own in _samplings(result)])
        return name, settings

    @contextmanager
    def going_back(self) -> Iterator[None]:
        """Count the time of a further look."""
        began = time.monotonic()
        yield
        self._again_s += time.monotonic() - began

    def _last(self, name: Hashable) -> Settings:
        return self._looks[name].settings if name in self._looks else self.first

    def _left_s(self, solved: int) -> float:
        now, each_s = time.monotonic(), self.first.limit_s
        if self._ends_at < math.inf:
            return self._ends_at - now
        return min(solved * each_s - (now - self._began), _SPARE_LIMITS * each_s - self._again_s)

    def _precision(self, name: Hashable, result: Result, left_s: float) -> float | None:
        """The precision of a further look; None if it would only repeat the last."""
        last = self._last(name)
        precision = last.precision or DEFAULT_PRECISION
        if ran_out_of_time(result):
            return precision if left_s > last.limit_s else None
        look = self._looks.get(name)
        same = look and look.packets == [own.packets for own in _samplings(result)]
        refines = self._ends_at < math.inf and not self.first.precision and not same
        return precision / 2 if refines and precision > _FINEST else None
