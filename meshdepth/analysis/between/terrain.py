"""A solution, laid out for compiled code that looks at one cell and its surroundings."""

from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask, frozen, in_3d
from meshdepth.mesh.chosen import chosen_faces, derived_for
from meshdepth.mesh.core import Mesh, topology_of
from meshdepth.mesh.locate import locate
from meshdepth.mesh.stars import Lists, lists_of, stars_of
from meshdepth.solvers.solution import Solution, derived_from, problem_of

JUMP = 0.05  # A cost or a metric that differs by more from its mean at a vertex jumps there.
_MISMATCH = 0.25  # between the cost and the length of a gradient that is still believed


class Outlets(NamedTuple):
    """Where paths end: the boundary's faces and points, and the sources. Each is a triangle, perhaps flat."""

    corners: Floats  # (m, 3, 3)
    starts: Floats  # (m, 3) the depth at each corner
    costs: Floats  # (m, 3) nan at a jump
    balls: Floats  # (m, 6) the center and the radius of a ball around each, its least start and cost
    near: Lists  # per vertex, the outlets that touch it or lie in one of its cells
    beside_source: Mask  # (n,)


class Terrain(NamedTuple):
    """The cells of one dimension, and all that is known at their corners."""

    points: Floats
    values: Floats
    ways: Floats  # (n, d) the direction in which the front moves, of unit length in the metric
    normals: Floats  # (n, d) the gradient over the cost. Without a metric it is the same array.
    costs: Floats  # (n,) nan where the gradient holds on one side only, or is unknown
    curvatures: Floats  # (n,) of the front, filled in on first use
    boundary: Mask
    cells: Indices
    corner_costs: Floats  # (m, k + 1) if the cost is given by cell, or else (n, 1)
    by_cell: bool
    frames: Floats  # (m or 1, 3, 3) in a cell a step dx has the length |frame @ dx|; empty without a metric
    free: Mask  # (m,) the cells that are no obstacle
    stars: Lists  # per vertex, its cells
    limit: float
    floor: float  # the least depth anywhere
    is_linear: bool


def terrains_of(field: Solution) -> dict[int, Terrain]:
    """By dimension, the terrain of the field."""
    return derived_from(field, _survey)


def outlets_of(field: Solution) -> Outlets:
    """The outlets of the field."""
    return derived_from(field, _find_outlets)


def free_cells(field: Solution) -> dict[int, Mask]:
    """By dimension, a mask of the simplices that are no obstacle."""
    return derived_from(field, _free_cells)


def is_linear(field: Solution) -> bool:
    """Whether the depth is linear in each cell, as finite elements and a detector's sampled scores are."""
    return field.options.get("method") in ("viscous", "sampled")


def _survey(field: Solution) -> dict[int, Terrain]:
    problem, mesh = problem_of(field), field.mesh
    ways, normals, costs = _fronts(field)
    starts = outlets_of(field).starts
    terrains = {}
    for k, cells in topology_of(mesh).simplices.items():
        by_cell = problem.cost.at_corners is not None
        corner_costs = problem.cost.on_cells(k) if by_cell else problem.cost.at_points[:, None]
        terrains[k] = Terrain(
            *map(_plain, (mesh.points, field.values, ways, normals, costs)),
            np.full(len(costs), np.nan),
            *map(_plain, (field.boundary, cells, corner_costs)),
            by_cell,
            _plain(_frames(field, k)),
            free_cells(field)[k],
            stars_of(mesh)[k],
            float(problem.limit),
            float(starts.min(initial=np.inf)),
            is_linear(field),
        )
    return terrains


def _plain(array: np.ndarray) -> np.ndarray:
    """Read-only views of one layout share one compiled signature."""
    return frozen(np.ascontiguousarray(array).view())


def _free_cells(field: Solution) -> dict[int, Mask]:
    cost = problem_of(field).cost
    may_block = cost.at_corners is not None or np.isinf(cost.at_points).any()
    return {
        k: np.isfinite(cost.on_cells(k)).all(axis=1) if may_block else np.ones(len(cells), bool)
        for k, cells in topology_of(field.mesh).simplices.items()
    }


def _steady_costs(field: Solution) -> Floats:
    """The cost at each point, as its free cells have it; nan where that or the metric jumps."""
    problem, simplices = problem_of(field), topology_of(field.mesh).simplices
    costs = problem.cost.at_points.copy()
    if problem.cost.at_corners is not None:
        low, high = np.full(len(costs), np.inf), np.zeros(len(costs))
        for k, free in free_cells(field).items():
            corners, at_corners = simplices[k][free].ravel(), problem.cost.at_corners[k][free].ravel()
            np.minimum.at(low, corners, at_corners)
            np.maximum.at(high, corners, at_corners)
        costs = np.where(low * (1 + 2 * JUMP) >= high, (low + high) / 2, np.nan)
    if problem.metric is not None:
        for k, tensors in (problem.metric.at_cells or {}).items():
            for corner in simplices[k].T:
                change = np.linalg.solve(problem.metric.at_points[corner], tensors) - np.eye(tensors.shape[1])
                costs[corner[np.einsum("cij,cji->c", change, change) > (4 * JUMP) ** 2]] = np.nan
    return costs


def _fronts(field: Solution) -> tuple[Floats, Floats, Floats]:
    metric, costs = problem_of(field).metric, derived_from(field, _steady_costs)
    with np.errstate(all="ignore"):
        ways = normals = field.gradient / costs[:, None]
        if metric is not None:
            tensors = np.where(np.isfinite(metric.at_points), metric.at_points, np.eye(ways.shape[1]))
            ways = np.einsum("...ij,...j->...i", np.linalg.inv(tensors), normals)
        lengths = np.sqrt(np.einsum("ni,ni->n", ways, normals))
        known = (np.abs(lengths - 1) < _MISMATCH) & np.isfinite(field.values)
        normals /= lengths[:, None]
        ways = normals if metric is None else ways / lengths[:, None]
    return ways, normals, np.where(known, costs, np.nan)


def _frames(field: Solution, k: int) -> Floats:
    metric = problem_of(field).metric
    if metric is None:
        return np.empty((0, 3, 3))
    if metric.at_points.ndim == 2:
        tensors = metric.at_points[None]
    elif metric.at_cells is not None:
        tensors = metric.at_cells[k]
    else:
        tensors = sum(metric.at_points[corner] for corner in topology_of(field.mesh).simplices[k].T) / (k + 1)
    missing = (0, 3 - tensors.shape[1])
    return np.pad(np.linalg.cholesky(tensors).transpose(0, 2, 1), [(0, 0), missing, missing])


def _find_outlets(field: Solution) -> Outlets:
    problem, mesh = problem_of(field), field.mesh
    faces = derived_for(mesh, field.boundary & topology_of(mesh).in_use, _faces)
    costs = derived_from(field, _steady_costs)
    corners = in_3d(mesh.points[faces.ravel()]).reshape(-1, 3, 3)
    starts = np.zeros(faces.shape) if problem.start is None else problem.start[faces]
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
    repeated = np.c_[np.zeros(len(touched), bool), np.diff(touched, axis=1) == 0]
    near = lists_of(np.where(repeated, len(costs), touched), len(costs))
    beside_source = np.zeros(len(costs), bool)
    beside_source[touched[touched[:, 0] == touched[:, 2]]] = beside_source[touched[len(faces) :]] = True

    costs_at, centers = np.where(np.isinf(costs_at), np.nan, costs_at), corners.mean(axis=1)
    radii = np.linalg.norm(corners - centers[:, None], axis=2).max(axis=1)
    balls = np.c_[centers, radii, starts.min(axis=1), np.nan_to_num(costs_at, nan=np.inf).min(axis=1)]
    return Outlets(corners, starts, costs_at, balls, near, beside_source)


def _faces(mesh: Mesh, chosen: Mask) -> Indices:
    """The faces that are boundary and the points in none of them, with corners repeated to make three."""
    blocks = [faces[:, [0, 1, -1]] for k, faces in chosen_faces(mesh, chosen).items() if k < 3]
    alone = chosen.copy()
    for faces in blocks:
        alone[faces] = False
    return np.concatenate([*blocks, np.flatnonzero(alone)[:, None].repeat(3, axis=1)])
