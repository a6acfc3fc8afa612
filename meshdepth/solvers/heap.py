"""The priority queue of every marcher: an indexed 4-ary min-heap of the integers below a capacity.

Unsigned indices spare compiled code the test for a negative one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats
from meshdepth.runtime.jit import Index, inline

_ABSENT = -1


class Heap(NamedTuple):
    """Keys past the end are inf, so a node's four children can be compared without counting them."""

    keys: Floats
    items: NDArray[np.uint32]
    slots: NDArray[np.int32]  # where each item is
    length: NDArray[np.int64]  # one number, in an array so that kernels can change it


def empty_heap(capacity: int) -> Heap:
    """A heap for the items ``0 .. capacity - 1``."""
    return Heap(
        keys=np.full(capacity + 4, np.inf),
        items=np.zeros(capacity + 4, np.uint32),
        slots=np.full(capacity, _ABSENT, np.int32),
        length=np.zeros(1, np.int64),
    )


@inline
def push(heap: Heap, item: Index, key: float) -> None:
    """Insert an item, or lower its key if it is present."""
    slot = np.int64(heap.slots[item])
    if slot == _ABSENT:
        slot = heap.length[0]
        heap.length[0] += 1
    elif heap.keys[np.uint64(slot)] <= key:
        return
    while slot > 0:
        parent = (slot - 1) >> 2
        if heap.keys[parent] <= key:
            break
        _place(heap, slot, heap.items[parent], heap.keys[parent])
        slot = parent
    _place(heap, slot, np.uint32(item), key)


@inline
def pop(heap: Heap) -> int:
    """Remove and return the item with the least key. The heap must not be empty."""
    keys, top, last = heap.keys, heap.items[0], heap.length[0] - 1
    item, key = heap.items[last], keys[last]
    keys[last] = np.inf
    heap.length[0] = last
    if last > 0:
        slot = np.int64(0)
        while 4 * slot + 1 < last:
            child, least = _least_of_four(keys, 4 * slot + 1)
            if least >= key:
                break
            _place(heap, slot, heap.items[np.uint64(child)], least)
            slot = child
        _place(heap, slot, item, key)
    heap.slots[top] = _ABSENT
    return top


@inline
def _least_of_four(keys: Floats, first: np.int64) -> tuple[np.int64, float]:
    a, b = keys[np.uint64(first)], keys[np.uint64(first + 1)]
    c, d = keys[np.uint64(first + 2)], keys[np.uint64(first + 3)]
    left, right = a if a < b else b, c if c < d else d
    # Arithmetic on the comparisons, since a branch here is mispredicted half of the time.
    on_right = np.int64(right < left)
    second = (d < c) & on_right | (b < a) & (1 - on_right)
    return first + 2 * on_right + second, left if left < right else right


@inline
def _place(heap: Heap, slot: np.int64, item: np.uint32, key: float) -> None:
    heap.keys[np.uint64(slot)] = key
    heap.items[np.uint64(slot)] = item
    heap.slots[item] = slot
