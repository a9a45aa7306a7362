"""Error rates from counts of attempts and failures, with what the counts cannot rule out.

Given the rounds before it, a round's failures are binomial. So one-sided Clopper-Pearson limits
hold all at once with at least the product of their confidences, and a figure that rises with
every rate, as the DVP does, is then at most its value at the limits.

The first round gets half of the 5% risk, because in a clean log it is the only round with any
evidence. The others share the rest. The split must not depend on the counts: one that gave an
untried round's share to the rest would no longer be a 95% limit.
"""

from collections.abc import Sequence

CONFIDENCE = 0.95
_FIRST_CONFIDENCE = 0.975


def estimated_rates(attempts: Sequence[int], failures: Sequence[int]) -> tuple[float, ...]:
    """The share of failures in each round, or Jeffreys' estimate where none were seen.

    That is half a failure in one more attempt, and so one half for a round that was never tried.

    >>> estimated_rates([100, 4, 0], [4, 0, 0])
    (0.04, 0.1, 0.5)
    """
    return tuple(k / n if k else 0.5 / (n + 1) for n, k in zip(attempts, failures, strict=True))


def upper_rates(attempts: Sequence[int], failures: Sequence[int]) -> tuple[float, ...]:
    """Limits that all true rates lie under at once, with 95% confidence. Untried rounds get 1."""
    rounds = zip(attempts, failures, _confidences(len(attempts)), strict=True)
    return tuple(_upper_limit(*counts) for counts in rounds)


def outage_warning(attempts: Sequence[int], failures: Sequence[int]) -> str | None:
    """A warning if some retransmission fails often, and beyond doubt more than first attempts."""
    first = _upper_limit(attempts[0], failures[0], 0.99)
    later = list(zip(attempts[1:], failures[1:], strict=True))
    if not any(1 - _upper_limit(n, n - k, 0.99) > max(first, 0.2) for n, k in later):
        return None
    return (
        f"Retransmissions hardly help: {sum(failures[1:]) / sum(attempts[1:]):.0%} of them "
        f"failed, against {100 * failures[0] / attempts[0]:.2g}% of first attempts. That points "
        "to outages, which hit many packets in a row. The model takes blocks as independent, so "
        "the delay tail and its confidence limit can be too low."
    )


def _confidences(rounds: int) -> list[float]:
    if rounds == 1:
        return [CONFIDENCE]
    later: float = (CONFIDENCE / _FIRST_CONFIDENCE) ** (1 / (rounds - 1))
    return [_FIRST_CONFIDENCE] + [later] * (rounds - 1)


def _upper_limit(attempts: int, failures: int, confidence: float) -> float:
    from scipy.special import betaincinv

    if failures == attempts:
        return 1.0
    return float(betaincinv(failures + 1, attempts - failures, confidence))
