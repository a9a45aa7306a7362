"""Flags that several commands share: the scenario keys, and the method with its settings."""

import argparse
from typing import Any

from harqtail._cli import console
from harqtail._scenario.kinds import Several
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.schema import KEYS, describe_default
from harqtail._scenario.settings import SETTINGS

_UNSET = "unset"


def flag(name: str) -> str:
    """The flag of a key."""
    return "--" + name.replace("_", "-")


def add_keys(parser: argparse.ArgumentParser) -> None:
    """Add a flag for every scenario key."""
    groups: dict[str, Any] = {}
    for name, key in KEYS.items():
        if key.group not in groups:
            groups[key.group] = parser.add_argument_group(f"{key.group} keys")
        default = "" if key.default is None else f" Default: {describe_default(key)}."
        groups[key.group].add_argument(
            flag(name),
            action="append" if isinstance(key.kind, Several) else "store",
            metavar="A,B,..." if isinstance(key.kind, Several) else key.unit.upper() or "VALUE",
            help=f"{key.help} Allowed: {key.kind.allowed()}.{default}".replace("%", "%%"),
        )
    groups["cell"].add_argument(
        "--flow",
        action="append",
        default=[],
        metavar="NAME",
        help="Add a flow. Set the keys of a flow or a direction as --agv.devices 30 or "
        "--uplink.snr-db 15.",
    )
    parser.set_defaults(table_keys={})


def add_scenario(parser: argparse.ArgumentParser) -> None:
    """Add the optional scenario file and a flag for every key."""
    parser.usage = parser.usage or "%(prog)s [FILE] [options]"
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help=f"A TOML scenario. A flag beats the file, and the value '{_UNSET}' removes a key.",
    )
    add_keys(parser)


def keys_from(args: argparse.Namespace) -> dict[str, Any]:
    """The keys that were given as flags, as ``Scenario.replace`` takes them."""
    given = {name: getattr(args, name) for name in KEYS if getattr(args, name) is not None}
    texts = {name: ",".join(v) if isinstance(v, list) else v for name, v in given.items()}
    texts |= args.table_keys
    return {name: None if text.lower() == _UNSET else text for name, text in texts.items()}


def scenario_from(args: argparse.Namespace) -> Scenario:
    """The scenario in the file, or the default one, with the flags applied."""
    base = Scenario() if args.file is None else Scenario.load(args.file)
    if args.file is not None and not base.given:
        console.warn(f"{args.file} sets no keys, so the defaults hold.")
    names = [flow["name"] for flow in base.flow]
    added = [{"name": name} for name in args.flow if name not in names]
    flows = {"flow": [*base.flow, *added]} if added else {}
    return base.replace(**flows, **keys_from(args))


def add_method(parser: argparse.ArgumentParser) -> None:
    """Add ``--method`` and the simulator's settings."""
    group = parser.add_argument_group("method")
    for name, key in SETTINGS.items():
        text = f"{key.help} Allowed: {key.kind.allowed()}.".replace("%", "%%")
        group.add_argument(flag(name), metavar=key.unit.upper() or "VALUE", help=text)


def method_from(args: argparse.Namespace) -> dict[str, Any]:
    """The method and settings that were given as flags, as ``analyze`` takes them."""
    given = {name: getattr(args, name) for name in SETTINGS if getattr(args, name) is not None}
    return {name: SETTINGS[name].parse(name, text) for name, text in given.items()}
