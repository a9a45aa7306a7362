"""Priority queues and pools, in flat arrays that can be copied."""

import numpy as np

from harqtail._engines.sampling.compiled import Array, Record, inlined, layout, routine

ENTRY = layout(whole="tie item", real="key")
"""A binary heap's entry; the least ``key`` comes first, then the least ``tie``.

Entry 0 holds the heap's length in ``item``, and entry 1 is its first.
"""

POOL = layout(whole="free fresh used")
"""The first record that was given back, the first that was never taken, and how many are out."""

NONE = -1


@inlined
def length(heap: Array) -> int:
    """How many entries a heap has."""
    return int(heap[0].item)


@routine
def push(heap: Array, key: float, tie: int, item: int) -> None:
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
def replace_first(heap: Array, key: float, tie: int, item: int) -> None:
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
def pop(heap: Array) -> int:
    """Remove the first entry, and return its item."""
    item, last = heap[1].item, heap[heap[0].item]
    heap[0].item -= 1
    if heap[0].item:
        replace_first(heap, last.key, last.tie, last.item)
    return int(item)


@inlined
def take(pool: Record, items: Array) -> int:
    """The index of an unused record. ``state.has_room`` has made sure that there is one."""
    index = pool.free
    pool.used += 1
    if index == NONE:
        pool.fresh += 1
        return int(pool.fresh - 1)
    pool.free = items[index].next
    return int(index)


@inlined
def give_back(pool: Record, items: Array, index: int) -> None:
    """Return a record to its pool."""
    items[index].next, pool.free = pool.free, index
    pool.used -= 1
