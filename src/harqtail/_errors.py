"""The error that all bad input raises, and helpers for its messages."""

import difflib
from collections.abc import Iterable

from harqtail._synonyms import MEANINGS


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
    """A sentence that names the known word nearest in meaning or spelling, if any is near.

    >>> suggestion("snr", ["snr_db", "mcs"])
    " Did you mean 'snr_db'?"
    >>> suggestion("--ues", ["--seed", "--devices"])
    " Did you mean '--devices'?"
    """
    names, bare = {_bare(name): name for name in known}, _bare(word[:100])
    near = [key for key in MEANINGS.get(bare, ()) if key in names]
    near = near or difflib.get_close_matches(bare, list(names), n=1, cutoff=0.55)
    return f" Did you mean {' or '.join(repr(names[key]) for key in near)}?" if near else ""


def _bare(name: str) -> str:
    return name.lower().lstrip("-").replace("-", "_")
