"""The entry point: picks the command, and turns bad input into a message and exit status 2."""

import argparse
import atexit
import errno
import gc
import importlib
import sys
from collections.abc import Sequence

from harqtail._cli import console
from harqtail._cli.help import add_help
from harqtail._cli.parser import Parser
from harqtail._errors import ScenarioError
from harqtail._version import __version__

# Each command is a module with EXAMPLES, configure and run; only the chosen one is imported.
COMMANDS = {
    "dvp": ("dvp", "How often is a packet late? (the delay violation probability)"),
    "sweep": ("sweep", "Vary keys, and tabulate or plot the answers."),
    "plan": ("plan", "Find the cheapest setting, or the most devices, within the target."),
    "import": ("import_", "Make a scenario from gNB configurations and logs."),
    "compare": ("compare", "Compare the prediction with measured delays."),
    "tune": ("tune", "Say where the delay goes, and which settings shorten it."),
    "reproduce": ("reproduce", "Redraw the paper's figures and check its claims."),
    "serve": ("serve", "Explore a link or a cell in the browser."),
    "example": ("example", "List the examples, or print one."),
    "compile": ("compile", "Compile every kernel now, so that no later run waits."),
}


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """The parser, with the options of the one command that is about to run."""
    parser = Parser(
        prog="harqtail",
        description="How often a 5G packet misses its deadline, and the cheapest radio setting "
        "that meets the target.",
        epilog="New here? 'harqtail example' lists scenarios, and each command's --help has "
        "examples. Exit status: 0 done; 1 target missed or no feasible plan; 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"harqtail {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, (module_name, summary) in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=summary, add_help=False)
        if name == command:
            module = importlib.import_module(f"harqtail._cli.{module_name}")
            add_help(subparser, module.EXAMPLES)
            module.configure(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:
        # Numba and SciPy make so many objects that sweeping them, while they load and again at
        # exit, would take a third of a short run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    console.prepare()
    try:
        with console.checked_output():
            parser = build_parser(words[0] if words else None)
            args = parser.parse_args(words or ["--help"])
            status: int = args.run(args)
    except ScenarioError as error:
        console.fail(str(error))
        return 2
    except KeyboardInterrupt:
        console.fail("Interrupted.")
        return 130
    except console.OutputError as error:
        if error.reader_left:  # head, say, has seen enough
            return 141
        console.fail(str(error))
        return 2
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        console.fail(f"Cannot write {error.filename or 'a file'}: {error.strerror}.")
        return 2
    return status
