"""Flags that the studies share."""

import argparse
from collections.abc import Sequence

from harqtail._errors import ScenarioError, shown
from harqtail._files.output import check_writable, refuse_inputs
from harqtail._plots.style import check_picture_path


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


def check_outputs(args: argparse.Namespace, inputs: Sequence[str]) -> None:
    """Refuse an ``--out`` or ``--plot`` that cannot be written, or that is one of the inputs."""
    if args.out:
        check_writable(args.out)
    if args.plot:
        check_picture_path(args.plot)
    for path in filter(None, (args.out, args.plot)):
        refuse_inputs(path, inputs)
