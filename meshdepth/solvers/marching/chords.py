"""Chords: inner edges between two boundary vertices, such as the one that cuts off a corner.

The depth is zero at both ends of a chord but not along it. Taken for boundary, it would make an
error of the size of a cell, so the march is told how steeply the depth rises from each end.
"""

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, Indices, Mask, in_3d
from meshdepth.mesh.chosen import chords, chosen_faces
from meshdepth.mesh.core import Mesh, derived
from meshdepth.solvers.marching.stencils import prepare_stencils

_MOST_FACETS = 32  # at one vertex; it keeps the tip of a cone from costing quadratic time


def find_chords(mesh: Mesh, boundary: Mask) -> tuple[NDArray[np.int64], Floats]:
    """The ``chords`` and ``chord_sines`` of a `Front`. Call it through `derived_for`."""
    ends = chords(mesh, boundary)
    ends = np.concatenate([ends, ends[:, ::-1]])
    sines = np.ones(len(ends))  # as from a lone point
    if len(ends):
        for k, faces in chosen_faces(mesh, boundary).items():
            if k < 3:
                sines = np.fmin(sines, _sines(mesh.points, ends, faces))
    ends = derived(mesh, prepare_stencils).ranks[ends].astype(np.int64)
    keys = np.append(ends[:, 0] << 32 | ends[:, 1], np.iinfo(np.int64).max)
    order = np.argsort(keys)
    return keys[order], np.append(sines, 0.0)[order]


def _sines(points: Floats, ends: Indices, facets: Indices) -> Floats:
    by_vertex = np.argsort(facets.ravel(), kind="stable")
    vertices, owners = facets.ravel()[by_vertex], facets[by_vertex // facets.shape[1]]
    first, stop = np.searchsorted(vertices, ends[:, 0]), np.searchsorted(vertices, ends[:, 0], "right")
    ways, sines = in_3d(points[ends[:, 1]] - points[ends[:, 0]]), np.ones(len(ends))
    with np.errstate(invalid="ignore"):
        ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    for step in range(min((stop - first).max(), _MOST_FACETS)):
        rows = np.flatnonzero(first + step < stop)
        sines[rows] = np.fmin(sines[rows], _distance_to_span(ways[rows], points, owners[first[rows] + step]))
    return sines


def _distance_to_span(offsets: Floats, points: Floats, facets: NDArray[np.int32]) -> Floats:
    """How far each offset leads from the line or plane of its facet; nan for a facet without extent."""
    side = in_3d(points[facets[:, 1]] - points[facets[:, 0]])
    with np.errstate(invalid="ignore"):
        if facets.shape[1] == 2:
            return np.linalg.norm(np.cross(offsets, side), axis=1) / np.linalg.norm(side, axis=1)
        normal = np.cross(side, in_3d(points[facets[:, 2]] - points[facets[:, 0]]))
        return np.abs((offsets * normal).sum(axis=1)) / np.linalg.norm(normal, axis=1)
