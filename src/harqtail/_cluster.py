"""Connecting to a Dask scheduler. Nothing else in the package imports Dask.

Every job checks that its worker has this version and the same input files, so a cluster gives
the results of a local run or none. The scheduler runs the jobs of a lost worker again.
"""

import hashlib
import logging
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from harqtail import _notices
from harqtail._errors import ScenarioError, printable, shown
from harqtail._version import __version__

HEARTBEAT_S = 0.1
_CONNECT_S = 5


def digests(paths: Iterable[str]) -> dict[str, str | None]:
    """A hash of each file's content; None for one that cannot be read."""

    def digest(path: Path) -> str | None:
        try:
            return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None
        except OSError:
            return None

    return {path: digest(Path(path)) for path in paths}


class Cluster:
    """A connection. ``files`` are the inputs that its workers must be able to read."""

    def __init__(self, client: Any, files: Iterable[str]) -> None:
        self._client, self._files = client, digests(files)

    def threads(self) -> int:
        """How many jobs the cluster can run at once, at least 1."""
        count = sum(self._client.nthreads().values())
        if not count:
            _notices.say_once("The cluster has no workers; waiting for one to join.")
        return max(count, 1)

    def submit(self, function: Callable[[Any], Any], job: Any) -> Future[Any]:
        """Start ``function(job)`` on some worker."""
        if self._client.status != "running":
            raise CancelledError
        # Dask would search a bare argument for tasks, and rebuild the containers in it.
        task = partial(_run, __version__, self._files, function, job)
        remote = self._client.submit(task, pure=False)
        local: Future[Any] = Future()
        # Dask's own executor garbles the error when the scheduler goes away.
        remote.add_done_callback(partial(_pass_on, local))
        return local

    def map(self, function: Callable[[Any], Any], jobs: list[Any]) -> list[Any]:
        """Each job's result, in order."""
        self.threads()
        futures = [self.submit(function, job) for job in jobs]
        while not all(future.done() for future in futures):
            wait(futures, HEARTBEAT_S)
        return [future.result() for future in futures]


@contextmanager
def connect(address: str | None, files: Iterable[str] = ()) -> Iterator[Cluster | None]:
    """The cluster whose scheduler is at an address, or None if there is no address."""
    if address is None:
        yield None
        return
    if not isinstance(address, str) or not address.rpartition(":")[2].isdigit():
        raise _refusal(address, "it must be a scheduler's address, such as tcp://HOST:8786")
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise _refusal(
            address,
            "it needs Dask: install harqtail with its extra, as in pip install '.[cluster]'",
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, OverflowError) as error:
        raise _refusal(address, f"no scheduler answers there ({printable(str(error))})") from None
    logging.getLogger("distributed.client").addFilter(_without_traceback)
    try:
        yield Cluster(client, files)
    except KilledWorker:
        raise _refusal(address, "one job ended several workers; they may lack memory") from None
    except (CancelledError, CommClosedError):
        raise _refusal(address, "the connection to the scheduler was lost") from None
    except ModuleNotFoundError as error:
        raise _refusal(address, f"a worker lacks {error.name}; install harqtail on all") from None
    except RuntimeError as error:  # Dask's way to say that the scheduler could not unpickle a job
        if "deserializ" not in str(error):
            raise
        reason = f"its scheduler cannot read the jobs; install harqtail {__version__} there too"
        raise _refusal(address, reason) from None
    finally:
        client.close()
        logging.getLogger("distributed.client").removeFilter(_without_traceback)


def _without_traceback(record: logging.LogRecord) -> bool:
    """Drop the tracebacks that Dask logs while it loses the scheduler; the error says as much."""
    return record.exc_info is None


def _pass_on(local: Future[Any], remote: Any) -> None:
    if local.set_running_or_notify_cancel():
        try:
            local.set_result(remote.result())
        except BaseException as error:
            local.set_exception(error if remote.status == "error" else CancelledError())


def _run(
    version: str, files: dict[str, str | None], function: Callable[[Any], Any], job: Any
) -> Any:
    if version != __version__:
        raise ScenarioError(
            f"A worker runs harqtail {__version__} and this machine {version}. Install the same "
            "version on all.",
            "cluster",
        )
    for path, digest in digests(files).items():
        if digest != files[path]:
            raise ScenarioError(
                f"A worker does not see the same {printable(path)} as this machine. Give an "
                "absolute path that all of them share.",
                "cluster",
            )
    return function(job)


def _refusal(address: object, reason: str) -> ScenarioError:
    return ScenarioError(f"Cannot use cluster = {shown(address)}: {reason}.", "cluster")
