"""What a job's episodes have in common: their stratum, who is overloaded, and settled loops."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.measure.script import FOR_EVER, Script, Setup, blank_script
from harqtail._engines.cell.measure.seldom import Rung, Seldom
from harqtail._engines.cell.measure.weak import ANY, Band, Spread
from harqtail._engines.sampling.fields import Array, tables


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """A ``script.Writer``.

    Attributes
    ----------
    spread, band, seldom, rung
        The stratum.
    pinned
        Some first UEs, and the deviations that they have in place of drawn ones.
    overloaded_below
        By leg, the deviation below which its UEs are overloaded; infinite for all or none.
    full, full_since
        More UEs that are, and how all of them rank by deadline.
    leans
        Settled outer loops, by one of the ``lean_deviations``, snapshot and UE.
    records_leans
        Whether the job gives its own snapshots back.
    """

    model: Model
    spread: Spread | None = None
    band: Band = ANY
    seldom: Seldom | None = None
    rung: Rung | None = None
    pinned: tuple[Array, Array | float] | None = None
    overloaded_below: Array | None = None
    full: Array | None = None
    full_since: int = FOR_EVER
    leans: Array | None = None
    lean_deviations: tuple[float, ...] = (0.0,)
    records_leans: bool = False

    @property
    def packets(self) -> int:
        """The most that it puts into an episode at its start."""
        return int(self.model.legs["devices"].sum()) + 64

    def __call__(self, episodes: int, key: tuple[int, ...]) -> Script:
        """A job's script."""
        legs, random = self.model.legs, np.random.default_rng([*key, 1])
        leg_of = np.repeat(np.arange(len(legs)), legs["devices"])
        ues = np.arange(len(leg_of))
        owners = (legs["owner"] - legs["first_ue"])[leg_of] + ues
        # If nothing differs between episodes, the second row serves all but the first.
        rows = max(episodes, 1) if self.spread or self.seldom else 2
        script = blank_script()._replace(setups=tables(Setup, rows, len(ues)))
        setups = cast(Array, script.setups)
        if self.spread:
            setups["deviation"][:, self.spread.owners] = self.spread.draw(self.band, rows, random)
        if self.pinned:
            setups["deviation"][:, self.pinned[0]] = self.pinned[1]
        deviations = np.nan_to_num(setups["deviation"][:, owners])
        if self.overloaded_below is not None:
            setups["full_since"][deviations < self.overloaded_below[leg_of]] = FOR_EVER
        if self.full is not None:
            setups["full_since"][:, self.full] = self.full_since
        if self.leans is not None:
            nearest = np.abs(deviations[..., None] - self.lean_deviations).argmin(axis=-1)
            snapshots = random.integers(self.leans.shape[1], size=nearest.shape)
            drawn_anew = np.isin(owners, self.spread.owners if self.spread else [])
            anew = (np.arange(rows) == 0)[:, None] | drawn_anew
            setups["lean"][anew] = self.leans[nearest, snapshots, ues][anew]
        if self.seldom and self.rung:
            begins, forced = self.seldom.draw(self.rung, rows, random, setups["shift"])
            script = script._replace(begins=begins, forced=forced)
        if self.records_leans:
            script = script._replace(leans=np.zeros((episodes, len(ues))))
        return script
