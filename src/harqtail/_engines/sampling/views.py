"""Records whose fields Python can read as attributes, as kernels do.

NumPy's own record arrays will not do: there ``size``, ``item`` or ``shape`` are NumPy's.
"""

from collections.abc import Iterator
from typing import Any, TypeVar, cast

import numpy as np

_Value = TypeVar("_Value")


def viewed(value: _Value) -> _Value:
    """A table, a row or a named tuple of tables, in the same memory. All else stays as it is."""
    view: Any = value
    if isinstance(value, np.void):
        view = _Row(value)
    elif isinstance(value, np.ndarray) and value.dtype.names:
        view = _Rows(value)
    elif isinstance(value, tuple) and hasattr(value, "_fields"):
        view = type(value)(*map(viewed, value))
    return cast(_Value, view)


class _Row:
    _record: np.void

    def __init__(self, record: np.void) -> None:
        vars(self)["_record"] = record

    def __getattr__(self, name: str) -> Any:
        if name not in (self._record.dtype.names or ()):
            raise AttributeError(name)
        return viewed(self._record[name])

    def __setattr__(self, name: str, value: Any) -> None:
        self._record[name] = _bare(value)

    def __repr__(self) -> str:
        names = self._record.dtype.names or ()
        return f"({', '.join(f'{name}={getattr(self, name)}' for name in names)})"


class _Rows:
    def __init__(self, rows: np.ndarray[Any, Any]) -> None:
        self._rows = rows

    def __getitem__(self, place: Any) -> Any:
        return viewed(self._rows[place])

    def __setitem__(self, place: Any, value: Any) -> None:
        self._rows[place] = _bare(value)

    def __iter__(self) -> Iterator[Any]:
        return map(viewed, self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._rows, name)


def _bare(value: Any) -> Any:
    return vars(value)["_record"] if isinstance(value, _Row) else value
