"""The sieve in NumPy."""

from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Mask
from meshdepth.runtime.threads import batches

MIXER = np.uint64(0x9E3779B97F4A7C15)


class Sieved(NamedTuple):
    """Two masks of the cells, and two of the points."""

    collapsed: Mask  # It names one point twice.
    suspect: Mask  # Another cell has the same hash.
    exposed: Mask  # It lies on a facet that an odd number of cells have.
    used: Mask


def sieve(cells: NDArray[np.int32], point_count: int) -> Sieved:
    """Hash the cells and their facets."""
    keys = np.random.default_rng(0).bit_generator.random_raw(point_count) | np.uint64(1)
    hashes, collapsed = np.empty(len(cells), np.uint64), np.empty(len(cells), bool)
    parity, used = np.zeros(point_count, np.uint64), np.zeros(point_count, bool)
    for batch in batches(len(cells)):
        corners = cells[batch].T.astype(np.intp, order="C")
        own = list(keys.take(corners))
        opposite = [reduce(np.multiply, own[:i] + own[i + 1 :]) for i in range(len(own))]
        collapsed[batch] = reduce(np.logical_or, (a == b for a, b in combinations(corners, 2)))
        hashes[batch] = own[0] * opposite[0]
        # A corner lies on every facet but the opposite one.
        all_facets = reduce(np.bitwise_xor, opposite)
        for corner, facet in zip(corners, opposite, strict=True):
            np.bitwise_xor.at(parity, corner, all_facets ^ facet)
        used[corners] = True
    return Sieved(collapsed, _shared(hashes), parity != 0, used)


def _shared(hashes: NDArray[np.uint64]) -> Mask:
    """Mask of the hashes that occur more than once.

    Each claims a slot of a table. Those that lose it to a different hash try again, with other bits.
    """
    shared, pending = np.zeros(len(hashes), bool), np.arange(len(hashes), dtype=np.int32)
    mixed = hashes
    while len(pending):
        bits = len(pending).bit_length() + 1
        slots, owners = (mixed >> np.uint64(64 - bits)).view(np.int64), np.empty(1 << bits, np.int32)
        owners[slots] = pending
        winners = owners.take(slots)
        lost = np.flatnonzero(winners != pending)
        same = hashes.take(winners[lost]) == hashes.take(pending[lost])
        shared[pending[lost[same]]] = shared[winners[lost[same]]] = True
        pending, mixed = pending[lost[~same]], mixed[lost[~same]] * MIXER
    return shared
