"""The priority queue of every marcher: an indexed 4-ary min-heap of the integers below a capacity."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.runtime.jit import inline

_ABSENT = -1


class Heap(NamedTuple):
    """Keys past the end are inf, so a node's four children can be compared without counting them."""

    keys: NDArray[np.float64]
    items: NDArray[np.int32]
    slots: NDArray[np.int32]  # where each item is
    length: NDArray[np.int64]  # one number, in an array so that kernels can change it


def empty_heap(capacity: int) -> Heap:
    """A heap for the items ``0 .. capacity - 1``."""
    return Heap(
        keys=np.full(capacity + 4, np.inf),
        items=np.zeros(capacity + 4, np.int32),
        slots=np.full(capacity, _ABSENT, np.int32),
        length=np.zeros(1, np.int64),
    )


@inline
def push(heap: Heap, item: int, key: float) -> None:
    """Insert an item, or lower its key if it is present."""
    slot = np.int64(heap.slots[item])
    if slot == _ABSENT:
        slot = heap.length[0]
        heap.length[0] += 1
    while slot > 0:
        parent = (slot - 1) >> 2
        if heap.keys[parent] <= key:
            break
        _place(heap, slot, heap.items[parent], heap.keys[parent])
        slot = parent
    _place(heap, slot, np.int32(item), key)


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
            child = _least_of_four(keys, 4 * slot + 1)
            if keys[child] >= key:
                break
            _place(heap, slot, heap.items[child], keys[child])
            slot = child
        _place(heap, slot, item, key)
    heap.slots[top] = _ABSENT
    return top


@inline
def _least_of_four(keys: NDArray[np.float64], first: np.int64) -> np.int64:
    # Arithmetic on the comparisons, since a branch here is mispredicted half of the time.
    left = first + (keys[first + 1] < keys[first])
    right = first + 2 + (keys[first + 3] < keys[first + 2])
    return left + (right - left) * (keys[right] < keys[left])


@inline
def _place(heap: Heap, slot: np.int64, item: np.int32, key: float) -> None:
    heap.keys[slot] = key
    heap.items[slot] = item
    heap.slots[item] = slot
