"""Number the edges of a mesh."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from meshdepth.arrays import Floats, Indices, frozen
from meshdepth.mesh.core import Mesh, derived, provenance_of, topology_of
from meshdepth.runtime.jit import kernel

# By the number of a cell's corners, those at the two ends of each of its edges.
PAIRS = {n: np.array(list(combinations(range(n), 2)), np.int32).reshape(-1, 2) for n in (1, 2, 3, 4)}
MIDDLES = {n: np.eye(n)[pairs].sum(axis=1) / 2 for n, pairs in PAIRS.items()}  # their barycentric weights
NO_EDGE = -1  # A cell that names a point twice has none.


@dataclass(frozen=True, eq=False)
class Edges:
    """Each edge once, and the edges of each cell in the order of `PAIRS`."""

    ends: Indices  # (2, e), the lower point first, and ascending in it
    of_cells: list[Indices]  # for each block of the mesh's cells
    of_geometry: dict[int, Indices]  # for the cells of its true geometry

    def __len__(self) -> int:
        return self.ends.shape[1]

    def steps(self, points: Floats) -> Floats:
        """Each edge as a vector."""
        return points.take(self.ends[1], axis=0) - points.take(self.ends[0], axis=0)

    def lengths(self, points: Floats, frame: Floats | None = None) -> Floats:
        """The length of each edge, which in a frame is |frame @ step|."""
        steps = self.steps(points) if frame is None else self.steps(points) @ frame.T
        return np.sqrt(np.einsum("ij,ij->i", steps, steps))


def edges_of(mesh: Mesh) -> Edges:
    """The edges of the mesh, found once."""
    return derived(mesh, _find_edges)


def simplex_edges(mesh: Mesh, k: int) -> Indices:
    """The edges of ``topology_of(mesh).simplices[k]``."""
    blocks, own = mesh.cells, edges_of(mesh).of_cells
    numbers = topology_of(mesh).cell_numbers[k]
    firsts = np.cumsum([0, *map(len, blocks)])
    parts = [
        edges if len(rows) == len(block) else edges[rows - first]
        for block, edges, first, rows in zip(
            blocks, own, firsts, np.split(numbers, np.searchsorted(numbers, firsts[1:-1])), strict=False
        )
        if len(rows)
    ]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _find_edges(mesh: Mesh) -> Edges:
    geometry = provenance_of(mesh).geometry
    curved = geometry.cells if geometry else {}
    blocks = [*mesh.cells, *(frozen(np.array(cells, np.int32, order="C")) for cells in curved.values())]
    stops = np.cumsum([len(block) * len(PAIRS[block.shape[1]]) for block in blocks])
    lows, highs = np.empty((2, stops[-1]), np.int32)
    starts = np.zeros(len(mesh.points) + 2, np.int64)
    for block, low, high in zip(blocks, np.split(lows, stops[:-1]), np.split(highs, stops[:-1]), strict=True):
        _list_ends(block, PAIRS[block.shape[1]], low, high, starts)

    numbers, order = np.full(len(lows), NO_EDGE, np.int32), np.empty(len(lows), np.uint32)
    ends, latest = np.empty((2, len(lows)), np.int32), np.full(len(mesh.points), NO_EDGE, np.int32)
    count = _number(lows, highs, np.cumsum(starts), order, latest, numbers, ends)
    per_block = [
        own.reshape(len(block), len(PAIRS[block.shape[1]]))
        for block, own in zip(blocks, np.split(numbers, stops[:-1]), strict=True)
    ]
    of_geometry = dict(zip(curved, per_block[len(mesh.cells) :], strict=True))
    return Edges(ends[:, :count].copy(), per_block[: len(mesh.cells)], of_geometry)


@kernel
def _list_ends(cells: Indices, pairs: Indices, lows: Indices, highs: Indices, counts: Indices) -> None:
    """Write both ends of each edge of each cell, and count the lower end p in ``counts[p + 2]``."""
    for cell in range(len(cells)):
        collapsed = False
        for pair in range(len(pairs)):
            collapsed |= cells[cell, pairs[pair, 0]] == cells[cell, pairs[pair, 1]]
        for pair in range(len(pairs)):
            a, b, slot = cells[cell, pairs[pair, 0]], cells[cell, pairs[pair, 1]], cell * len(pairs) + pair
            low, highs[slot] = (a, b) if a < b else (b, a)
            lows[slot] = NO_EDGE if collapsed else low
            counts[low + 2] += not collapsed


@kernel
def _number(
    lows: Indices,
    highs: Indices,
    starts: Indices,
    order: Indices,
    latest: Indices,
    numbers: Indices,
    ends: Indices,
) -> int:
    """Sort by the lower end, by counting. ``latest`` then tells which upper ends a point has met."""
    for slot in range(len(lows)):
        if lows[slot] != NO_EDGE:
            order[starts[lows[slot] + 1]] = slot
            starts[lows[slot] + 1] += 1
    count = 0
    for low in range(len(latest)):
        first = count
        for place in range(starts[low], starts[low + 1]):
            high = highs[order[place]]
            if latest[high] < first:
                latest[high], ends[0, count], ends[1, count] = count, low, high
                count += 1
            numbers[order[place]] = latest[high]
    return count
