"""The part of some simplices where a linear function is not negative, as on one side of a map's seam.

With p corners inside and q outside, that part is a product of two simplices: its vertex (i, 0) is the
inner corner i, and (i, j) is the cut on the edge from there to the outer corner j. Each monotone staircase
through that grid is one simplex of a triangulation. Neighbors agree on their shared face, since both order
the corners in the same way.
"""

from itertools import combinations

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask


def clipped(rows: Floats, cells: Indices, values: Floats) -> tuple[Floats, Indices]:
    """The rows of the new points, and the simplices on them. There may be none.

    ``rows`` holds the coordinates of each point and whatever else is to be interpolated.
    """
    inner, outer = _staircases(cells.astype(np.int64), values >= 0)
    keys = inner * len(rows) + np.where(values[inner] > 0, outer, inner)
    # A corner with the value 0 leaves simplices that name it twice.
    keys = keys[(np.diff(np.sort(keys, axis=1), axis=1) != 0).all(axis=1)]
    distinct, numbers = np.unique(keys, return_inverse=True)
    start, end = np.divmod(distinct, len(rows))
    shares = np.divide(values[start], values[start] - values[end], np.zeros(len(start)), where=start != end)
    return rows[start] + shares[:, None] * (rows[end] - rows[start]), numbers.reshape(keys.shape)


def _staircases(cells: Indices, is_inside: Mask) -> tuple[Indices, Indices]:
    """For each corner of each new simplex, the inner and the outer end of its edge. They may be the same."""
    width, counts = cells.shape[1], is_inside[cells].sum(axis=1)
    inner, outer = [], []
    for count in range(1, width + 1):
        corners = cells[counts == count]
        corners = np.take_along_axis(corners, np.lexsort((corners, ~is_inside[corners])), axis=1)
        for across in combinations(range(width - 1), width - count):
            j = np.cumsum([0, *(step in across for step in range(width - 1))])
            i = np.arange(width) - j
            inner.append(corners[:, i])
            outer.append(corners[:, np.where(j > 0, count + j - 1, i)])
    return np.concatenate(inner), np.concatenate(outer)
