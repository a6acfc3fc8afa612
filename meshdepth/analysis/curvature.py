"""What linear interpolation misses of a smooth function's mean over each tetrahedron.

Along an edge e from a to b, the function lies ½ λa λb (g_b − g_a)·e below its chord, where g is its gradient.
The mean of λa λb over a tetrahedron is 1/20.
"""

from itertools import combinations

import numpy as np

from meshdepth.arrays import Floats, Indices


def mean_corrections(points: Floats, tetrahedra: Indices, values: Floats) -> Floats:
    """What to add to the mean of each cell's corners, for a positive function with these values."""
    corners, at_corners = points[tetrahedra], values[tetrahedra]
    edges, rises = corners[:, 1:] - corners[:, :1], at_corners[:, 1:] - at_corners[:, :1]
    normals = np.cross(np.roll(edges, -1, axis=1), np.roll(edges, -2, axis=1))
    volumes = np.einsum("cd,cd->c", edges[:, 0], normals[:, 0])
    weighted = np.einsum("ce,ced->cd", rises, normals) * np.sign(volumes)[:, None]

    # At a point, the gradient is the mean over the cells around it, by volume.
    sums = np.zeros((len(points), 4))
    np.add.at(sums, tetrahedra, np.column_stack([weighted, np.abs(volumes)])[:, None])
    at_points = np.divide(sums[:, :3], sums[:, 3:], out=np.zeros_like(points), where=sums[:, 3:] > 0)
    gradients = at_points[tetrahedra]
    bends = sum(
        np.einsum("cd,cd->c", gradients[:, b] - gradients[:, a], corners[:, b] - corners[:, a])
        for a, b in combinations(range(4), 2)
    )
    # Where the cells do not resolve the function, the estimate means nothing.
    limit = at_corners.mean(axis=1) / 2
    return np.clip(-bends / 40, -limit, limit)
