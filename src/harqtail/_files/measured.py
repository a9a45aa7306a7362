"""The distribution of measured delays."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from harqtail._errors import ScenarioError, printable

MAX_DELAY_MS = 1e9
_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Measured:
    """The share of packets that is later than each of some rising delays, or lost.

    Attributes
    ----------
    origin
        The file and the part of it that was read.
    packets
        How many were sent; None for a histogram of shares.
    binned
        Whether ``delays_ms`` are the edges of bins, within which delays are taken as uniform.
    correlation
        Between the ranks of successive delays, if their order is known.
    in_order_ms
        The delivered packets' delays as the file has them; None for a histogram.
    """

    origin: str
    delays_ms: NDArray[np.float64]
    later: NDArray[np.float64]
    packets: int | None
    warnings: tuple[str, ...]
    binned: bool = False
    round_trip: bool = False
    correlation: float = 0.0
    in_order_ms: NDArray[np.float64] | None = None

    @property
    def loss(self) -> float:
        return float(self.later[-1])

    def violations(self, deadlines_ms: NDArray[np.float64]) -> NDArray[np.float64]:
        """The share that is late or lost at each deadline."""
        if self.binned:
            return np.asarray(np.interp(deadlines_ms, self.delays_ms, self.later))
        passed = np.searchsorted(self.delays_ms, deadlines_ms * (1 + _SLACK), side="right")
        return np.append(1.0, self.later)[passed]

    def quantile(self, share: float) -> float:
        """The least delay that this share of packets meets; infinite if too many are lost."""
        rest = 1 - share
        index = int(np.searchsorted(-self.later, -rest * (1 + _SLACK)))
        if index == len(self.later):
            return math.inf
        if not self.binned or index == 0:
            return float(self.delays_ms[index])
        around = [index, index - 1]
        return float(np.interp(rest, self.later[around], self.delays_ms[around]))


def from_samples(
    delays_ms: NDArray[np.float64], origin: str, warnings: Sequence[str] = ()
) -> Measured:
    """From each packet's delay in sending order; a lost packet's is infinite."""
    delivered = delays_ms[np.isfinite(delays_ms)]
    if not len(delivered):
        raise ScenarioError(" ".join([f"{origin} has no delay of a delivered packet.", *warnings]))
    if delivered.max() > MAX_DELAY_MS:
        raise ScenarioError(
            f"{origin} has a delay of {delivered.max():.3g} ms, which looks like a timestamp. "
            "Check --column and --unit."
        )
    values, inverse, counts = np.unique(delivered, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[inverse] - len(delivered) / 2
    is_sorted = bool(np.all(np.diff(delivered) >= 0))
    correlation = 0.0 if is_sorted else float(ranks[1:] @ ranks[:-1] / (ranks @ ranks))
    later = (len(delays_ms) - np.cumsum(counts)) / len(delays_ms)
    found = Measured(origin, values, later, len(delays_ms), tuple(warnings))
    return replace(found, correlation=correlation, in_order_ms=delivered)


def pooled_warning(name: str, hosts: Collection[str]) -> list[str]:
    """What to say of a file that has the packets of several hosts."""
    listed = [printable(host[:60]) for host in sorted(hosts)[:8]] + ["..."] * (len(hosts) > 8)
    return [f"{name}: the delays of {', '.join(listed)} were pooled."] * (len(hosts) > 1)


def with_loss(delivered: Measured, loss: float) -> Measured:
    """Delivered packets as part of all that were sent, of which a share was lost."""
    packets = math.floor((delivered.packets or 0) / (1 - loss) + 0.5)
    return replace(delivered, later=delivered.later * (1 - loss) + loss, packets=packets)
