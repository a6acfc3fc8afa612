"""Chords: inner edges between two boundary vertices, such as the one that cuts off a corner.

The depth is zero at both ends of a chord but not along it. Taken for boundary, it would make an
error of the size of a cell, so the march is told how far the middle of each chord is from the boundary.
"""

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, Mask, in_3d
from meshdepth.mesh.core import Mesh, derived, topology_of
from meshdepth.mesh.topology import faces_of, faces_within, rows_in, unique_rows

_MOST_FACETS = 32  # at one vertex; it keeps the tip of a cone from costing quadratic time


def find_chords(mesh: Mesh, sources: Mask) -> tuple[NDArray[np.int32], Floats]:
    """The chords, shape (m, 2), and the distance from the middle of each to the facets at its ends."""
    if np.array_equal(sources, topology_of(mesh).on_boundary):
        return derived(mesh, _own_chords)
    return _chords(mesh, sources)


def _own_chords(mesh: Mesh) -> tuple[NDArray[np.int32], Floats]:
    return _chords(mesh, topology_of(mesh).on_boundary)


def _chords(mesh: Mesh, sources: Mask) -> tuple[NDArray[np.int32], Floats]:
    topology = topology_of(mesh)
    chords, clearances = [np.empty((0, 2), np.int32)], [np.empty(0)]
    # With sources inside the mesh, an inner edge between two of them may well be meant as boundary.
    if not (sources & ~topology.on_boundary).any():
        for k in topology.simplices.keys() - {1}:
            facets = topology.boundary_facets[k]
            facets = facets[sources[facets].all(axis=1)]
            on_facet = np.zeros(len(sources), bool)
            on_facet[facets] = True
            edges, _ = unique_rows(faces_within(topology.simplices[k], 2, on_facet))
            chords.append(edges[~rows_in(edges, faces_of(facets, 2))])
            clearances.append(_clearances(mesh.points, chords[-1], facets))
    return np.concatenate(chords), np.concatenate(clearances)


def _clearances(points: Floats, chords: NDArray[np.int32], facets: NDArray[np.int32]) -> Floats:
    if len(chords) == 0:
        return np.empty(0)
    by_vertex = np.argsort(facets.ravel(), kind="stable")
    vertices, owners = facets.ravel()[by_vertex], facets[by_vertex // facets.shape[1]]
    clearances = np.full(len(chords), np.inf)
    for here, there in chords.T, chords.T[::-1]:
        first, stop = np.searchsorted(vertices, here), np.searchsorted(vertices, here, "right")
        to_middle = in_3d(points[there] - points[here]) / 2
        for step in range(min((stop - first).max(initial=0), _MOST_FACETS)):
            facet = owners[np.minimum(first + step, stop - 1)]
            clearances = np.fmin(clearances, _distance_to_span(to_middle, points, facet))
    return np.nan_to_num(clearances, posinf=0.0)


def _distance_to_span(offsets: Floats, points: Floats, facets: NDArray[np.int32]) -> Floats:
    """How far each offset leads from the line or plane of its facet; nan for a facet without extent."""
    side = in_3d(points[facets[:, 1]] - points[facets[:, 0]])
    with np.errstate(invalid="ignore"):
        if facets.shape[1] == 2:
            return np.linalg.norm(np.cross(offsets, side), axis=1) / np.linalg.norm(side, axis=1)
        normal = np.cross(side, in_3d(points[facets[:, 2]] - points[facets[:, 0]]))
        return np.abs((offsets * normal).sum(axis=1)) / np.linalg.norm(normal, axis=1)
