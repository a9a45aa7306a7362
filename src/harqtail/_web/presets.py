"""The example scenarios, as starting points for the page."""

from itertools import takewhile
from pathlib import Path
from typing import Any

from harqtail._scenario.scenario import Scenario, files_of
from harqtail._web.form import as_texts

_IN_WHEEL = Path(__file__).parent / "examples"


def presets() -> list[dict[str, Any]]:
    """Each example that names no file: its name, its opening comment and its keys."""
    folder = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[3] / "examples"
    found = []
    for path in sorted(folder.glob("*.toml")):
        scenario = Scenario.load(path)
        if not files_of(scenario):
            lines = path.read_text(encoding="utf-8").splitlines()
            comment = takewhile(lambda line: line.startswith("#"), lines)
            about = " ".join(line.lstrip("# ") for line in comment)
            found.append({"name": path.stem, "about": about, "keys": as_texts(scenario.given)})
    return found
