"""YAML, as srsRAN and OpenAirInterface read it."""

import re
from collections.abc import Callable

import yaml

from harqtail._errors import ScenarioError, printable
from harqtail._importers.config import Config


def parse(text: str, name: str, warn: Callable[[str], None]) -> Config:
    """Read YAML. A last line that was cut off is left out."""
    # The stacks' own parser allows tabs after the indentation, and PyYAML does not.
    text = re.sub(r"(?m)^[ \t]+$|(?<=[^\s]) *\t[ \t]*", " ", re.sub(r" {200,}", " ", text))
    whole, _, last = text.rpartition("\n")
    try:
        return _composed(text, name)
    except ScenarioError as error:
        if not last.strip() or not whole:
            raise
        try:
            config = _composed(whole, name)
        except ScenarioError:
            raise error from None
    warn(f"{name}: skipped the last line, which is cut off. Check that no setting is missing.")
    return config


def _composed(text: str, name: str) -> Config:
    try:
        return Config(tuple((name, node) for node in yaml.compose_all(text, yaml.BaseLoader)))
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or getattr(error, "reason", "it nests too deeply")
        raise ScenarioError(
            f"{name}{place} is not valid YAML: {printable(problem)[:200]}."
        ) from None
