"""Straight lines to the boundary. No depth is below the least cost times the length of the shortest."""

from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.density.problem import Problem
from meshdepth.mesh.box_tree import BoxTree, build_tree, nearest_cells
from meshdepth.mesh.chosen import chosen_faces, derived_for
from meshdepth.mesh.core import Mesh, derived, topology_of
from meshdepth.mesh.topology import rows_in
from meshdepth.solvers.marching.stars import rows_of
from meshdepth.solvers.marching.stencils import prepare_stencils

_SHORTFALL = 5e-4  # A value this share below the bound is raised to it.
_SLIGHT_DOUBT = 2e-4  # So is none whose path has no step in more doubt than this share of it.


class Feet(NamedTuple):
    """Points of the mesh, and the nearest point of the boundary to each."""

    points: Indices
    corners: Indices
    weights: Floats


def raise_to_bound(
    problem: Problem, boundary: Mask, floor: float, doubts: Floats, values: Floats, gradient: Floats
) -> None:
    """Among slivers, and where fronts meet, a march can fall short of the bound. Correct such values."""
    mesh, cost = problem.cost.mesh, problem.cost
    least = min(
        float(np.fmin.reduce(costs, axis=None)) for costs in (cost.at_corners or {0: cost.at_points}).values()
    )
    if problem.metric is not None or not least > 0:
        return
    trees = (
        []
        if problem.sources is None
        else [_around(problem.sources, np.arange(len(problem.sources))[:, None])]
    )
    known = np.full(len(values), np.inf) if trees else derived_for(mesh, boundary, _known_distances)
    trees += [derived_for(mesh, boundary, _boundary_tree)[0]] if boundary.any() else []
    with np.errstate(over="ignore"):
        lengths = values - floor if floor else values
        is_suspect = lengths < np.minimum(known * (1 - _SHORTFALL), doubts * (1 / _SLIGHT_DOUBT)) * least
        if not is_suspect.any():
            return
        # Neighbors in marching order are near to the same facet.
        order = derived(mesh, prepare_stencils).order
        points = order[is_suspect.take(order)]
        allowed = np.square(lengths.take(points) / (least * (1 - _SHORTFALL)))

    queries, squares, feet = mesh.points.take(points, axis=0), np.full(len(points), np.inf), None
    for tree in trees:
        rows, weights = nearest_cells(tree, queries, allowed, squares, settles_ties=False)
        known[points] = np.sqrt(squares)
        short = np.flatnonzero(squares > allowed)
        points, queries, allowed, squares, rows = (
            a[short] for a in (points, queries, allowed, squares, rows)
        )
        corners = tree.cells[np.argsort(tree.rows)[rows]]
        nearest = np.einsum("qc,qcd->qd", weights[short, : corners.shape[1]], tree.points[corners])
        feet = nearest if feet is None else np.where(rows[:, None] >= 0, nearest, feet[short])
    distances = np.sqrt(squares)
    values[points] = floor + least * distances
    if mesh.dimension == mesh.points.shape[1]:
        gradient[points] = (queries - feet) * (cost.at_points[points] / distances)[:, None]


def first_ring(mesh: Mesh, boundary: Mask) -> Feet:
    """The neighbors of the boundary in a solid, whose nearest facet is often in none of their cells."""
    stencils = derived(mesh, prepare_stencils)
    chosen = np.flatnonzero(boundary)
    rows, owners = rows_of(stencils.stars[3], stencils.ranks[chosen])
    neighbors = stencils.order[rows[:, :3]]
    is_ring = np.zeros(len(boundary), bool)
    is_ring[neighbors] = True
    points = stencils.order[(is_ring & ~boundary).take(stencils.order)]
    tree, faces = derived_for(mesh, boundary, _boundary_tree)
    found, weights = nearest_cells(tree, mesh.points[points], 0.0, np.full(len(points), np.inf))
    feet = Feet(points, faces[found], weights[:, : faces.shape[1]])
    if not (topology_of(mesh).on_boundary & ~boundary).any():
        return feet
    # Another wall may hide a facet, unless it touches a neighbor.
    edges = np.column_stack([neighbors.ravel(), np.repeat(chosen[owners], 3)])
    pairs = np.column_stack([np.repeat(points, faces.shape[1]), feet.corners.ravel()])
    touches = rows_in(pairs, edges[~boundary[edges[:, 0]]]).reshape(feet.corners.shape) & (feet.weights > 0)
    return Feet(*(array[touches.any(axis=1)] for array in feet))


def _known_distances(mesh: Mesh, boundary: Mask) -> Floats:
    """Per point, the distance to some point of the boundary. Each solve lowers those that it needs."""
    return np.where(boundary | ~topology_of(mesh).in_use, 0.0, np.inf)


def _boundary_tree(mesh: Mesh, boundary: Mask) -> tuple[BoxTree, Indices]:
    """The tree, and its faces: the lower ones repeat a corner."""
    parts, is_lone = [faces for k, faces in chosen_faces(mesh, boundary).items() if k < 3], boundary.copy()
    for faces in parts:
        is_lone[faces] = False
    parts.append(np.flatnonzero(is_lone)[:, None])
    width = max(2, *(faces.shape[1] for faces in parts))
    faces = np.concatenate([part[:, np.minimum(np.arange(width), part.shape[1] - 1)] for part in parts])
    return _around(mesh.points, faces), faces


def _around(points: Floats, faces: Indices) -> BoxTree:
    used, cells = np.unique(faces, return_inverse=True)
    cells = cells.reshape(faces.shape).astype(np.int32)
    return build_tree(points[used], cells if faces.shape[1] > 1 else np.repeat(cells, 2, axis=1))
