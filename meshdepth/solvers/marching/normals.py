"""The gradient on the boundary: the cost times the inward normal."""

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.density.problem import Problem
from meshdepth.mesh.chosen import chosen_faces, derived_for
from meshdepth.mesh.core import Mesh, topology_of
from meshdepth.mesh.metric import lengths_in
from meshdepth.mesh.topology import rows_in
from meshdepth.solvers.marching.stars import rows_of
from meshdepth.solvers.marching.stencils import Stencils


def fill_in_gradient(
    problem: Problem, boundary: Mask, stencils: Stencils, seeds: Indices, gradient: Floats
) -> None:
    """Give a gradient to those seeds that have nan, since a front begins there."""
    mesh, costs = problem.cost.mesh, problem.cost.at_points
    if problem.start is None and problem.metric is None:
        points, directions = derived_for(mesh, boundary, _directions)
    else:
        points, directions = _directions(mesh, boundary, problem)
    begins = np.isnan(gradient[points, 0])
    gradient[points[begins]] = directions[begins] * costs[points[begins], None]

    # Inside the mesh it is that of the neighbors, if they agree: a front that leaves on all sides has none.
    points = seeds[np.isnan(gradient[seeds, 0])]
    sums, sizes = np.zeros((len(points), gradient.shape[1])), np.zeros(len(points))
    for star in stencils.stars.values():
        rows, owners = rows_of(star, stencils.ranks[points])
        for neighbors in stencils.order[rows[:, :-1].T]:
            ahead = np.flatnonzero(~boundary[neighbors])
            theirs = np.nan_to_num(gradient[neighbors[ahead]])
            np.add.at(sums, owners[ahead], theirs)
            np.add.at(sizes, owners[ahead], np.abs(theirs).sum(axis=1))
    gradient[points], agree = 0.0, np.abs(sums).sum(axis=1) > sizes / 2
    points, sums = points[agree], sums[agree] / sizes[agree, None]
    tensors = None if problem.metric is None else problem.metric.at_points[points]
    gradient[points] = sums * (costs[points] / _dual_lengths(tensors, sums))[:, None]


def _directions(mesh: Mesh, boundary: Mask, problem: Problem | None = None) -> tuple[Indices, Floats]:
    """The gradient for a cost of 1: the mean over a point's facets, in which the smaller count for more."""
    topology, meant = topology_of(mesh), chosen_faces(mesh, boundary)
    metric, start = (None, None) if problem is None else (problem.metric, problem.start)
    corners, vectors, has_inner_points = [], [], (boundary & ~topology.on_boundary).any()
    for k, facets in topology.boundary_facets.items():
        chosen = np.logical_and.reduce(boundary[facets.T])
        if has_inner_points:  # No front leaves a facet whose cell is all boundary.
            chosen &= ~boundary[topology.boundary_apexes[k]]
        if k == 3 and not chosen.all():
            chosen[chosen] = rows_in(facets[chosen], meant.get(2, facets[:0]))
        facets, apexes = facets[chosen], topology.boundary_apexes[k][chosen]
        tensors = None if metric is None else metric.at_points[facets].mean(axis=1)
        normals, duals = _altitudes(mesh.points, facets, apexes, tensors)
        if problem is not None and start is not None:
            costs = problem.cost.at_points[facets].mean(axis=1, keepdims=True)
            normals = _tilted(normals, duals, start[facets], costs, tensors)
        size = np.linalg.norm(np.ptp(mesh.points[facets], axis=1), axis=1, keepdims=True)
        corners.append(facets.ravel())
        vectors.append(
            np.repeat(np.nan_to_num(normals / np.where(size > 0, size, 1.0), posinf=0, neginf=0), k, axis=0)
        )

    points, places = np.unique(np.concatenate(corners), return_inverse=True)
    sums = np.zeros((len(points), mesh.points.shape[1]))
    np.add.at(sums, places, np.concatenate(vectors))
    lengths = _dual_lengths(None if metric is None else metric.at_points[points], sums)
    return points[lengths > 0], sums[lengths > 0] / lengths[lengths > 0, None]


def _tilted(normals: Floats, duals: Floats, starts: Floats, costs: Floats, tensors: Floats | None) -> Floats:
    """The directions of a front whose start varies along each facet."""
    with np.errstate(all="ignore"):
        uphill = np.einsum("mi,mid->md", (starts[:, 1:] - starts[:, :1]) / costs, duals)
        steepness = _dual_lengths(tensors, uphill)
    return uphill + np.sqrt(1 - np.minimum(steepness, 1) ** 2)[:, None] * normals


def _dual_lengths(tensors: Floats | None, gradients: Floats) -> Floats:
    """The lengths of gradients, each in its own tensor."""
    if tensors is None:
        return np.sqrt(_squares(gradients))
    return lengths_in(np.asarray(np.linalg.inv(tensors), float), gradients)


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
                share = np.einsum("md,md->m", ways[:, i], ways[:, j]) / _squares(ways[:, j])
                ways[:, i] -= share[:, None] * ways[:, j]
                if i < duals.shape[1]:
                    duals[:, j] -= share[:, None] * ways[:, i] / _squares(ways[:, i])[:, None]
            if i < duals.shape[1]:
                duals[:, i] = ways[:, i] / _squares(ways[:, i])[:, None]
        normals = ways[:, -1] / np.linalg.norm(ways[:, -1], axis=1, keepdims=True)
    if tensors is None:
        return normals, duals
    back = np.linalg.cholesky(tensors).swapaxes(1, 2)
    return (normals[:, None] @ back)[:, 0], duals @ back


def _squares(vectors: Floats) -> Floats:
    return np.einsum("md,md->m", vectors, vectors)
