"""Flags that the studies share."""

import argparse

from harqtail._errors import ScenarioError, shown


def add_vary(parser: argparse.ArgumentParser, purpose: str) -> None:
    """Add ``--vary``, which may be repeated."""
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=VALUES",
        help=f"{purpose} Values are a range with both ends (1:19, 0:20:0.5) or a list (a,b,c). "
        "Repeat the flag for more keys.",
    )


def vary_from(args: argparse.Namespace) -> dict[str, str | None]:
    """Each varied key with the text of its values, or None if it came without any."""
    found: dict[str, str | None] = {}
    for item in args.vary:
        name, equals, values = item.partition("=")
        table, dot, key = name.strip().rpartition(".")
        key = table + dot + key.replace("-", "_")
        if key in found:
            raise ScenarioError(f"{shown(key)} is varied twice. List all its values at once.", key)
        found[key] = values if equals else None
    return found


def add_cluster(parser: argparse.ArgumentParser) -> None:
    """Add ``--cluster``."""
    parser.add_argument(
        "--cluster", metavar="ADDRESS", help="Run on the Dask scheduler at this address."
    )
