"""Which cells are geometry, and which facets are boundary.

Sorting every facet of a large mesh takes longer than the march, so only what the `sieve` leaves is sorted.
"""

import sys
from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Indices, Mask, frozen
from meshdepth.errors import MeshError
from meshdepth.mesh.sieve import plain
from meshdepth.runtime.threads import batches

Cells = NDArray[np.int32]

_WORTH_COMPILING = 100_000  # cells


@dataclass(frozen=True, eq=False)
class Topology:
    """The geometry of a mesh. Each dict is keyed by the dimension of the cells, highest first."""

    simplices: dict[int, Cells]  # the cells, without tags, repeats and collapsed cells
    cell_numbers: dict[int, NDArray[np.int64]]  # where each of those stands among the cells as given
    boundary_facets: dict[int, Cells]  # k indices in a row for the cells of dimension k
    boundary_apexes: dict[int, Cells]  # per boundary facet, the other corner of its cell
    on_boundary: Mask
    in_use: Mask  # the points that belong to some simplex
    tag_count: int
    repeated_count: int
    collapsed_count: int  # cells that name one point twice


def find_topology(blocks: tuple[Cells, ...], point_count: int) -> Topology:
    """Sort the cells as given into geometry and the rest, and find the boundary."""
    simplices: dict[int, Cells] = {}
    cell_numbers, boundary_facets, boundary_apexes = {}, {}, {}
    on_boundary, in_use = np.zeros(point_count, bool), np.zeros(point_count, bool)
    tag_count = sum(len(block) for block in blocks if block.shape[1] == 1)
    repeated_count = collapsed_count = 0

    for k in sorted({block.shape[1] - 1 for block in blocks} - {0}, reverse=True):
        cells, numbers = _gather(blocks, k)
        collapsed, suspect, exposed, used = _sieve(cells, point_count)
        repeated = _repeats(cells, suspect) & ~collapsed
        tags = _lie_on(cells, simplices, point_count) & ~collapsed & ~repeated
        if (dropped := collapsed | repeated | tags).any():
            collapsed_count += int(collapsed.sum())
            repeated_count += int(repeated.sum())
            tag_count += int(tags.sum())
            cells, numbers = frozen(cells[~dropped]), numbers[~dropped]
            if len(cells) == 0:
                continue
            _, _, exposed, used = _sieve(cells, point_count)

        facets, apexes = _unshared_facets(cells, exposed)
        is_free = ~_lie_on(facets, simplices, point_count)
        boundary_facets[k], boundary_apexes[k] = facets[is_free], apexes[is_free]
        simplices[k], cell_numbers[k] = cells, numbers
        on_boundary[boundary_facets[k]] = True
        in_use |= used

    if not simplices:
        raise MeshError("Every cell names one point twice, so the mesh is empty. Check the cells' indices.")
    return Topology(
        simplices,
        cell_numbers,
        boundary_facets,
        boundary_apexes,
        frozen(on_boundary),
        frozen(in_use),
        tag_count,
        repeated_count,
        collapsed_count,
    )


def faces_of(cells: NDArray[Any], corners: int) -> NDArray[Any]:
    """Every face with that many corners, once per cell that has it, with its indices ascending."""
    choices = list(combinations(range(cells.shape[1]), corners))
    return np.sort(cells, axis=1)[:, choices].reshape(-1, corners)


def faces_within(cells: Cells, corners: int, marked: Mask) -> Cells:
    """Those of `faces_of` whose corners are all marked."""
    faces = faces_of(_cells_touching(cells, corners, marked), corners)
    return faces[marked[faces].all(axis=1)]


def row_labels(rows: NDArray[Any]) -> NDArray[np.int64]:
    """Number the rows from 0, in lexical order, so that equal rows share a label."""
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    labels = np.zeros(len(rows), np.int64)
    labels[order[1:]] = np.cumsum((ordered[1:] != ordered[:-1]).any(axis=1))
    return labels


def unique_rows(rows: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """The distinct rows in lexical order, and how often each occurs."""
    labels = row_labels(rows)
    counts = np.bincount(labels)
    distinct = np.empty((len(counts), rows.shape[1]), rows.dtype)
    distinct[labels] = rows
    return distinct, counts


def rows_in(rows: NDArray[Any], table: NDArray[Any]) -> Mask:
    """Mask of the rows that occur in the table."""
    labels = row_labels(np.concatenate([rows, table]))
    return np.isin(labels[: len(rows)], labels[len(rows) :], kind="table")


def runs_of(starts: Indices, owners: Indices) -> tuple[Indices, Indices]:
    """The ranges ``starts[i]:starts[i + 1]`` of these owners, end to end, and whose each entry is."""
    firsts = starts[owners].astype(np.int64)
    counts = starts[owners + 1] - firsts
    places = np.repeat(np.arange(len(owners)), counts)
    return np.arange(len(places)) + (firsts + counts - np.cumsum(counts))[places], places


def _gather(blocks: tuple[Cells, ...], k: int) -> tuple[Cells, NDArray[np.int64]]:
    """All cells of dimension k, and their numbers."""
    ends = np.cumsum([len(block) for block in blocks])
    chosen = [(block, end) for block, end in zip(blocks, ends, strict=True) if block.shape[1] == k + 1]
    numbers = [np.arange(end - len(block), end) for block, end in chosen]
    if len(chosen) == 1:
        return frozen(chosen[0][0]), numbers[0]
    return frozen(np.concatenate([block for block, _ in chosen])), np.concatenate(numbers)


def _cells_touching(cells: Cells, corners: int, marked: Mask) -> Cells:
    """The cells with at least that many marked corners."""
    marks, enough = marked.astype(np.uint8), np.empty(len(cells), bool)
    for batch in batches(len(cells)):
        enough[batch] = reduce(np.add, marks.take(cells[batch]).T) >= corners
    return cells[np.flatnonzero(enough)]


def _unshared_facets(cells: Cells, marked: Mask) -> tuple[Cells, Cells]:
    """The facets with marked corners that only one cell has, in lexical order, and its other corners."""
    k = cells.shape[1] - 1
    cells = _cells_touching(cells, k, marked)
    facets, apexes = faces_of(cells, k), np.sort(cells, axis=1)[:, ::-1].ravel()
    candidates = np.flatnonzero(marked[facets].all(axis=1))
    _, first, counts = np.unique(row_labels(facets[candidates]), return_index=True, return_counts=True)
    unshared = candidates[first[counts == 1]]
    return facets[unshared], apexes[unshared]


def _lie_on(faces: Cells, higher: dict[int, Cells], point_count: int) -> Mask:
    """Mask of the faces that belong to a cell of higher dimension."""
    if not higher or len(faces) == 0:
        return np.zeros(len(faces), bool)
    marked = np.zeros(point_count, bool)
    marked[faces] = True
    candidates = [faces_within(cells, faces.shape[1], marked) for cells in higher.values()]
    return rows_in(np.sort(faces, axis=1), np.concatenate(candidates))


def _repeats(cells: Cells, suspect: Mask) -> Mask:
    """Mask of the cells that have the corners of an earlier one."""
    repeated, suspects = np.zeros(len(cells), bool), np.flatnonzero(suspect)
    _, first = np.unique(row_labels(np.sort(cells[suspects], axis=1)), return_index=True)
    repeated[np.delete(suspects, first)] = True
    return repeated


def _sieve(cells: Cells, point_count: int) -> plain.Sieved:
    if len(cells) < _WORTH_COMPILING or "numba" not in sys.modules:
        return plain.sieve(cells, point_count)
    from meshdepth.mesh.sieve import compiled

    return compiled.sieve(cells, point_count)
