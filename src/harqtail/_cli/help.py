"""A command's short help: examples, its own flags, and the common keys."""

import argparse
import copy
import textwrap
from collections.abc import Sequence
from typing import Any

from harqtail._scenario.schema import KEYS
from harqtail._scenario.settings import SETTINGS

_COMMON = {
    "deadline_ms": "",
    "max_violation": ", such as 1e-5 or 0.001%",
    "five_qi": ", 82 to 90, in place of those two",
    "packet_bytes": "",
    "period_ms": "; or --rate-per-s for Poisson traffic",
    "direction": ": UL, DL or round-trip",
    "scs_khz": "",
    "tdd_pattern": ", such as DDDSU or 7D1S2U; unset is FDD",
    "access": ": configured, or dynamic (on request)",
    "snr_db": "; or --error-rates as measured",
    "resource_blocks": " of a link",
    "bandwidth_mhz": ". It makes the scenario a cell",
    "devices": " in the cell",
    "stack": " to imitate: oai or srsran",
    "method": ": auto, exact, simulate or the paper's bound",
}


def add_help(parser: argparse.ArgumentParser, examples: Sequence[str]) -> None:
    """Add ``--help``, which is short, and ``--help-all``."""

    class Short(argparse.Action):
        def __call__(self, *_: Any, **__: Any) -> None:
            print(_short(parser, examples), end="")
            parser.exit()

    unlisted: dict[str, Any] = {"default": argparse.SUPPRESS, "help": argparse.SUPPRESS}
    parser.add_argument("-h", "--help", action=Short, nargs=0, **unlisted)
    parser.add_argument("--help-all", action="help", **unlisted)


def _short(parser: argparse.ArgumentParser, examples: Sequence[str]) -> str:
    flags = argparse.HelpFormatter(parser.prog, max_help_position=30)
    keys = {action.dest: action for action in parser._actions if action.dest in _COMMON}
    common, declared = [], KEYS | SETTINGS
    for name in (name for name in _COMMON if name in keys):
        common.append(copy.copy(keys[name]))
        common[-1].help = f"{declared[name].label}{_COMMON[name]}.".replace("%", "%%")
    own = [action for group in parser._action_groups[:2] for action in group._group_actions]
    for title, actions in (("arguments", own), ("common keys", common)):
        flags.start_section(title)
        flags.add_arguments(actions)
        flags.end_section()
    flags.add_text(parser.epilog)
    if common:
        flags.add_text(f"'{parser.prog} --help-all' lists every key, with its range and default.")
    shown = textwrap.indent("\n".join(f"harqtail {words}" for words in examples), "  ")
    opening = f"{parser.format_usage()}\n{parser.description}\n\nexamples:\n{shown}\n"
    return f"{opening}\n{flags.format_help()}"
