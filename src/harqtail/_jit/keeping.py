"""Keeping compiled kernels on disk: never a stale one, and never at the price of the answer."""

from dataclasses import dataclass, field
from typing import Any

from harqtail import _notices


@dataclass
class Ledger:
    """What this process has done with the cache.

    Attributes
    ----------
    saved
        How many kernels it has compiled and kept.
    folders
        Where it has found or put any.
    failure
        Why some kernel could not be kept.
    note
        The one thing that the user has been told of trouble.
    """

    saved: int = 0
    folders: set[str] = field(default_factory=set)
    failure: str | None = None
    note: str | None = None

    def tell(self, text: str) -> None:
        """Pass on a note, if it is the first."""
        self.note = self.note or text
        _notices.say_once(self.note)

    def fail(self, reason: str) -> None:
        """Record that a kernel cannot be kept."""
        self.failure = self.failure or f"{reason}. NUMBA_CACHE_DIR can name another folder."
        self.tell(f"Compiled kernels cannot be kept, so each run compiles them: {self.failure}")


ledger = Ledger()


class _Wrapper:
    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


class _LabelledFiles(_Wrapper):
    """Numba's index and data files, with a label in each data file that says what it holds.

    Numba writes the index first, and uses the data files' names again. So after a full disk, a kill
    or a race of two processes, a fresh index can point at an old kernel, or at another signature.
    """

    def load(self, key: object) -> Any:
        found = self._real.load(key)
        return found[2] if found and found[:2] == (self._real._version, key) else None

    def save(self, key: object, data: object) -> None:
        self._real.save(key, (self._real._version, key, data))


class _ForgivingCache(_Wrapper):
    """A kernel's cache, whose failures cost only time."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            found = self._real.load_overload(*arguments)
        except OSError:  # saving will fail too, and say why
            return None
        except Exception:  # a damaged pickle can raise anything
            ledger.tell(f"A kernel in {self.cache_path} is damaged, so it is compiled again.")
            return None
        if found is not None:
            ledger.folders.add(self.cache_path)
        return found

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._save(*arguments)
        except Exception as error:
            reason = getattr(error, "strerror", None) or repr(error)
            ledger.fail(f"writing to {self.cache_path} failed ({reason})")
        else:
            ledger.saved += 1
            ledger.folders.add(self.cache_path)

    def _save(self, *arguments: Any) -> None:
        try:
            self._real.save_overload(*arguments)
        except OSError:
            raise
        except Exception:  # saving reads the index, which may be damaged
            self._real.flush()
            self._real.save_overload(*arguments)


def keep(compiled: Any, version: str) -> None:
    """Have a function with ``cache=True`` use only what was kept under the same version."""
    cache = compiled._cache
    # Numba stamps a cache with the function's own file, though it holds all that it calls. The
    # version is checked first, before anything of a stale index is unpickled.
    cache._cache_file._version = version
    cache._cache_file = _LabelledFiles(cache._cache_file)
    compiled._cache = _ForgivingCache(cache)
