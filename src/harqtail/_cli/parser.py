"""An argument parser whose errors read like those for a scenario file."""

import argparse
import re
from typing import Any, NoReturn

from harqtail._errors import ScenarioError, printable, shown, suggestion

_TABLE_FLAG = re.compile(r"--(?P<table>[^=]+)\.(?P<key>[\w-]+)(?:=(?P<value>.*))?", re.DOTALL)


class Parser(argparse.ArgumentParser):
    """Raises ``ScenarioError``, suggests the nearest flag, and takes ``-1e-3`` as a value."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")

    def error(self, message: str) -> NoReturn:
        raise ScenarioError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")

    def _without_table_keys(self, words: list[str]) -> tuple[list[str], dict[str, str]]:
        """Take out flags like ``--agv.packet-bytes 200``, whose names only the scenario knows."""
        rest, found = [], {}
        while words and words[0] != "--":
            word = words.pop(0)
            if not (match := _TABLE_FLAG.fullmatch(word)):
                rest.append(word)
            elif match["value"] is None and not words:
                self.error(f"argument {printable(word)}: expected one argument")
            else:
                value = words.pop(0) if match["value"] is None else match["value"]
                found[f"{match['table']}.{match['key'].replace('-', '_')}"] = value
        return rest + words, found

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        table_keys: dict[str, str] = {}
        if self.get_default("table_keys") is not None:
            args, table_keys = self._without_table_keys(list(args))
        parsed, unknown = super().parse_known_args(args, namespace)
        if table_keys:
            parsed.table_keys = table_keys
        if unknown:
            flag = unknown[0].partition("=")[0]
            flags = [name for action in self._actions for name in action.option_strings]
            raise ScenarioError(f"Unknown argument {shown(flag)}.{suggestion(flag, flags)}")
        return parsed, unknown
