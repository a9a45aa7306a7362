"""Typed records: annotated classes, from which the flat dtypes that kernels work on are made.

No such class is ever instantiated. A kernel gets a row of a structured array with the same fields,
and Numba ignores the annotations, so they cost nothing there and let mypy check every access.

>>> class Timer(Fields):
...     due: Tick = 7
...     running: Flag
>>> dtype_of(Timer).names, int(table(Timer, 2)["due"][1])
(('due', 'running'), 7)
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import (
    Annotated,
    Any,
    Protocol,
    TypeVar,
    cast,
    get_args,
    get_origin,
    get_type_hints,
    overload,
)

import numpy as np

Array = np.ndarray[Any, Any]

Flag = bool
Tick = int
Index = int
"""The place of a row in its table, or ``NONE``."""

Bits = np.uint64

NONE = -1
NEVER = 2**62
"""A count or a tick that is never reached."""

_SCALARS: dict[Any, type] = {bool: np.bool_, int: np.int64, float: np.float64, Bits: np.uint64}


class Fields:
    """A record. A field is a number, another record, or ``Annotated[Array, n]`` for n floats.

    A new record has the values that its class assigns, and zeros elsewhere.
    """

    def __init_subclass__(cls) -> None:
        inherited = {name for base in cls.__bases__ for name in hints_of(base)}
        if twice := inherited & cls.__annotations__.keys():
            raise TypeError(f"{cls.__name__} declares {', '.join(sorted(twice))} again.")


_Function = TypeVar("_Function", bound=Callable[..., Any])
_Row = TypeVar("_Row")
_Record = TypeVar("_Record", bound=Fields)


class Table(Protocol[_Row]):
    """A structured array, as kernels see it. Python code reads its columns by name."""

    @overload
    def __getitem__(self, place: int | np.integer[Any], /) -> _Row: ...
    @overload
    def __getitem__(self, places: slice | Array, /) -> "Table[_Row]": ...
    @overload
    def __getitem__(self, column: str | list[str], /) -> Array: ...
    @overload
    def __setitem__(self, place: int | np.integer[Any], row: _Row, /) -> None: ...
    @overload
    def __setitem__(self, column: str, values: Any, /) -> None: ...
    def __iter__(self) -> Iterator[_Row]: ...
    def __len__(self) -> int: ...
    def copy(self) -> "Table[_Row]": ...


def _remembered(function: _Function) -> _Function:
    """``cache``, which mypy would not let take a class."""
    return cast(_Function, cache(function))


@_remembered
def hints_of(kind: type) -> dict[str, Any]:
    """The annotation of each of a record's fields."""
    return get_type_hints(kind, include_extras=True)


@_remembered
def dtype_of(kind: type[Fields]) -> np.dtype[Any]:
    """The flat type of a record."""

    def flat(hint: Any) -> Any:
        hint, *notes = get_args(hint) if get_origin(hint) is Annotated else (hint,)
        if hint == Array:
            return np.float64, (notes[0],)
        return _SCALARS[hint] if hint in _SCALARS else dtype_of(hint)

    return np.dtype([(name, flat(hint)) for name, hint in hints_of(kind).items()], align=True)


@_remembered
def _new(kind: type[Fields]) -> Array:
    row = np.zeros(1, dtype_of(kind))
    for name, hint in hints_of(kind).items():
        nested = isinstance(hint, type) and issubclass(hint, Fields)
        row[name] = _new(hint) if nested else getattr(kind, name, 0)
    return row


def table(kind: type[_Record], count: int, /, **columns: Any) -> Table[_Record]:
    """So many new records, with the given columns."""
    made = np.frombuffer(bytearray(_new(kind).tobytes() * count), dtype_of(kind))
    for name, values in columns.items():
        made[name] = values
    return cast(Table[_Record], made)


def tables(kind: type[_Record], count: int, length: int) -> Table[Table[_Record]]:
    """So many tables of new records."""
    made = cast(Array, table(kind, count * length))
    return cast(Table[Table[_Record]], made.reshape(count, length))


def spare(kind: type[_Record], count: int) -> Table[_Record]:
    """Room for records, which hold anything until they are written."""
    return cast(Table[_Record], np.empty(count, dtype_of(kind)))
