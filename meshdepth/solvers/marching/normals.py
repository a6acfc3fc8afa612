"""The inward normals of the boundary's facets, and what follows from them."""

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.density.problem import Problem
from meshdepth.mesh.chosen import chosen_faces, derived_for
from meshdepth.mesh.core import Mesh, topology_of
from meshdepth.mesh.topology import rows_in

_BENT = 1e-6  # sine of the least angle at which two facets are not one plane


def gradient_on_rim(problem: Problem, boundary: Mask) -> tuple[Indices, Floats]:
    """The points of the chosen facets of the mesh's own boundary, and the gradient at each."""
    mesh = problem.cost.mesh
    if problem.start is None and problem.metric is None:
        points, directions = derived_for(mesh, boundary, _directions)
    else:
        points, directions = _directions(mesh, boundary, problem)
    return points, directions * problem.cost.at_points[points, None]


def on_inner_edges(mesh: Mesh) -> Indices:
    """The points of a solid's skin that a path may bend around, with repeats."""
    topology = topology_of(mesh)
    facets = topology.boundary_facets[3]
    normals = _altitudes(mesh.points, facets, topology.boundary_apexes[3], None)[0]
    ends = np.sort(facets[:, [[1, 2], [0, 2], [0, 1]]].reshape(-1, 2), axis=1).astype(np.int64)
    keys = ends[:, 0] << 32 | ends[:, 1]
    order = np.argsort(keys)
    is_pair = keys[order[1:]] == keys[order[:-1]]
    one, other = order[:-1][is_pair], order[1:][is_pair]
    way = mesh.points[facets.ravel()[other]] - mesh.points[ends[one, 0]]
    is_convex = np.einsum("ij,ij->i", way, normals[one // 3]) >= -_BENT * np.linalg.norm(way, axis=1)
    is_convex &= np.einsum("ij,ij->i", normals[one // 3], normals[other // 3]) > _BENT - 1  # not a crack
    return ends[one[~is_convex]].ravel()


def _directions(mesh: Mesh, boundary: Mask, problem: Problem | None = None) -> tuple[Indices, Floats]:
    """The gradient for a cost of 1: the mean over a point's facets, in which the smaller count for more."""
    topology, meant = topology_of(mesh), chosen_faces(mesh, boundary)
    metric, start = (None, None) if problem is None else (problem.metric, problem.start)
    corners, vectors, has_inner_points = [], [], (boundary & ~topology.on_boundary).any()
    for k, facets in topology.boundary_facets.items():
        chosen = boundary[facets].all(axis=1)
        if has_inner_points:  # No front leaves a facet whose cell is all boundary.
            chosen &= ~boundary[topology.boundary_apexes[k]]
        if k == 3 and not chosen.all():
            chosen[chosen] = rows_in(facets[chosen], meant.get(2, facets[:0]))
        facets, apexes = facets[chosen], topology.boundary_apexes[k][chosen]
        tensors = None if metric is None else metric.at_points[facets].mean(axis=1)
        normals, duals = _altitudes(mesh.points, facets, apexes, tensors)
        if problem is not None and start is not None:
            with np.errstate(all="ignore"):
                rises = (start[facets[:, 1:]] - start[facets[:, :1]]) / problem.cost.at_points[facets].mean(
                    axis=1
                )[:, None]
                uphill = np.einsum("mi,mid->md", rises, duals)
                steepness = np.minimum(
                    _squares(uphill, None if tensors is None else np.linalg.inv(tensors)), 1
                )
            normals = uphill + np.sqrt(1 - steepness)[:, None] * normals
        size = np.linalg.norm(np.ptp(mesh.points[facets], axis=1), axis=1, keepdims=True)
        corners.append(facets.ravel())
        vectors.append(
            np.repeat(np.nan_to_num(normals / np.where(size > 0, size, 1.0), posinf=0, neginf=0), k, axis=0)
        )

    points, places = np.unique(np.concatenate(corners), return_inverse=True)
    sums = np.column_stack([np.bincount(places, column, len(points)) for column in np.concatenate(vectors).T])
    lengths = np.sqrt(_squares(sums, None if metric is None else np.linalg.inv(metric.at_points[points])))
    return points[lengths > 0], sums[lengths > 0] / lengths[lengths > 0, None]


def _altitudes(
    points: Floats, facets: Indices, apexes: Indices, tensors: Floats | None
) -> tuple[Floats, Floats]:
    """As gradients: each facet's unit normal toward its apex, and the shares of its later corners on it."""
    ways = points[np.column_stack([facets[:, 1:], apexes])] - points[facets[:, :1]]
    ways = ways if tensors is None else ways @ np.linalg.cholesky(tensors)
    duals = np.zeros_like(ways[:, :-1])
    with np.errstate(all="ignore"):
        for i in range(ways.shape[1]):  # Gram–Schmidt
            for j in range(i):
                share = np.einsum("md,md->m", ways[:, i], ways[:, j]) / _squares(ways[:, j], None)
                ways[:, i] -= share[:, None] * ways[:, j]
                if i < duals.shape[1]:
                    duals[:, j] -= share[:, None] * ways[:, i] / _squares(ways[:, i], None)[:, None]
            if i < duals.shape[1]:
                duals[:, i] = ways[:, i] / _squares(ways[:, i], None)[:, None]
        normals = ways[:, -1] / np.linalg.norm(ways[:, -1], axis=1, keepdims=True)
    if tensors is None:
        return normals, duals
    back = np.linalg.cholesky(tensors).swapaxes(1, 2)
    return (normals[:, None] @ back)[:, 0], duals @ back


def _squares(vectors: Floats, tensors: Floats | None) -> Floats:
    return (
        np.einsum("md,md->m", vectors, vectors)
        if tensors is None
        else np.einsum("mi,mij,mj->m", vectors, tensors, vectors)
    )
