"""By how much each cell must shrink for the change between two levels to fall below a goal.

The change at a point has two parts. One is brought along by its path, and is lowered upstream, in the
cells that add most to it. The other arises between the corners of its own cell, and is lowered there.
"""

from functools import reduce

import numpy as np

from meshdepth.adaptive.change import Change
from meshdepth.adaptive.estimate import order_of
from meshdepth.adaptive.grade import Limits
from meshdepth.analysis.upstream import find_upstream
from meshdepth.arrays import Floats, Indices
from meshdepth.mesh.core import Mesh, count_cells, topology_of
from meshdepth.refine.edges import edges_of, simplex_edges
from meshdepth.solvers.solution import Solution

_BROUGHT = 0.75  # the share of the goal that paths may bring along
_MOST_SHRINKING = 4.0
_LEAST_CAUTION = 0.35  # No cell is cut ahead of need for less than this share of the goal.
_PUSH = 1.5  # What arises within a cell depends on chance, so such a cell shrinks this much more.
_UNIFORM = {1: 1.0, 2: 1.0, 3: 1.5}  # by dimension, the factor that half of the cells must exceed


def wanted_sizes(
    coarse: Solution, change: Change, goals: Floats, extra: float | None, limits: Limits
) -> Floats:
    """For each cell as given, the longest edge that it may keep, given a goal at each point.

    The ``extra`` share of the edges that change most is cut even if it meets the goal. With None, nothing
    is cut ahead of need.
    """
    sizes = _cell_sizes(coarse.mesh, limits.lengths(coarse.mesh))
    factors = np.maximum(
        _for_paths(coarse, change, goals, sizes, limits.frame), _for_cells(coarse, change, goals, extra)
    )
    return np.where((factors > 1) & (sizes > 0), sizes / np.clip(factors, 1, _MOST_SHRINKING), np.inf)


def is_nearly_uniform(mesh: Mesh, sizes: Floats, limits: Limits) -> bool:
    """Whether these sizes call for about as much as a subdivision, nearly everywhere."""
    factors = _cell_sizes(mesh, limits.lengths(mesh)) / sizes
    return bool(np.median(factors[topology_of(mesh).cell_numbers[mesh.dimension]]) > _UNIFORM[mesh.dimension])


def _for_paths(
    coarse: Solution, change: Change, goals: Floats, sizes: Floats, frame: Floats | None
) -> Floats:
    """The factors that lower what the paths bring along. Errors fall like the size to the ``order``."""
    mesh, order, upstream = coarse.mesh, order_of(coarse), find_upstream(coarse, frame)
    added = np.abs(change.at_points - upstream.at_feet(change.at_points))
    # A large cell is crossed by more paths than a small one, so it is the better one to cut.
    favor = (mesh.dimension - 1) / 2
    power = order + 1 + favor
    urgency = added * (sizes[upstream.cells] / sizes.max()) ** favor
    # Cells that shrink until none is more urgent than t leave kept × t^(order / power) of a path's sum.
    kept = upstream.summed(added / (urgency + 1e-300) ** (order / power)) / (upstream.summed(added) + 1e-300)

    excess = np.abs(change.at_points) / (_BROUGHT * goals)
    allowed, failing = np.full(len(goals), np.inf), (excess > 1) & (kept > 0)
    allowed[failing] = (excess * kept)[failing] ** (-power / order)
    at_points = urgency / upstream.least_downstream(allowed)

    topology, ratios = topology_of(mesh), np.zeros(count_cells(mesh) + 1)
    for k, cells in topology.simplices.items():
        ratios[topology.cell_numbers[k]] = _over_columns(np.add, at_points, cells) / (k + 1)
    np.maximum.at(ratios, upstream.cells, at_points)
    return ratios[:-1] ** (1 / power)


def _for_cells(coarse: Solution, change: Change, goals: Floats, extra: float | None) -> Floats:
    """The factors that lower what arises between the corners."""
    mesh = coarse.mesh
    least_cut = np.quantile(np.abs(change.at_midpoints), 1 - extra) if extra else np.inf
    caution = float(np.clip(least_cut / goals.max(), _LEAST_CAUTION, 1))
    topology, ratios = topology_of(mesh), np.zeros(count_cells(mesh))
    on_edges = _own_excess(change.at_midpoints, change.at_points, goals, caution, edges_of(mesh).ends.T)
    for k, numbers in topology.cell_numbers.items():
        ratios[numbers] = _over_columns(np.maximum, on_edges, simplex_edges(mesh, k))
    return np.where(ratios > 1, (1 if extra is None else _PUSH) * ratios ** (1 / order_of(coarse)), 0)


def _cell_sizes(mesh: Mesh, lengths: Floats) -> Floats:
    """The length of the longest edge of each cell as given."""
    padded = np.append(lengths, 0.0)
    return np.concatenate(
        [
            _over_columns(np.maximum, padded, own) if own.size else np.zeros(len(own))
            for own in edges_of(mesh).of_cells
        ]
    )


def _own_excess(
    in_middles: Floats, at_points: Floats, goals: Floats, caution: float, corners: Indices
) -> Floats:
    """What arises between the corners, over the cautious share of what the goal leaves for it."""
    excess = np.zeros(len(corners))
    suspects = np.flatnonzero(np.abs(in_middles) > caution * goals.min())
    in_middles, corners = in_middles[suspects], corners[suspects]
    brought, goal = at_points[corners].mean(axis=1), goals[corners].max(axis=1)
    left = goal - np.minimum(brought * np.sign(in_middles), _BROUGHT * goal)
    excess[suspects] = np.abs(in_middles - brought) / (caution * left) * (np.abs(in_middles) > caution * goal)
    return excess


def _over_columns(combine: np.ufunc, values: Floats, rows: Indices) -> Floats:
    return reduce(combine, (values.take(column) for column in rows.T))
