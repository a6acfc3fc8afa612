"""Find where a surface passes through itself. gmsh may hang on that, or fill two bodies that overlap."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from meshdepth.arrays import Floats, Indices

_BATCH = 100_000
_SLACK = 1e-9  # as a share of an edge or a triangle


def first_crossing(points: Floats, triangles: Indices) -> Floats | None:
    """A point where an edge goes through a triangle that it has no corner of, if there is one."""
    for pairs in _overlapping_boxes(points[triangles]):
        piercing, pierced = triangles[pairs.ravel()], triangles[pairs[::-1].ravel()]
        is_apart = (piercing[:, :, None] != pierced[:, None]).all(axis=2)
        for first, second in ((0, 1), (1, 2), (2, 0)):
            rows = is_apart[:, first] & is_apart[:, second]
            starts, ends = points[piercing[rows, first]], points[piercing[rows, second]]
            shares = hits(starts, ends - starts, points[pierced[rows]])
            if len(found := np.flatnonzero((shares > _SLACK) & (shares < 1 - _SLACK))):
                return (starts + shares[:, None] * (ends - starts))[found[0]]
    return None


def hits(starts: Floats, steps: Floats, corners: Floats) -> Floats:
    """For each line and triangle, after how many steps the line meets it; nan if it misses or grazes it."""
    origins = corners[:, 0] - starts
    u, v = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    normals, turns = np.cross(u, v), np.cross(origins, steps)
    rises = np.vecdot(normals, steps)
    rises[rises**2 <= 1e-12 * np.vecdot(normals, normals) * np.vecdot(steps, steps)] = np.nan
    along_u, along_v = np.vecdot(turns, v) / rises, -np.vecdot(turns, u) / rises
    is_inside = (np.minimum(along_u, along_v) >= -_SLACK) & (along_u + along_v <= 1 + _SLACK)
    return np.where(is_inside, np.vecdot(normals, origins) / rises, np.nan)


def _overlapping_boxes(corners: Floats) -> Iterator[Indices]:
    """The pairs of triangles whose boxes meet, in batches of shape (2, m), from a binary tree of boxes."""
    order = KDTree(corners.mean(axis=1), leafsize=1).indices
    depth = (len(order) - 1).bit_length()
    # A box is its lower corner and its negated upper one, so that a union is a minimum.
    leaves = np.full((2**depth, 6), np.inf)
    places = (np.arange(len(order)) << depth) // len(order)
    leaves[places] = np.hstack([corners.min(axis=1), -corners.max(axis=1)])[order]
    owners = np.zeros(2**depth, np.int64)
    owners[places] = order
    levels = [leaves]
    while len(levels[0]) > 1:
        levels.insert(0, np.minimum(levels[0][::2], levels[0][1::2]))

    waiting = [(0, np.zeros((2, 1), np.int64))]
    while waiting:
        level, pairs = waiting.pop()
        if level == depth:
            yield owners[pairs[:, pairs[0] != pairs[1]]]
            continue
        pairs = (2 * pairs[:, :, None] + np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[:, None]).reshape(2, -1)
        pairs = pairs[:, pairs[0] <= pairs[1]]
        common = np.maximum(*levels[level + 1][pairs])
        pairs = pairs[:, (common[:, :3] <= -common[:, 3:]).all(axis=1)]
        waiting += [(level + 1, pairs[:, at : at + _BATCH]) for at in range(0, pairs.shape[1], _BATCH)]
