"""Tetrahedra that fill general polyhedra, by the rule of `meshdepth.cells.solids`, so that the two agree."""

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.cells.polygons import from_smallest, split_polygons
from meshdepth.cells.raw import Block, positions_by_value
from meshdepth.errors import warn


def split_polyhedra(points: Floats, faces: list[list[int]], owners: Indices) -> Block:
    """Each cell as the cone from one of its corners. ``owners`` has the number of each face's cell."""
    triangles, rows = _face_triangles(points, faces)
    numbers, cells = np.unique(owners[rows], return_inverse=True)
    corners = points[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])

    def volumes(apexes: Indices) -> Floats:
        return np.einsum("mi,mi->m", normals, corners[:, 0] - points[apexes[cells]])

    # A cone that leaves its cell covers some space twice. Of the others, the first is taken.
    pairs = np.unique(cells[:, None] * len(points) + triangles)
    counts = np.bincount(pairs // len(points))
    candidates, starts = pairs % len(points), np.cumsum(counts) - counts
    apexes, least = candidates[starts], np.full(len(numbers), np.inf)
    for rank in range(counts.max()):
        tried = candidates[starts + np.minimum(rank, counts - 1)]
        covered = np.bincount(cells, np.abs(volumes(tried)))
        is_better = covered < (1 - 1e-6) * least
        apexes, least = np.where(is_better, tried, apexes), np.where(is_better, covered, least)

    # Only faces that are all wound one way tell the true volume.
    leak = np.linalg.norm([np.bincount(cells, along) for along in normals.T], axis=0)
    is_wound = leak < 1e-9 * np.bincount(cells, np.linalg.norm(normals, axis=1))
    enclosed = np.abs(np.bincount(cells, volumes(apexes)))
    if (excess := (least - enclosed)[is_wound].sum() / least.sum()) > 1e-3:
        warn(
            f"Some polyhedra are too concave to split at their corners, so {excess:.1%} of the volume is "
            "covered twice or lies outside them. Export the mesh with tetrahedra."
        )
    kept = np.flatnonzero((triangles != apexes[cells, None]).all(axis=1))
    kept = kept[np.argsort(cells[kept], kind="stable")]
    return Block("tetra", np.column_stack([triangles, apexes[cells]])[kept], numbers[cells[kept]])


def _face_triangles(points: Floats, faces: list[list[int]]) -> tuple[Indices, Indices]:
    """The triangles, and the face of each: a fan from the smallest index, where that stays inside."""
    triangles, parents = [], []
    for width, rows in positions_by_value(np.array([len(face) for face in faces])):
        if width < 3:
            continue
        outlines = from_smallest(np.array([faces[row] for row in rows]))
        fans = outlines[:, [(0, i, i + 1) for i in range(1, width - 1)]]
        corners = points[fans]
        normals = np.cross(corners[:, :, 1] - corners[:, :, 0], corners[:, :, 2] - corners[:, :, 0])
        turns = np.einsum("mti,mi->mt", normals, normals.sum(axis=1))
        if width > 4 and (folded := turns.min(axis=1) < -1e-6 * turns.max(axis=1)).any():
            fans[folded] = split_polygons(points, outlines[folded], np.empty(0, np.int64))
        triangles.append(fans.reshape(-1, 3))
        parents.append(np.repeat(rows, width - 2))
    return np.concatenate(triangles), np.concatenate(parents)
