"""``harqtail compile``: compile every kernel now, so that no later run waits for one."""

import argparse
import os
from contextlib import closing

from harqtail._analysis.compiling import compile_all
from harqtail._errors import printable

EXAMPLES = ("compile",)


def configure(parser: argparse.ArgumentParser) -> None:
    """The command has no flags."""
    parser.epilog = (
        "Run it as the user who will run harqtail. The variable NUMBA_CACHE_DIR names another "
        "folder for the kernels. The exit status is 2 if they cannot be kept."
    )


def run(args: argparse.Namespace) -> int:
    """Say of each kind of kernel whether it was compiled, and then where they all are."""
    folders: set[str] = set()
    with closing(compile_all()) as steps:
        for step in steps:
            done = f"compiled in {step.seconds:.0f} s" if step.compiled else "already compiled"
            print(f"{step.name.capitalize()}: {done}.", flush=True)
            folders.update(step.folders)
    print(f"The kernels are kept under {printable(_place(folders))}")
    return 0


def _place(folders: set[str]) -> str:
    """The folder that holds them all, unless they have next to nothing in common."""
    try:
        common = os.path.commonpath(sorted(folders))
    except ValueError:  # on different drives
        common = ""
    return common if os.path.split(common)[1] else ", ".join(sorted(folders))
