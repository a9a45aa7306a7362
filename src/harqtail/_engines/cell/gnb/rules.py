"""Filling in a layer's flat rules, field by field, from its part of a ``Cell``."""

from typing import Annotated, Any, cast, get_args, get_origin

import numpy as np

from harqtail._engines.sampling.fields import Array, Fields, hints_of, table

IntsAt = Annotated[int, "ints"]
"""Where a table begins in ``Model.ints``."""

RealsAt = Annotated[int, "reals"]
"""Where a table begins in ``Model.reals``."""


class Shelf:
    """Tables, end to end. One that several legs share is kept once."""

    def __init__(self, kind: type) -> None:
        self._kind, self._size = kind, 0
        self._tables: list[Any] = []
        self._places: dict[int, int] = {}

    def put(self, values: Any) -> int:
        """Add a table, and say where it begins."""
        if id(values) not in self._places:
            self._places[id(values)] = self._size
            self._tables.append(values)
            self._size += np.size(values)
        return self._places[id(values)]

    def joined(self) -> Array:
        """All tables."""
        return np.concatenate([np.zeros(0), *map(np.ravel, self._tables)]).astype(self._kind)


class Flattener:
    """Makes records, and keeps their tables."""

    def __init__(self) -> None:
        self.ints, self.reals = Shelf(np.int64), Shelf(np.float64)

    def __call__(self, kind: type[Fields], part: object, /, **derived: Any) -> Array:
        """One record. A field takes what is ``derived`` for it, or else the part's of its name.

        None, or a part that is None, leaves the value that the record's class assigns. A field of
        the type ``Annotated[int, words]`` takes the place of a word among those.
        """
        values = dict(derived)
        for name, hint in hints_of(kind).items():
            value = derived[name] if name in derived else part and getattr(part, name)
            note = get_args(hint)[1] if get_origin(hint) is Annotated else None
            if value is None:
                values.pop(name, None)
            elif isinstance(note, tuple):
                values[name] = note.index(value)
            else:
                values[name] = getattr(self, note).put(value) if note else value
        return cast(Array, table(kind, 1, **values))
