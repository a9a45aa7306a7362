"""What the exact engine may spend, and its refusal to spend more."""

MOST_LANES = 62
"""Transmissions that fit in one round trip."""

MOST_STATES = 300_000
"""HARQ states at one occasion."""

MOST_ENTRIES = 2e7
"""Numbers held at once in one array; a few such arrays stay under 1 GB."""

MOST_STEPS = 200_000
"""Steps before timetable and arrivals repeat together, summed over the arrivals' phases."""

MOST_WORK = 1e10
"""Updates of one probability, each of a nanosecond or less."""

CALL_WORK = 30_000
"""The overhead of one round of Python calls, in such updates."""


class OutOfReachError(Exception):
    """The chain is too large, or the link has none. The message completes "exact cannot ...:"."""


def require(amount: float, most: float, what: str) -> None:
    """Refuse if an amount is over its budget."""
    if amount > most:
        raise OutOfReachError(f"it needs {amount:.3g} {what}, and its budget is {most:.3g}")
