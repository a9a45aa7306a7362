"""The example scenarios, as starting points for the page."""

from typing import Any

from harqtail._scenario import examples
from harqtail._scenario.scenario import Scenario, files_of
from harqtail._web.form import as_texts


def presets() -> list[dict[str, Any]]:
    """Each example that names no file: its name, its opening comment and its keys."""
    return [
        {"name": name, "about": examples.about(path), "keys": as_texts(scenario.given)}
        for name, path in examples.scenarios().items()
        if not files_of(scenario := Scenario.load(path))
    ]
