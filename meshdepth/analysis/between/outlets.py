"""Where a straight way can end: the boundary, the sources, and the seams between materials."""

from typing import NamedTuple

import numpy as np

from meshdepth.analysis.between.costs import seams, steady_costs
from meshdepth.analysis.between.stars import Lists, lists_of, stars_of
from meshdepth.arrays import Floats, Indices, Mask, frozen, in_3d
from meshdepth.mesh.chosen import chosen_faces, derived_for
from meshdepth.mesh.core import Mesh, topology_of
from meshdepth.mesh.locate import locate
from meshdepth.solvers.solution import Solution, derived_from, problem_of

_MOST_OF_THE_WAY = 0.8  # of the fall to a point of the boundary, if the gradient heads for it


class Outlets(NamedTuple):
    """Each outlet is a triangle. An edge or a point repeats its last corner."""

    corners: Floats  # (m, 3, 3)
    starts: Floats  # (m, 3) the depth at each corner
    costs: Floats  # (m, 3) nan at a jump
    balls: Floats  # (m, 6) the center and radius of a ball around each, its least start and least cost
    near: Lists  # per vertex, the outlets that touch it, and the sources in its cells
    beside_source: Mask  # (n,) A boundary point that stands alone counts as a source.
    beside_wall: Mask  # (n,) on the boundary, or reached from a point of it that is a neighbor
    on_seam: Mask  # (n,)


def outlets_of(field: Solution) -> Outlets:
    """The outlets of the field."""
    return derived_from(field, _find_outlets)


def _find_outlets(field: Solution) -> Outlets:
    problem, mesh, costs = problem_of(field), field.mesh, steady_costs(field)
    walls = derived_for(mesh, field.boundary & topology_of(mesh).in_use, _faces)
    faces = np.concatenate([walls, *(facets[:, [0, 1, -1]] for facets in seams(field))])
    corners, starts = in_3d(mesh.points[faces.ravel()]).reshape(-1, 3, 3), field.values[faces]
    starts[: len(walls)] = 0.0 if problem.start is None else problem.start[walls]
    costs_at, touched = costs[faces], faces[:, [0, 1, 2, 2]]
    if problem.sources is not None and problem.source_starts is not None:
        location = locate(mesh, problem.sources, anywhere=True)
        corners = np.r_[corners, in_3d(problem.sources)[:, None].repeat(3, axis=1)]
        starts = np.r_[starts, problem.source_starts[:, None].repeat(3, axis=1)]
        costs_at = np.r_[costs_at, location.interpolate(costs)[:, None].repeat(3, axis=1)]
        # A corner without weight may lie beyond a wall that the source is on.
        heaviest = np.take_along_axis(location.corners, location.weights.argmax(axis=1)[:, None], axis=1)
        holders = np.where(location.weights > 1e-9, location.corners, heaviest)
        touched = np.r_[touched, holders[:, np.minimum(np.arange(4), mesh.dimension)]]
    # A repeated corner goes to a point past the last, whose list is dropped.
    repeated = np.c_[np.zeros(len(touched), bool), np.diff(touched, axis=1) == 0]
    near = lists_of(np.where(repeated, len(costs), touched), len(costs))
    beside_source, on_seam = np.zeros((2, len(costs)), bool)
    on_seam[faces[len(walls) :]] = True
    stands_alone = touched[:, 0] == touched[:, 2]
    beside_source[touched[stands_alone]] = beside_source[touched[len(faces) :]] = True

    costs_at, centers = np.where(np.isinf(costs_at), np.nan, costs_at), corners.mean(axis=1)
    radii = np.linalg.norm(corners - centers[:, None], axis=2).max(axis=1)
    balls = np.c_[centers, radii, starts.min(axis=1), np.nan_to_num(costs_at, nan=np.inf).min(axis=1)]
    return Outlets(
        frozen(corners), starts, costs_at, balls, near, beside_source, _beside_wall(field), on_seam
    )


def _beside_wall(field: Solution) -> Mask:
    beside, points, values = field.boundary.copy(), field.mesh.points, field.values
    walled = np.flatnonzero(field.boundary)
    for k, stars in stars_of(field.mesh).items():
        rows, owners = stars.of(walled)
        for corner in topology_of(field.mesh).simplices[k][rows].T:
            is_inner = ~field.boundary[corner] & np.isfinite(values[corner])
            inner, wall = corner[is_inner], walled[owners[is_inner]]
            fall = np.einsum("cd,cd->c", field.gradient[inner], points[inner] - points[wall])
            beside[inner[fall > _MOST_OF_THE_WAY * (values[inner] - values[wall])]] = True
    return beside


def _faces(mesh: Mesh, chosen: Mask) -> Indices:
    """The faces that are boundary and the points in none of them, with corners repeated to make three."""
    blocks = [faces[:, [0, 1, -1]] for k, faces in chosen_faces(mesh, chosen).items() if k < 3]
    alone = chosen.copy()
    for faces in blocks:
        alone[faces] = False
    return np.concatenate([*blocks, np.flatnonzero(alone)[:, None].repeat(3, axis=1)])
