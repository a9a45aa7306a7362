"""A prediction beside a measurement: quantiles, curves, and where they disagree."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from harqtail._analysis.result import Result
from harqtail._files.measured import Measured
from harqtail._result.figures import answer_of
from harqtail._studies.compare import agreement
from harqtail._studies.compare.agreement import Disagreement, Floats

_LEVELS = (0.5, 0.9, 0.99, 0.999, 0.9999, 0.99999, 0.999999)
_POINTS = 400


class Quantile(NamedTuple):
    """The delay within which a share ``level`` of packets arrives; inf if too many are lost.

    A prediction that the simulation did not resolve is NaN.
    """

    level: float
    measured_ms: float
    interval_ms: tuple[float, float] | None
    predicted_ms: float

    @property
    def error(self) -> float | None:
        """The prediction's relative error, if both delays are finite."""
        finite = 0 < self.measured_ms < math.inf and self.predicted_ms < math.inf
        return self.predicted_ms / self.measured_ms - 1 if finite else None


class Curves(NamedTuple):
    """Shares that are late or lost at each deadline; ``low`` and ``high`` are the 95% band."""

    delay_ms: Floats
    measured: Floats
    low: Floats | None
    high: Floats | None
    predicted: Floats


class Figures:
    """The numbers of a ``Comparison``. Its words and picture are made from these."""

    result: Result
    offset_ms: float | None
    packets: int | None

    def __init__(self, result: Result, measured: Measured, offset_ms: float | None) -> None:
        self.result, self.offset_ms, self.packets = result, offset_ms, measured.packets
        self._measured, self._shift_ms = measured, offset_ms or 0.0

    @cached_property
    def quantiles(self) -> tuple[Quantile, ...]:
        """The median, and each further nine that leaves at least five measured packets beyond."""
        least = min(5 * agreement.resolution(self._measured), 0.5)
        return tuple(
            Quantile(
                level=level,
                measured_ms=self._measured.quantile(level),
                interval_ms=agreement.quantile_interval(self._measured, level),
                predicted_ms=round(self.result.quantile(level) + self._shift_ms, 9),
            )
            for level in _LEVELS
            if 1 - level >= least * (1 - 1e-9)
        )

    @cached_property
    def curve(self) -> Curves:
        """Both curves, from 0 to past the longest measured delay and the predicted quantiles."""
        seen = self._measured.delays_ms
        predicted = [row.predicted_ms for row in self.quantiles if row.predicted_ms < math.inf]
        end = 1.1 * max(seen[-1], *predicted, answer_of(self.result).asked.deadline_ms)
        steps = [_some(seen), _some(self.result.curve.delay_ms) + self._shift_ms]
        points = [np.linspace(0, end, _POINTS), *steps, *(step - 1e-6 for step in steps)]
        deadlines = np.unique(np.clip(np.concatenate(points), 0, end))
        return self._at(deadlines)

    @cached_property
    def disagreements(self) -> tuple[Disagreement, ...]:
        """Where the model has too few late packets, and where too many, beyond doubt."""
        deadlines = self.curve.delay_ms
        return agreement.disagreements(self._measured, self._predict, self._least, deadlines)

    @property
    def agrees(self) -> bool:
        """Whether the measurement and any simulation are long enough, and bear the model out."""
        return not (self.disagreements or self._is_scant or self._is_coarse)

    @cached_property
    def _is_coarse(self) -> bool:
        """Whether a simulation's resolution lies clearly above what was measured."""
        floor = answer_of(self.result).resolution

        def level(deadlines_ms: Floats) -> Floats:
            return np.full(len(deadlines_ms), floor)

        found = agreement.disagreements(self._measured, self._predict, level, self.curve.delay_ms)
        return any(not own.optimistic for own in found)

    @property
    def _is_scant(self) -> bool:
        return round(1 / agreement.resolution(self._measured)) < agreement.FEWEST_PACKETS

    def _predict(self, deadlines_ms: Floats) -> Floats:
        return answer_of(self.result).violations_at_ms(deadlines_ms - self._shift_ms)

    def _least(self, deadlines_ms: Floats) -> Floats:
        shares = self._predict(deadlines_ms)
        return np.where(answer_of(self.result).resolves(shares), shares, self.result.loss)

    def _at(self, deadlines_ms: Floats) -> Curves:
        shares = self._measured.violations(deadlines_ms)
        low, high = agreement.band(shares, self.packets) if self.packets else (None, None)
        return Curves(
            delay_ms=deadlines_ms,
            measured=shares,
            low=low,
            high=high,
            predicted=self._predict(deadlines_ms),
        )

    def _at_deadline(self) -> dict[str, Any]:
        at = self._at(np.array([answer_of(self.result).asked.deadline_ms]))
        interval = None if at.low is None or at.high is None else [*at.low, *at.high]
        return {
            "measured": at.measured[0],
            "interval": interval,
            "predicted": at.predicted[0],
            "kind": answer_of(self.result).kind_of(at.predicted[0]),
        }


def _some(values: Floats) -> Floats:
    """At most a few hundred of some rising values, with all of the last ones."""
    return np.append(values[:: len(values) // _POINTS + 1], values[-_POINTS // 4 :])


def measurement_of(comparison: Figures) -> Measured:
    """The delays that the prediction was held against."""
    return comparison._measured  # noqa: SLF001
