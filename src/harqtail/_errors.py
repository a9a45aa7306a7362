"""The error that all bad input raises, and helpers for its messages."""

import difflib
from collections.abc import Iterable


class ScenarioError(ValueError):
    """Bad input. The message gives the key or line, the value and what is allowed.

    Attributes
    ----------
    key
        The scenario key or option at fault, if there is just one.
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


def printable(text: str) -> str:
    r"""Escape control characters, so that a user's text cannot steer a terminal.

    >>> print(printable("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def shown(value: object, limit: int = 60) -> str:
    """A user's value as a message quotes it: escaped, and cut if it is long."""
    try:
        text = printable(repr(value))
    except (ValueError, RecursionError):  # thousands of digits, or of nested lists
        return "(too large to show)"
    return text if len(text) <= limit else text[: limit - 3] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or nothing if none is near.

    >>> suggestion("snr", ["snr_db", "mcs"])
    " Did you mean 'snr_db'?"
    """
    near = difflib.get_close_matches(word.lower()[:100], list(known), n=1, cutoff=0.55)
    return f" Did you mean {near[0]!r}?" if near else ""
