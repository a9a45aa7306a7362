"""What the exact engine may spend, and its refusal to spend more."""

MOST_LANES = 62
"""Transmissions that fit in one round trip."""

MOST_STATES = 150_000
"""HARQ states at one occasion that are found by searching."""

MOST_ENTRIES = 2e7
"""Numbers held at once in one array, of which there are about six."""

MOST_STEPS = 200_000
"""Steps before timetable and arrivals repeat together, summed over the arrivals' phases."""

MOST_WORK = 1e10
"""Updates of one probability, each of a nanosecond or less."""

CALL_WORK = 30_000
"""The overhead of one round of Python calls, in such updates."""


class OutOfReachError(Exception):
    """The chain is too large, or the link has none. The message completes "exact cannot ...:"."""


class Meter:
    """Counts the work really done, in case the estimate was too low."""

    def __init__(self) -> None:
        self._spent = 0.0

    def spend(self, work: float) -> None:
        """Count one round of calls that does this much work."""
        self._spent += work + CALL_WORK
        if self._spent > 1.5 * MOST_WORK:
            raise OutOfReachError("it takes longer to solve than its budget allows")


def require(amount: float, most: float, what: str) -> None:
    """Refuse if an amount is over its budget."""
    if amount > most:
        raise OutOfReachError(f"it needs {amount:.3g} {what}, and its budget is {most:.3g}")
