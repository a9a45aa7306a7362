"""The values in ``reference/``: from separate implementations, good to a relative 1e-6."""

import json
from pathlib import Path


def cases(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())


def link_cases():
    """The cases among those for cells that are links, with packets that share a block."""
    return [case for case in cases("cell") if "bandwidth_mhz" not in case["scenario"]]
