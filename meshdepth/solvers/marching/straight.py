"""Straight lines to the boundary. No depth is below the least cost times the length of the shortest."""

from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.density.problem import Problem
from meshdepth.mesh.box_tree import BoxTree, build_tree, nearest_cells
from meshdepth.mesh.chosen import chosen_faces, derived_for
from meshdepth.mesh.core import Mesh, derived, fills_space, topology_of
from meshdepth.mesh.topology import rows_in
from meshdepth.solvers.marching.stars import rows_of
from meshdepth.solvers.marching.stencils import prepare_stencils

_SHORTFALL = 5e-4  # A value this share below the bound is raised to it.
SLIGHT_DOUBT = 2e-4  # A value needs no check if no step of its path is in more doubt than this share of it.


class Feet(NamedTuple):
    """Points of the mesh, and the nearest point of the boundary to each."""

    points: Indices
    corners: Indices
    weights: Floats


def raise_to_bound(
    problem: Problem,
    boundary: Mask,
    points: Indices,
    floor: float,
    least: float,
    values: Floats,
    gradient: Floats,
) -> None:
    """Among slivers, and where fronts meet, a march can fall short of the bound. Check these points."""
    if len(points) == 0:
        return
    mesh = problem.cost.mesh
    allowed = (values[points] - floor) / (least * (1 - _SHORTFALL))  # the distance that each value covers
    if problem.sources is None:
        known = derived_for(mesh, boundary, _known_distances)
        is_open = allowed < known[points]
        points, allowed, trees = points[is_open], allowed[is_open], []
    else:
        known, trees = None, [_around(problem.sources, np.arange(len(problem.sources))[:, None])]
    if boundary.any():
        trees.append(derived_for(mesh, boundary, _boundary_tree)[0])

    squares, feet = np.full(len(points), np.inf), np.zeros((len(points), mesh.points.shape[1]))
    for tree in trees:
        rows, weights = nearest_cells(tree, mesh.points[points], allowed**2, squares, settles_ties=False)
        if known is not None:
            known[points] = np.sqrt(squares)
        is_short = squares > allowed**2
        is_nearer = is_short & (rows >= 0)
        corners = tree.points[tree.cells[np.argsort(tree.rows)[rows[is_nearer]]]]
        feet[is_nearer] = np.einsum("qc,qcd->qd", weights[is_nearer, : corners.shape[1]], corners)
        points, allowed, squares, feet = (array[is_short] for array in (points, allowed, squares, feet))
    distances = np.sqrt(squares)
    values[points] = floor + least * distances
    if fills_space(mesh):
        directions = (mesh.points[points] - feet) / distances[:, None]
        gradient[points] = directions * problem.cost.at_points[points, None]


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
    return np.full(len(boundary), np.inf)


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
    columns = np.arange(max(faces.shape[1], 2)) % faces.shape[1]  # A point is a segment without length.
    return build_tree(
        points[used.ravel()], np.ascontiguousarray(cells.reshape(faces.shape)[:, columns], np.int32)
    )
