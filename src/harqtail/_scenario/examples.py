"""The example scenarios, and the files that go with them."""

from itertools import takewhile
from pathlib import Path

_IN_WHEEL = Path(__file__).with_name("example_files")


def _folder() -> Path:
    return _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[3] / "examples"


def scenarios() -> dict[str, Path]:
    """Each example scenario, by name."""
    return {path.stem: path for path in sorted(_folder().glob("*.toml"))}


def data_files() -> dict[str, Path]:
    """The configurations, logs and measurements, by file name."""
    return {path.name: path for path in sorted((_folder() / "data").iterdir())}


def about(path: Path) -> str:
    """A scenario's opening comment."""
    lines = path.read_text(encoding="utf-8").splitlines()
    return " ".join(line.lstrip("# ") for line in takewhile(lambda line: line[:1] == "#", lines))
