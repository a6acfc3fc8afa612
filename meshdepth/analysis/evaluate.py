"""The depth between the vertices. Whatever reads a field goes through here."""

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.analysis.between.cells import depths_in_cells
from meshdepth.analysis.between.costs import free_cells
from meshdepth.analysis.between.pinches import unpinched
from meshdepth.analysis.between.summits import highest_summit
from meshdepth.analysis.between.terrain import is_linear
from meshdepth.arrays import Floats
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.locate import Location, locate_in_order
from meshdepth.solvers.solution import Solution, derived_from, problem_of


def depth_at(field: Solution, points: ArrayLike) -> Floats:
    """See `DepthField.__call__`."""
    location, order = locate_in_order(field.mesh, points)
    depths = np.empty(len(order))
    depths[order] = depth_in(field, location)
    return depths


def depth_in(field: Solution, location: Location) -> Floats:
    """The depth at points whose cells are known, and 0 at those well outside."""
    depths = np.zeros(len(location.cell))
    for k in topology_of(field.mesh).simplices:
        is_here = location.near & (location.dimension == k)
        here = slice(None) if is_here.all() else np.flatnonzero(is_here)
        depths[here] = depths_in_cells(field, k, location.cell[here], location.weights[here])
    return depths


def max_depth(field: Solution) -> float:
    """The largest finite depth."""
    limit = problem_of(field).limit
    # Behind a front that the limit has stopped, the depth takes every value up to it.
    if limit < np.inf and not is_linear(field) and derived_from(field, _has_open_front):
        return limit
    return highest_summit(field).depth


def least_depth(field: Solution) -> float:
    """Zero, unless all fronts start elsewhere."""
    starts = problem_of(field).source_starts
    at_exits = np.r_[field.values[field.boundary], () if starts is None else starts]
    return float(np.fmin.reduce(at_exits, initial=max_depth(field)))


def _has_open_front(field: Solution) -> bool:
    """Whether some cell is reached in part. That may be a source's own, with none of its corners."""
    field = unpinched(field) or field
    is_reached = np.isfinite(field.values)
    for k, cells in topology_of(field.mesh).simplices.items():
        at_corners = is_reached[cells.T]
        if (at_corners.any(axis=0) & ~at_corners.all(axis=0) & free_cells(field)[k]).any():
            return True
    return not is_reached.any()
