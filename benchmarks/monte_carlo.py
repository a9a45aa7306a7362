"""The paper's way to get error rates: average the formula over random fades, with NumPy."""

import numpy as np
from scipy.special import ndtr

DRAWS = 10_000_000
_BATCH = 100_000


def error_rates(
    snr_db: float = 10.0,
    channel_uses: int = 1800,
    efficiency: float = 2 * 251 / 1024,
    attempts: int = 4,
    draws: int = DRAWS,
    seed: int = 0,
) -> tuple[float, ...]:
    """Conditional rates of incremental redundancy under Rayleigh fading; the defaults' link.

    Each draw is one block's fades for all attempts. Batches that fit the cache keep it quick.
    """
    rng = np.random.default_rng(seed)
    undecoded = np.zeros(attempts)
    for done in range(0, draws, _BATCH):
        bits = np.zeros(min(_BATCH, draws - done))
        for attempt in range(attempts):
            bits += np.log2(1 + rng.exponential(10 ** (snr_db / 10), bits.size))
            scale = np.sqrt(channel_uses / (attempt + 1))
            undecoded[attempt] += ndtr((efficiency - bits) * scale).sum()
    before = np.append(draws, undecoded[:-1])
    return tuple(np.divide(undecoded, before, out=np.zeros(attempts), where=before > 0).tolist())
