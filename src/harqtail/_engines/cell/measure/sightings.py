"""The late packets that importance sampling has seen, on either side of its border."""

import numpy as np
from scipy.special import gammaincinv

from harqtail._engines.cell.measure.rare import GRADES, RareFindings
from harqtail._engines.sampling.fields import Array

_OFTEN = 5


class Sightings:
    """Sums over runs with the same tilts."""

    def __init__(self) -> None:
        self._grades, self._samples = np.zeros((3, GRADES)), 0
        self._lessons: Array = np.zeros((2, 1))

    def add(self, found: RareFindings, samples: int) -> None:
        """Take in a run of so many samples."""
        self._grades, self._lessons = self._grades + found.grades, self._lessons + found.lessons
        self._samples += samples

    @property
    def total(self) -> float:
        """The sampling's own estimate of the whole tail."""
        return float(self._grades[1].sum() / max(self._samples, 1))

    @property
    def hits(self) -> float:
        """As how many equal samples that is good."""
        counts, weights, _ = self._grades
        return float(weights.sum() ** 2 / max((weights**2 / np.maximum(counts, 1)).sum(), 1e-300))

    @property
    def heaviest(self) -> float:
        """The top of the heaviest grade that has any."""
        return _top(self._grades[0] > 0)

    @property
    def surely(self) -> tuple[float, float]:
        """The tail from the first grade on that was seen often, and its suspect part."""
        counted = np.cumsum(self._grades[0] >= _OFTEN) > 0
        _, weights, suspect = self._grades[:, counted].sum(axis=1) / max(self._samples, 1)
        return float(weights), float(suspect)

    def beyond(self, highest: float) -> float:
        """The top of the heaviest grade that surely holds more than a whole tail should."""
        counts, weights = np.maximum(self._grades[0], 1), self._grades[1]
        return _top(weights * gammaincinv(counts, 1e-3) / counts > highest * self._samples)

    @property
    def shares(self) -> Array:
        """For each tilt, the share of the late episodes that it would have made likeliest."""
        taught = self._lessons[self._lessons[:, -1] > 0]
        return np.asarray((taught[:, :-1] / taught[:, -1:]).sum(axis=0) / max(len(taught), 1))


def _top(grades: Array) -> float:
    return float(10 ** (1 - grades.argmax() / 2)) if grades.any() else 0.0
