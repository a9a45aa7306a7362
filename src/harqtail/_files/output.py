"""Writing files so that an existing one is never left half-written."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from harqtail._errors import ScenarioError, printable


def check_writable(path: str | Path) -> None:
    """Refuse an output path that cannot be written, before any long work is done."""
    target = Path(path)
    if target.is_dir():
        raise _refusal(path, "it is a folder")
    if not target.parent.is_dir():
        raise _refusal(path, "its folder does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise _refusal(path, "permission denied")


def refuse_inputs(path: str | os.PathLike[str], inputs: Iterable[str | Path]) -> None:
    """Refuse an output path that is one of the inputs, under whatever name."""
    if Path(path).is_file() and any(
        Path(own).exists() and Path(path).samefile(own) for own in inputs
    ):
        raise _refusal(Path(path), "that would overwrite an input")


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of ``path`` once the block ends well."""
    check_writable(path)
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or device: never replace it
            yield Path(path)
            return
        target = Path(path).resolve()
        scratch = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            yield scratch
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except Exception as error:
        # A writer can trip while it cleans up after a full disk, as Matplotlib's of PDF does.
        cause = error if isinstance(error, OSError) else error.__context__
        if isinstance(error, ScenarioError) or not isinstance(cause, OSError):
            raise
        raise _refusal(path, cause.strerror or str(cause)) from None


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text in one step."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def _refusal(path: str | Path, reason: str) -> ScenarioError:
    return ScenarioError(f"Cannot write {printable(str(path))}: {reason}.")
