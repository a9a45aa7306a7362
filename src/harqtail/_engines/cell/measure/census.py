"""The share of a flow's devices that each meet its target.

Each job draws the phases and SNRs once, and counts every device's packets. A count leaves some
devices in doubt, so the interval runs from those that surely meet the target to those that may.
"""

import numpy as np
from scipy.special import gammaincinv

from harqtail._engines.cell.measure.tally import ON_TIME, SENT
from harqtail._engines.outcome import Estimate
from harqtail._engines.sampling.fields import Array
from harqtail._engines.sampling.intervals import Batch, Pool

_DOUBT = 0.025
_PRECISE = 0.01


class Census:
    """Jobs that each count the packets of every device for so many ``ticks``."""

    def __init__(
        self, devices: int, target: float, ticks: float, seldom: Estimate, share: float
    ) -> None:
        """Its jobs leave out a ``share`` of the packets, whose late ones are ``seldom`` of all."""
        self.target, self.ticks, self._seldom, self._calm = target, ticks, seldom, 1 - share
        self._pools = [Pool(0, float(devices)) for _ in range(3)]

    @property
    def jobs(self) -> int:
        """How many draws it has."""
        return self._pools[0].jobs

    def add(self, counts: Array) -> None:
        """Take in a job's packets, and those on time, by device."""
        sent, late = counts[:, SENT], counts[:, SENT] - counts[:, ON_TIME]
        fewest = np.where(late > 0, gammaincinv(np.maximum(late, 1), _DOUBT), 0)
        most, none = gammaincinv(late + 1, 1 - _DOUBT), np.zeros(0)
        more = self._seldom.value, self._seldom.high, self._seldom.low
        for pool, expected, share in zip(self._pools, (late, most, fewest), more, strict=True):
            missing = float(np.count_nonzero(self._calm * expected > (self.target - share) * sent))
            pool.add(Batch(len(counts), len(counts), none, np.zeros(3), missing, none))

    def estimate(self, confidence: float) -> Estimate:
        """The share, with all its doubts."""
        counted, sure, possible = self._pools
        low, high = 1 - sure.estimate(confidence).high, 1 - possible.estimate(confidence).low
        return Estimate(1 - float(counted.tails[0]), low, high)

    def is_done(self, share: float, confidence: float) -> bool:
        """Whether it is clearly on one side of a share, or precise."""
        _, low, high = self.estimate(confidence)
        return bool(self.jobs) and (not low < share <= high or high - low < 2 * _PRECISE)

    def needs_longer_jobs(self, confidence: float) -> bool:
        """Whether the devices in doubt widen the interval more than the number of jobs does."""
        _, low, high = self.estimate(confidence)
        return bool(self._pools[1].tails[0] - self._pools[2].tails[0] > (high - low) / 2)
