"""What one request may cost, and the refusal of one that may not be served."""

from dataclasses import dataclass

from harqtail._errors import ScenarioError

BODY_BYTES = 100_000
UPLOAD_BYTES = 100_000_000
UNPACKED_BYTES = 1_000_000_000
UPLOAD_FILES = 16
SENDING_S = 60.0
"""The time that a client has to send its body."""

OPEN_REQUESTS = 32
"""POST requests that are being read, are waiting or are being computed."""

SEARCH_S = 60.0
"""The time for a plan that names no ``search_limit_s``."""

FIRST_LOOK_S = 1.0
"""The time for the first figure of a cell, which the page then refines."""

SETTING_CAPS = {"time_limit_s": 60, "search_limit_s": 120, "packets": 10**9}


@dataclass(frozen=True)
class Budget:
    """What the worker processes may spend.

    Attributes
    ----------
    workers
        Jobs that run at once. All but one of them may take longer than ``quick_s``.
    job_s
        The longest that a job may run, and the longest that it waits for its turn.
    grace_s
        The time that a cancelled job has to stop before its worker is killed.
    """

    workers: int = 3
    quick_s: float = 2.0
    job_s: float = 150.0
    grace_s: float = 1.5
    memory_bytes: int = 3 * 10**9


class RefusalError(ScenarioError):
    """A request that is turned down with another HTTP status than that of bad input."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def busy() -> RefusalError:
    """The refusal of a request that would wait too long."""
    return RefusalError(429, "The server is busy with other requests. Try again in a moment.")
