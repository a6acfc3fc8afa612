"""Tetrahedra that fill convex cells and agree across shared faces, with no new point.

A quadrilateral face is cut along the diagonal from its smallest index, which both neighbors see
alike. The cell is then the cone from its own smallest index over the faces that do not hold it.
"""

from collections.abc import Sequence

import numpy as np

from meshdepth.arrays import Indices
from meshdepth.cells.polygons import from_smallest

Faces = Sequence[Sequence[int]]

# Counterclockwise as seen from inside.
FACES: dict[str, Faces] = {
    "tetra": [(0, 1, 2), (0, 3, 1), (1, 3, 2), (0, 2, 3)],
    "pyramid": [(0, 1, 2, 3), (0, 4, 1), (1, 4, 2), (2, 4, 3), (3, 4, 0)],
    "wedge": [(0, 1, 2), (3, 5, 4), (0, 3, 4, 1), (1, 4, 5, 2), (2, 5, 3, 0)],
    "hexahedron": [(0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)],
}


def split_faces(faces: Indices) -> Indices:
    """The triangles of faces with three or four corners, shape (m, 1 or 2, 3)."""
    return faces[:, None] if faces.shape[1] == 3 else from_smallest(faces)[:, [(0, 1, 2), (0, 2, 3)]]


def split_solids(cells: Indices, faces: Faces, apexes: Indices | None = None) -> tuple[Indices, Indices]:
    """The tetrahedra, and the row of ``cells`` that each came from.

    Cells with only triangular faces may be given any ``apexes``, as columns of ``cells``.
    """
    apexes = cells.argmin(axis=1) if apexes is None else apexes
    tips = cells[np.arange(len(cells)), apexes]
    tetrahedra, parents = [], []
    for face in faces:
        rows = np.flatnonzero(~np.isin(apexes, face))
        for triangles in split_faces(cells[rows[:, None], face]).swapaxes(0, 1):
            tetrahedra.append(np.column_stack([triangles, tips[rows]]))
            parents.append(rows)
    return np.concatenate(tetrahedra), np.concatenate(parents)
