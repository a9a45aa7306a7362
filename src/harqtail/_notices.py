"""One-off remarks about waits, such as compiling. The library is silent unless someone listens."""

from collections.abc import Callable

_listeners: set[Callable[[str], None]] = set()
_said: set[str] = set()


def listen(listener: Callable[[str], None]) -> None:
    """Have every later notice passed to a function."""
    _listeners.add(listener)


def say_once(text: str) -> None:
    """Pass on a notice, unless this process already has."""
    if text not in _said:
        _said.add(text)
        for listener in _listeners:
            listener(text)
