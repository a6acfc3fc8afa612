"""The depth between the vertices. Whatever reads a field goes through here."""

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.analysis.between.cells import depths_in_cells
from meshdepth.analysis.between.summits import highest_summit
from meshdepth.arrays import Floats
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.locate import Location, locate_in_order
from meshdepth.solvers.solution import Solution, problem_of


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
    return highest_summit(field).depth


def least_depth(field: Solution) -> float:
    """Zero, unless all fronts start elsewhere."""
    starts = problem_of(field).source_starts
    at_exits = np.r_[field.values[field.boundary], () if starts is None else starts]
    return float(np.fmin.reduce(at_exits, initial=max_depth(field)))
