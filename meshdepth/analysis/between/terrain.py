"""A solution, laid out for compiled code that looks at one cell and its surroundings."""

from typing import NamedTuple

import numpy as np

from meshdepth.analysis.between.costs import free_cells, steady_costs
from meshdepth.analysis.between.outlets import outlets_of
from meshdepth.analysis.between.stars import Lists, stars_of
from meshdepth.arrays import Floats, Indices, Mask, read_only
from meshdepth.mesh.core import topology_of
from meshdepth.refine.edges import PAIRS
from meshdepth.solvers.solution import Solution, derived_from, problem_of

_MISMATCH = 0.25  # between the cost and the length of a gradient that is still believed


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

    def costs_in(self, rows: Indices | slice) -> Floats:
        """The cost at the corners of these cells."""
        return self.corner_costs[rows] if self.by_cell else self.corner_costs[:, 0].take(self.cells[rows])

    def lengths(self, rows: Indices | slice, steps: Floats) -> Floats:
        """The lengths of steps in these cells, given with the shape (cells, steps, d)."""
        if len(self.frames):
            frames = self.frames[rows if len(self.frames) > 1 else slice(1), :, : steps.shape[2]]
            steps = steps @ frames.transpose(0, 2, 1)
        return np.sqrt(np.einsum("csd,csd->cs", steps, steps))

    def edge_lengths(self, rows: Indices | slice) -> Floats:
        """The lengths of the edges of these cells, in the order of `PAIRS`."""
        corners = self.points.take(self.cells[rows].T, axis=0)
        first, second = PAIRS[len(corners)].T
        return self.lengths(rows, (corners[second] - corners[first]).swapaxes(0, 1))


def terrains_of(field: Solution) -> dict[int, Terrain]:
    """By dimension, the terrain of the field."""
    return derived_from(field, _survey)


def is_linear(field: Solution) -> bool:
    """Whether the depth is linear in each cell, as finite elements and a detector's sampled scores are."""
    return field.options.get("method") in ("viscous", "sampled")


def _survey(field: Solution) -> dict[int, Terrain]:
    problem, mesh = problem_of(field), field.mesh
    ways, normals, costs = _fronts(field)
    starts = outlets_of(field).starts
    by_cell, terrains = problem.cost.at_corners is not None, {}
    for k, cells in topology_of(mesh).simplices.items():
        corner_costs = problem.cost.on_cells(k) if by_cell else problem.cost.at_points[:, None]
        terrains[k] = Terrain(
            points=read_only(mesh.points),
            values=read_only(field.values),
            ways=read_only(ways),
            normals=read_only(normals),
            costs=read_only(costs),
            curvatures=np.full(len(costs), np.nan),
            boundary=read_only(field.boundary),
            cells=read_only(cells),
            corner_costs=read_only(corner_costs),
            by_cell=by_cell,
            frames=read_only(_frames(field, k)),
            free=free_cells(field)[k],
            stars=stars_of(mesh)[k],
            limit=float(problem.limit),
            floor=float(starts.min(initial=np.inf)),
            is_linear=is_linear(field),
        )
    return terrains


def _fronts(field: Solution) -> tuple[Floats, Floats, Floats]:
    """The ``ways``, ``normals`` and ``costs`` of a terrain."""
    metric, costs = problem_of(field).metric, steady_costs(field)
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
        tensors = metric.at_points[topology_of(field.mesh).simplices[k].T].mean(axis=0)
    missing = (0, 3 - tensors.shape[1])
    return np.pad(np.linalg.cholesky(tensors).transpose(0, 2, 1), [(0, 0), missing, missing])
