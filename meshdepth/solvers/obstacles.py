"""Obstacles are cut out of the mesh, so that no solver needs to know of them."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from meshdepth.arrays import Indices, Mask
from meshdepth.density.problem import Problem
from meshdepth.errors import BoundaryError, DensityError
from meshdepth.mesh.core import Mesh, topology_of
from meshdepth.mesh.function import MeshFunction
from meshdepth.mesh.locate import locate
from meshdepth.mesh.metric import Metric
from meshdepth.mesh.topology import row_labels


def open_cells(cost: MeshFunction) -> dict[int, Mask] | None:
    """By dimension, which simplices are no obstacle; None if all."""
    if cost.extreme(np.fmax) != np.inf:
        return None
    return {k: cost.on_cells(k).max(axis=1) < np.inf for k in topology_of(cost.mesh).simplices}


def cut_out(problem: Problem, boundary: Mask, is_open: dict[int, Mask]) -> tuple[Problem, Mask, Indices]:
    """The problem and its boundary on the open cells, and the point of the whole mesh for each of theirs."""
    whole, kept = problem.cost.mesh, [k for k in is_open if is_open[k].any()]
    if not kept:
        raise DensityError(
            "Every cell touches an infinite or masked density, so all of the mesh is an obstacle. "
            "Check the mask, or refine the mesh."
        )
    simplices, origins = topology_of(whole).simplices, np.arange(len(whole.points))
    touched = np.zeros(len(origins), bool)
    for k, cells in simplices.items():
        touched[cells[~is_open[k]]] = True
    blocks = []
    for k in kept:
        cells, copied = _parted(simplices[k][is_open[k]], touched, len(origins))
        blocks.append(cells)
        origins = np.append(origins, copied)
    mesh = Mesh(whole.points[origins], blocks)

    def on_open(arrays: dict[int, np.ndarray] | None) -> dict[int, np.ndarray] | None:
        return arrays and {k: arrays[k][is_open[k]] for k in kept}

    cost = MeshFunction(mesh, problem.cost.at_points[origins], on_open(problem.cost.at_corners))
    metric = problem.metric
    if metric is not None and metric.whitening is None:
        metric = Metric(metric.at_points[origins], on_open(metric.at_cells))
    chosen = boundary[origins] & topology_of(mesh).in_use
    _check_exits(mesh, problem, chosen)
    start = None if problem.start is None else problem.start[origins]
    return replace(problem, density=cost, cost=cost, metric=metric, start=start), chosen, origins


def _parted(cells: Indices, touched: Mask, count: int) -> tuple[Indices, Indices]:
    """Give a point a copy for each further fan of cells that meet only there, as where obstacles touch."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    width, near = cells.shape[1], np.flatnonzero(touched[cells].any(axis=1))
    if len(near) == 0:
        return cells, near
    corners = np.sort(cells[near], axis=1)
    places = np.arange(corners.size).reshape(corners.shape)[:, list(combinations(range(width), width - 1))]
    places = places.reshape(-1, width - 1)
    facets = row_labels(corners.ravel()[places])
    first = np.unique(facets, return_index=True)[1][facets]
    links = coo_array(
        (np.ones(places.size, bool), (places.ravel(), places[first].ravel())), (corners.size,) * 2
    )
    fans = connected_components(links, directed=False)[1]

    points = corners.ravel()[np.unique(fans, return_index=True)[1]]
    is_copy = touched[points]
    is_copy[np.unique(points, return_index=True)[1]] = False
    numbers = np.where(is_copy, count + np.cumsum(is_copy) - 1, points)
    cells[near] = np.take_along_axis(
        numbers[fans].reshape(corners.shape), cells[near].argsort().argsort(), axis=1
    )
    return cells, points[is_copy]


def _check_exits(mesh: Mesh, problem: Problem, chosen: Mask) -> None:
    remedy = "An obstacle fills every cell with an infinite or masked density at a corner"
    if problem.sources is None:
        if not chosen.any():
            raise BoundaryError(
                f"All of the boundary is inside obstacles. {remedy}, so choose another boundary."
            )
        return
    location = locate(mesh, problem.sources, anywhere=True)
    gaps = np.linalg.norm(location.interpolate(mesh.points) - problem.sources, axis=1)
    if (inside := gaps > 1e-6 * np.ptp(mesh.points[location.corners], axis=1).max(axis=1)).any():
        raise BoundaryError(
            f"Source {np.argmax(inside)} is inside an obstacle. {remedy}, so move it, or refine the mesh."
        )
