"""The part of a simplex where a linear function is at least some level.

With p corners inside and q outside, that part is a product of two simplices: its vertex (i, 0) is the
inner corner i, and (i, j) is the cut on the edge from there to the outer corner j. Each monotone staircase
through that grid is one simplex of a triangulation. Neighbors agree on their shared face, since both order
the corners in the same way.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Floats, Indices


class Clipped(NamedTuple):
    """Simplices whose corners each lie on an edge of a parent cell, from an inner to an outer corner."""

    parents: Indices  # (m,) rows of the cells that were clipped
    inner: Indices  # (m, k + 1) places within the parent, 0 to k
    outer: Indices
    share: Floats  # (m, k + 1) how far along that edge


def clip_cells(cells: Indices, values: Floats, level: float) -> Clipped:
    """Triangulate the part of the cells where the finite ``values``, one per point, reach ``level``."""
    width = cells.shape[1]
    corners = values[cells]
    inside = corners >= level
    counts = inside.sum(axis=1)
    parts = []
    for count in range(1, width + 1):
        rows = np.flatnonzero(counts == count)
        places = np.lexsort((cells[rows], ~inside[rows]))
        for across in combinations(range(width - 1), width - count):
            j = np.cumsum([0, *(step in across for step in range(width - 1))])
            i = np.arange(width) - j
            inner, outer = places[:, i], places[:, np.where(j > 0, count + j - 1, i)]
            high, low = corners[rows[:, None], inner], corners[rows[:, None], outer]
            share = np.divide(high - level, high - low, out=np.zeros(high.shape), where=j > 0)
            parts.append((rows, inner, np.where(share > 0, outer, inner), share))
    return Clipped(*map(np.concatenate, zip(*parts, strict=True)))


def clip_mesh(
    rows: Floats, blocks: list[Indices], values: Floats, level: float
) -> tuple[Floats, list[Indices]]:
    """Clip blocks of cells, and join the parts on shared points.

    ``rows`` holds the coordinates of each point and whatever else is to be interpolated. Returns such rows
    for the new points, and the new blocks, less those that are empty.
    """
    count = len(rows)
    edges, shares = [], []
    for cells in blocks:
        part = clip_cells(cells, values, level)
        inner, outer = (
            cells[part.parents[:, None], end].astype(np.int64) for end in (part.inner, part.outer)
        )
        keys = inner * count + outer
        # A corner that lies exactly on the level leaves simplices that name it twice.
        proper = (np.diff(np.sort(keys, axis=1), axis=1) != 0).all(axis=1)
        if proper.any():
            edges.append(keys[proper])
            shares.append(part.share[proper].ravel())
    if not edges:
        return rows[:0], []
    keys, first = np.unique(np.concatenate([block.ravel() for block in edges]), return_index=True)
    share = np.concatenate(shares)[first, None]
    start, end = rows[keys // count], rows[keys % count]
    return start + share * (end - start), [np.searchsorted(keys, block) for block in edges]
