"""The files that a configuration includes: only those in its own folder, or below it."""

from collections.abc import Callable
from pathlib import Path

from harqtail._errors import ScenarioError, shown
from harqtail._files.text import read_text
from harqtail._importers.config import MAX_BYTES

_MOST_FILES = 50


class Includes:
    """Reads for one configuration. Without its ``path`` nothing is followed."""

    def __init__(self, name: str, path: Path | None, warn: Callable[[str], None]) -> None:
        self.name, self.warn = name, warn
        self._root = path and path.absolute().parent.resolve()
        self._files = self._characters = 0

    def read(self, target: str, beside: Path = Path()) -> tuple[str, Path] | None:
        """A file's text and its own folder, or else None and a warning.

        It is looked for ``beside`` the file that names it, and then beside the configuration.
        """
        path, reason = self._find(target, beside)
        if path is None or self._root is None:
            self.warn(
                f"{self.name} includes {shown(target)}, which was not read: {reason}. If it holds "
                "settings of the cell, its MAC or its RLC, paste them in."
            )
            return None
        text = read_text(path, MAX_BYTES)
        self._files, self._characters = self._files + 1, self._characters + len(text)
        if self._files > _MOST_FILES or self._characters > MAX_BYTES:
            raise ScenarioError(
                f"{self.name} includes more than {_MOST_FILES} files or {MAX_BYTES:,} characters. "
                f"Check whether {shown(target)} includes itself."
            )
        return text, path.parent.relative_to(self._root)

    def _find(self, target: str, beside: Path) -> tuple[Path | None, str]:
        if self._root is None:
            return None, "includes are not followed here"
        if Path(target).is_absolute():
            return None, "only relative paths are followed"
        try:
            paths = [(self._root / folder / target).resolve() for folder in (beside, Path())]
            inside = [path for path in paths if path.is_relative_to(self._root)]
            found = next((path for path in inside if path.is_file()), None)
        except (OSError, ValueError, RuntimeError):
            return None, "that is no usable path"
        return found, "it is not there" if inside else "it lies outside the configuration's folder"
