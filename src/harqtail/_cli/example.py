"""``harqtail example``: list the examples, or print one."""

import argparse
import re
import textwrap

from harqtail._errors import ScenarioError, shown, suggestion
from harqtail._scenario import examples

EXAMPLES = ("example", "example agv > agv.toml", "example gnb.yml > gnb.yml")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("name", nargs="?", metavar="NAME", help="Without it, all are listed.")


def run(args: argparse.Namespace) -> int:
    """Print the list, or one file."""
    scenarios, data = examples.scenarios(), examples.data_files()
    if args.name is None:
        for name, path in scenarios.items():
            sentence = re.split(r"(?<!et al\.)(?<=\.) ", examples.about(path))[0]
            print(textwrap.fill(f"{name:10}{sentence}", 100, subsequent_indent=" " * 10))
        print(f"\nFor import, tune and compare: {', '.join(data)}")
        print("Save one with: harqtail example agv > agv.toml")
        return 0
    known = scenarios | data
    if (found := known.get(args.name.lower().removesuffix(".toml"), known.get(args.name))) is None:
        hint = suggestion(args.name, known)
        raise ScenarioError(
            f"There is no example {shown(args.name)}.{hint} 'harqtail example' lists them."
        )
    print(found.read_text(encoding="utf-8"), end="")
    return 0
