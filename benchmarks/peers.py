"""The distance to the boundary by each contender, from raw arrays, in float64.

The peers are handed the boundary vertices. meshdepth finds them itself, within its time.
"""

import contextlib
import io

import igl
import numpy as np
import potpourri3d
import skfmm

import meshdepth as md

with contextlib.redirect_stdout(io.StringIO()):  # It reports that it has no GPU.
    from fimpy.solver import create_fim_solver


def by_meshdepth(points, cells, boundary=None, order=2):
    return md.depth(md.Mesh(points, cells), 1, order=order).values


def by_potpourri3d(points, cells, boundary):
    solver = potpourri3d.MeshFastMarchingDistanceSolver(in_3d(points), cells)
    return solver.compute_distance([[(vertex, [])] for vertex in boundary.tolist()])


def by_libigl(points, cells, boundary):
    return igl.exact_geodesic(in_3d(points), cells, VS=boundary, VT=np.arange(len(points)))


def by_fim_python(points, cells, boundary, metrics=None):
    metrics = np.tile(np.eye(points.shape[1]), (len(cells), 1, 1)) if metrics is None else metrics
    solver = create_fim_solver(
        points, cells, metrics, precision=np.float64, device="cpu", use_active_list=True
    )
    return solver.comp_fim(boundary, np.zeros(len(boundary)))


def by_scikit_fmm(level_set, spacing):
    return skfmm.distance(level_set, dx=spacing, order=2)


def disk_on_a_grid(spacing):
    """A level set function of the unit circle, masked a little way outside it, and the exact distance."""
    steps = np.ceil(1 / spacing) + 3
    axis = spacing * np.arange(-steps, steps + 1)
    distance = 1 - np.hypot(axis[:, None], axis)
    return np.ma.masked_less(distance, -3 * spacing), distance


def in_3d(points):
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
