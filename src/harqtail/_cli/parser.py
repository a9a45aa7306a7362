"""An argument parser whose errors read like those for a scenario file."""

import argparse
import re
from typing import Any, NoReturn

from harqtail._errors import ScenarioError, shown, suggestion


class Parser(argparse.ArgumentParser):
    """Raises ``ScenarioError``, suggests the nearest flag, and takes ``-1e-3`` as a value."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")

    def error(self, message: str) -> NoReturn:
        raise ScenarioError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            flag = unknown[0].partition("=")[0]
            flags = [name for action in self._actions for name in action.option_strings]
            raise ScenarioError(f"Unknown argument {shown(flag)}.{suggestion(flag, flags)}")
        return parsed, unknown
