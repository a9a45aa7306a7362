"""Priority queues and pools, in flat arrays that can be copied."""

from typing import TypeVar

import numpy as np

from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.fields import NONE, Fields, Index, Table


class Entry(Fields):
    """Of a binary heap. Entry 0 holds the heap's length in ``item``, and entry 1 is its first."""

    tie: int
    """Of equal keys, the least of these comes first."""
    item: Index
    """What waits."""
    key: float
    """The least comes first."""


Heap = Table[Entry]


class Pool(Fields):
    """Which records of a table are in use."""

    free: Index
    """The first that was given back."""
    fresh: Index
    """The first that was never taken."""
    used: int
    """How many are out."""


class Linked(Fields):
    """A record of a pool."""

    next: Index
    """The one after it, in whichever list it is."""


_Linked = TypeVar("_Linked", bound=Linked)


@inlined
def length(heap: Heap) -> int:
    """How many entries a heap has."""
    return heap[0].item


@routine
def push(heap: Heap, key: float, tie: int, item: int) -> None:
    """Add an entry."""
    heap[0].item += 1
    place = np.uint64(heap[0].item)
    while place > 1:
        parent = heap[place >> np.uint64(1)]
        if parent.key < key or (parent.key == key and parent.tie <= tie):
            break
        heap[place] = parent
        place >>= np.uint64(1)
    heap[place].key, heap[place].tie, heap[place].item = key, tie, item


@routine
def replace_first(heap: Heap, key: float, tie: int, item: int) -> None:
    """Put an entry in place of the first."""
    one, last = np.uint64(1), np.uint64(heap[0].item)
    place, child = one, np.uint64(2)
    while child <= last:
        if child < last:
            left, right = heap[child], heap[child + one]
            child += np.uint64(
                (right.key < left.key) | ((right.key == left.key) & (right.tie < left.tie))
            )
        if key < heap[child].key or (key == heap[child].key and tie <= heap[child].tie):
            break
        heap[place] = heap[child]
        place, child = child, child + child
    heap[place].key, heap[place].tie, heap[place].item = key, tie, item


@inlined
def pop(heap: Heap) -> int:
    """Remove the first entry, and return its item."""
    item, last = heap[1].item, heap[heap[0].item]
    heap[0].item -= 1
    if heap[0].item:
        replace_first(heap, last.key, last.tie, last.item)
    return item


@inlined
def take(pool: Pool, items: Table[_Linked]) -> int:
    """The index of an unused record. ``state.has_room`` has made sure that there is one."""
    index = pool.free
    pool.used += 1
    if index == NONE:
        pool.fresh += 1
        return pool.fresh - 1
    pool.free = items[index].next
    return index


@inlined
def give_back(pool: Pool, items: Table[_Linked], index: int) -> None:
    """Return a record to its pool."""
    items[index].next, pool.free = pool.free, index
    pool.used -= 1
