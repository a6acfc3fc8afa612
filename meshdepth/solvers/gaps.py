"""Warnings of points that have no depth, or none that settles."""

import numpy as np

from meshdepth.errors import warn
from meshdepth.mesh.core import to_welded, topology_of
from meshdepth.solvers.obstacles import open_cells
from meshdepth.solvers.solution import Solution, problem_of

_FEW, _FEW_OF_ALL = 20, 0.002


def warn_of_gaps(solution: Solution, method: str) -> None:
    values = solution.values
    unused = int(np.count_nonzero(np.isnan(values)))
    if unreachable := _count_unreachable(solution):
        warn(
            f"No path leads to the boundary from {_points(unreachable)}, so the depth there is inf. "
            "Choose a boundary on every connected part of the mesh."
        )
    unsettled, cost = solution.report.get("first_order_points", 0), problem_of(solution).cost
    # At constant cost the straight-line bound keeps such values close, and at jumps they have first order.
    is_many = unsettled > max(_FEW, _FEW_OF_ALL * len(values))
    if is_many and cost.at_corners is None and np.nanmin(cost.at_points) < np.nanmax(cost.at_points):
        warn(
            f"The cells are so long and thin that the march did not settle at {_points(unsettled)}, so the "
            "depth may be far off. Pass a tolerance, or use a mesh with rounder cells."
        )
    if unused:
        warn(f"No cell uses {_points(unused)} of the mesh, so the depth there is nan.")
    if np.count_nonzero(solution.boundary) + unused == len(values):
        warn(
            "The mesh has no interior vertex: every point is on the boundary, so the depth is zero "
            "everywhere. Mesh it at a smaller size, choose only part of the boundary, such as one side "
            "of a wall, or weld it if its cells are loose."
            if method == "viscous"
            else "The mesh has no interior vertex, so `values` is zero at every point. field(points), "
            "max_depth and centers give the depth between them, from the boundary's facets. For more, "
            "pass a tolerance or a smaller size. If its cells are loose, weld it."
        )


def _count_unreachable(solution: Solution) -> int:
    """Inside an obstacle or beyond the limit, an infinite depth is meant."""
    problem = problem_of(solution)
    if problem.limit < np.inf or not (unreached := np.isinf(solution.values)).any():
        return 0
    if (is_open := open_cells(problem.cost)) is not None:
        is_free = np.zeros(len(unreached), bool)
        for k, cells in topology_of(solution.mesh).simplices.items():
            is_free[cells[is_open[k]]] = True
        unreached &= to_welded(solution.mesh, is_free)
    return int(np.count_nonzero(unreached))


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count} points"
