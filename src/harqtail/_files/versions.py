"""Reading a file once for all the points of a study, and again when it changes."""

from pathlib import Path


def version_of(path: str) -> tuple[int, ...] | None:
    """What changes when a file does, for use in a cache's key; None if it cannot be read."""
    try:
        stat = Path(path).stat()
    except (OSError, ValueError):
        return None
    return stat.st_dev, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
