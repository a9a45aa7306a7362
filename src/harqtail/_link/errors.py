"""Error processes: of the data, and of its feedback."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Fading:
    """Time-correlated (Jakes) fading, and the decoder that faces it.

    Each antenna's gain is a fixed part plus a complex Gaussian process whose autocorrelation at a
    lag of t ticks is J0(2π · ``doppler`` · t). It is constant within one copy of a block. With
    S_i the SNR of copy i summed over antennas, n = ``channel_uses`` and η = ``efficiency``, a
    block is undecoded after m copies with the chance

    - ``ir``: Q((Σ log2(1 + S_i) − η) · √(n / Σ V(S_i)))
    - ``chase``: Q((log2(1 + Σ S_i) − η) · √(n / V(Σ S_i)))
    - ``arq``: the product over i of Q((log2(1 + S_i) − η) · √(n / V(S_i)))

    where V = 1, or (1 − (1 + S)⁻²) · (log2 e)² with ``true_dispersion``.

    Attributes
    ----------
    doppler
        The largest Doppler shift, in cycles per tick.
    mean_snr
        The mean SNR of one antenna, as a plain ratio.
    k_factor
        The power of the fixed part over that of the scattered part; 0 is Rayleigh fading.
    copies
        For each step of the timetable, the ticks after its start at which the copies of one
        attempt begin: ``(0,)`` without blind repetitions, and empty if it carries no data.
    """

    doppler: float
    mean_snr: float
    k_factor: float
    antennas: int
    combining: Literal["ir", "chase", "arq"]
    channel_uses: int
    efficiency: float
    true_dispersion: bool
    copies: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Errors:
    """The chances that attempts and their feedback go wrong.

    Attributes
    ----------
    rates
        The chance that attempt m fails given that all earlier ones did; the last repeats. With
        ``fading`` they are only a guide: the rates that independent fades would give.
    nack_to_ack
        The chance that a NACK is read as an ACK, which loses the block if attempts remained.
    ack_to_nack
        The chance that an ACK is read as a NACK, which costs a needless attempt if any remain.
    fading
        The channel that ties attempts together, or None if blocks fail independently.
    """

    rates: tuple[float, ...]
    nack_to_ack: float = 0.0
    ack_to_nack: float = 0.0
    fading: Fading | None = None

    def rate(self, attempt: int) -> float:
        """The error rate of an attempt, counted from 1."""
        return self.rates[min(attempt, len(self.rates)) - 1]
