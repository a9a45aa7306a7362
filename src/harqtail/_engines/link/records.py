"""The link simulator's records, which are named in strings. The cell's are typed ``Fields``."""

from typing import Any

import numpy as np

from harqtail._engines.sampling.fields import Array

Record = Any
"""One element of a structured array, whose fields kernels read as attributes."""


def layout(whole: str = "", real: str = "", **others: Any) -> np.dtype[Any]:
    """A record type, from the names of its integer fields and of its floating-point ones."""
    fields = [(name, np.int64) for name in whole.split()]
    fields += [(name, np.float64) for name in real.split()]  # type: ignore[misc]
    return np.dtype([*fields, *others.items()], align=True)


def records(kind: np.dtype[Any], count: int, /, **columns: Any) -> Array:
    """An array of records, zero except for the given columns."""
    table = np.zeros(count, kind)
    for name, values in columns.items():
        table[name] = values
    return table
