"""Strata of the devices' SNRs, by how weak the weakest is.

Each *band* is ten times rarer than the one before, so a device that one cell in a billion has gets
as many episodes as it needs. The other devices are drawn as usual, but stronger.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.measure.script import evenly
from harqtail._engines.sampling.fields import Array

_DECADES = 13
_MOST_FLOWS = 8
"""With more, the bands do not tell whose the weakest device is."""


class Band(NamedTuple):
    """The weakest device is so weak that between ``low`` and ``high`` of all cells have a weaker.

    It belongs to ``flow``, unless that is None.
    """

    weight: float
    low: float
    high: float
    flow: int | None


ANY = Band(1.0, 0.0, 1.0, None)


@dataclass(frozen=True)
class Spread:
    """The devices whose SNRs are drawn: the first UE of each, and its flow."""

    owners: Array
    flows: Array

    @classmethod
    def of(cls, model: Model) -> "Spread | None":
        """Those of a cell, if it has any."""
        spread = np.unique(model.legs["flow"][model.legs["radio"]["spread_db"] > 0])
        legs = model.legs[model.flows["leg"][spread]]
        if not len(legs):
            return None
        owners = [
            first + np.arange(n) for first, n in zip(legs["first_ue"], legs["devices"], strict=True)
        ]
        return cls(np.concatenate(owners), np.repeat(spread, legs["devices"]))

    def share_below(self, cells: float | Array) -> Array:
        """The share of the devices that is as weak as the weakest in this share of the cells."""
        with np.errstate(divide="ignore"):
            return np.asarray(-np.expm1(np.log1p(-np.asarray(cells)) / len(self.owners)))

    def deviation(self, cells: float) -> float:
        """The same as a number of standard deviations."""
        return float(ndtri(self.share_below(cells)))

    def bands(self, limits: dict[int, float]) -> list[Band]:
        """All, the commonest first. By flow, the deviation in ``limits`` is one more border."""
        flows: list[int | None] = [*np.unique(self.flows).tolist()]
        found = [Band(0.9, 0.1, 1.0, None)]
        for flow in flows if len(flows) <= _MOST_FLOWS else [None]:
            borders = {0.0, *(10.0**-decade for decade in range(1, _DECADES + 1))}
            if flow in limits:
                cells = -math.expm1(len(self.owners) * math.log1p(-min(ndtr(limits[flow]), 0.5)))
                borders.add(min(cells, 0.1))
            share = 1.0 if flow is None else float(np.mean(self.flows == flow))
            pairs = pairwise(sorted(borders, reverse=True))
            found += [Band(share * (high - low), low, high, flow) for high, low in pairs]
        return found

    def draw(self, band: Band, episodes: int, random: np.random.Generator) -> Array:
        """The deviations, by episode and device."""
        least = self.share_below(band.low + (band.high - band.low) * evenly(random, episodes))
        shares = least[:, None] + (1 - least[:, None]) * random.random((episodes, len(self.owners)))
        among = np.flatnonzero(
            self.flows == band.flow if band.flow is not None else self.flows >= 0
        )
        shares[np.arange(episodes), random.choice(among, episodes)] = least
        return np.asarray(ndtri(np.clip(shares, 1e-300, 1 - 1e-16)))
