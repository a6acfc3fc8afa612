"""The sieve in kernels."""

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Mask
from meshdepth.mesh.sieve.plain import MIXER, Sieved
from meshdepth.runtime.jit import Unrolled, inline, kernel, prefetch, unrolled
from meshdepth.runtime.threads import in_ranges

Hashes = NDArray[np.uint64]

_AHEAD = 16  # The loops ask for scattered memory this many cells early.


def sieve(cells: NDArray[np.int32], point_count: int) -> Sieved:
    """Hash the cells and their facets."""
    hashes, collapsed = np.empty(len(cells), np.uint64), np.empty(len(cells), bool)

    def hash_range(start: int, stop: int) -> Hashes:
        share, parity = slice(start, stop), np.zeros(point_count, np.uint64)
        _hash(cells[share].view(np.uint32), unrolled(cells.shape[1]), hashes[share], collapsed[share], parity)
        return parity

    parity, *others = in_ranges(hash_range, len(cells))
    for other in others:
        parity[:] = parity ^ other | (parity | other) & 1
    suspect, bits = np.zeros(len(cells), bool), len(cells).bit_length() + 1
    _mark_shared(hashes, np.zeros(1 << bits, np.uint32), np.uint64(64 - bits), suspect)
    return Sieved(collapsed, suspect, parity > 1, parity > 0)


@kernel
def _hash(
    cells: NDArray[np.uint32], width: Unrolled, hashes: Hashes, collapsed: Mask, parity: Hashes
) -> None:
    """The lowest bit of a point's parity says that it is used."""
    corners, one = len(width), np.uint64(1)
    for cell in range(len(cells)):
        whole, all_facets, repeats = one, np.uint64(0), False
        for i in range(corners):
            prefetch(parity, cells[min(cell + _AHEAD, len(cells) - 1), i])
            whole *= _key(cells[cell, i])
            facet = one
            for j in range(corners):
                facet *= one if j == i else _key(cells[cell, j])
                repeats |= (j < i) & (cells[cell, j] == cells[cell, i])
            # A corner lies on every facet but the opposite one, which it gets twice.
            parity[cells[cell, i]] ^= facet
            all_facets ^= facet
        for i in range(corners):
            parity[cells[cell, i]] = parity[cells[cell, i]] ^ all_facets | one
        hashes[cell], collapsed[cell] = whole, repeats


@inline
def _key(point: np.uint32) -> np.uint64:
    bits = (point + np.uint64(1)) * MIXER
    bits = (bits ^ bits >> np.uint64(32)) * MIXER
    return bits ^ bits >> np.uint64(32) | np.uint64(1)


@kernel
def _mark_shared(hashes: Hashes, owners: NDArray[np.uint32], shift: np.uint64, suspect: Mask) -> None:
    """Enter each cell's number, counted from 1, in a table with open addressing."""
    for cell in range(len(hashes)):
        prefetch(owners, hashes[min(cell + _AHEAD, len(hashes) - 1)] >> shift)
        slot = np.int64(hashes[cell] >> shift)
        while owners[slot] and hashes[owners[slot] - 1] != hashes[cell]:
            slot = (slot + 1) & (len(owners) - 1)
        if owners[slot]:
            suspect[cell] = suspect[owners[slot] - 1] = True
        owners[slot] = cell + 1
