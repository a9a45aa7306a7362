"""Fitting a few keys so that the predicted quantiles lie closest to the measured ones."""

import itertools
import math
import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from harqtail._analysis.result import Result
from harqtail._errors import ScenarioError
from harqtail._files.measured import Measured
from harqtail._studies.compare.unknowns import Unknown

Point = tuple[float, ...]
"""The values of the keys that are searched for."""

_LEVELS = np.linspace(0.02, 0.98, 49)
_SAMPLED = 120
_HALVINGS = 3
_RESAMPLES = 40
_LEAST_NOISE_MS = 0.01


class Fit(NamedTuple):
    """The ``values`` that fit best, and the ``ranges`` of those keys that others fit as well."""

    values: dict[str, float]
    ranges: dict[str, tuple[float, float]]
    warnings: tuple[str, ...]


class _Fitter:
    """Remembers each point's mean gap between like quantiles, and its best shift."""

    def __init__(
        self,
        unknowns: list[Unknown],
        measured: Measured,
        predict: Callable[[dict[str, float]], Result],
        report: Callable[[int], None],
    ) -> None:
        self.searched = [own for own in unknowns if not own.shift]
        self._shift = next((own.name for own in unknowns if own.shift), None)
        self._predict, self._report = predict, report
        assert measured.in_order_ms is not None
        self._wanted = np.quantile(measured.in_order_ms, _LEVELS)
        self.tried: dict[Point, tuple[float, float]] = {}

    def values(self, point: Point, shift_ms: float) -> dict[str, float]:
        named = {own.name: value for own, value in zip(self.searched, point, strict=True)}
        return named | ({self._shift: round(shift_ms, 4)} if self._shift else {})

    def gap(self, point: Point) -> float:
        if point not in self.tried:
            try:
                result = self._predict(self.values(point, 0.0))
            except ScenarioError:
                if not self.tried:
                    raise
                return self.tried.setdefault(point, (math.inf, 0.0))[0]
            levels = (_LEVELS * (1 - result.loss)).tolist()
            gaps = self._wanted - [result.quantile(level) for level in levels]
            self.tried[point] = math.inf, 0.0
            if np.all(np.isfinite(gaps)):
                shift = max(float(np.median(gaps)), 0.0) if self._shift else 0.0
                self.tried[point] = float(np.mean(np.abs(gaps - shift))), shift
            self._report(len(self.tried))
        return self.tried[point][0]

    def descend(self, point: Point) -> Point:
        """Try all values of one key after the other, until none is better."""
        while True:
            before = point
            for place, own in enumerate(self.searched):
                point = min([point, *(_with(point, place, v) for v in own.values)], key=self.gap)
            if point == before:
                return point

    def refine(self, point: Point) -> Point:
        for halving, (place, own) in itertools.product(range(_HALVINGS), enumerate(self.searched)):
            near = (point[place] + way * own.step / 2 ** (halving + 1) for way in (-1, 1))
            others = [
                _with(point, place, value) for value in near if value >= 0 and not own.is_whole
            ]
            point = min([point, *others], key=self.gap)
        return point


def _with(point: Point, place: int, value: float) -> Point:
    return (*point[:place], value, *point[place + 1 :])


def fit(
    unknowns: list[Unknown],
    measured: Measured,
    predict: Callable[[dict[str, float]], Result],
    progress: Callable[[float], None],
) -> Fit:
    """Sample the grid, and descend from its best points. Of equal fits the least change wins."""
    expected = sum(2 * len(own.values) for own in unknowns if not own.shift) + 1
    expected += _SAMPLED * (sum(not own.shift for own in unknowns) > 1)
    fitter = _Fitter(unknowns, measured, predict, lambda n: progress(1 - math.exp(-n / expected)))
    now, rng = tuple(own.now for own in fitter.searched), random.Random(0)
    points = [
        now,
        *(tuple(rng.choice(own.values) for own in fitter.searched) for _ in range(_SAMPLED)),
    ]
    starts = sorted(dict.fromkeys(points), key=fitter.gap)[:2]
    least = min(fitter.gap(fitter.refine(fitter.descend(point))) for point in starts)
    if least == math.inf:
        raise ScenarioError(
            "Nothing can be fitted: in this scenario the link is overloaded or delivers hardly "
            "anything. Check its traffic and error rates with harqtail dvp.",
            "fit",
        )
    noise = _noise_ms(measured)
    alike = {p: own for p, own in fitter.tried.items() if own[0] <= least + noise / 2}

    def moved(point: Point) -> tuple[bool, float]:
        steps = (abs(v - own.now) / own.step for v, own in zip(point, fitter.searched, strict=True))
        return alike[point][0] > least + noise / 10, sum(steps)

    best, every = min(alike, key=moved), [fitter.values(p, own[1]) for p, own in alike.items()]
    spans = {own: [values[own.name] for values in every] for own in unknowns}
    ranges = {
        own.name: (min(span), max(span))
        for own, span in spans.items()
        if max(span) - min(span) > (0 if own.is_whole else max(2 * own.step, 4 * noise * own.shift))
    }
    values = fitter.values(best, alike[best][1])
    return Fit(values, ranges, (*_doubts(ranges), *_limits(unknowns, values)))


def _noise_ms(measured: Measured) -> float:
    """The mean gap that sampling alone leaves, by resampling."""
    delays, rng = measured.in_order_ms, np.random.default_rng(0)
    assert delays is not None
    delays = delays[:: len(delays) // 20_000 + 1]
    again = np.quantile(rng.choice(delays, (_RESAMPLES, len(delays))), _LEVELS, axis=1)
    return max(float(np.mean(np.abs(again.T - np.quantile(delays, _LEVELS)))), _LEAST_NOISE_MS)


def _doubts(ranges: dict[str, tuple[float, float]]) -> list[str]:
    said = ", ".join(f"{name} from {low:.3g} to {high:.3g}" for name, (low, high) in ranges.items())
    if len(ranges) > 1:
        return [
            f"The data cannot tell these keys apart; other values fit as well: {said}. Fit fewer, "
            "or measure each way by itself."
        ]
    return [f"The data cannot tell one value from another; these fit as well: {said}."] * len(
        ranges
    )


def _limits(unknowns: list[Unknown], values: dict[str, float]) -> list[str]:
    return [
        f"{own.name} came to {values[own.name]:g}, the end of its range. The scenario's own timing "
        "may be wrong."
        for own in unknowns
        if (values[own.name] == 0 if own.shift else values[own.name] >= own.values[-1])
        and not own.name.endswith("offset_ms")
    ]
