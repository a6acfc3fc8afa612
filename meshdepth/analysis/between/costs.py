"""Where the cost is infinite, and where it jumps."""

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.function import SLIGHT_JUMP
from meshdepth.mesh.topology import faces_of, row_labels
from meshdepth.solvers.obstacles import open_cells
from meshdepth.solvers.solution import Solution, derived_from, problem_of

_MOST_CELLS_AT_JUMPS = 300_000  # More are noise, not materials, and their seams not worth the memory.


def free_cells(field: Solution) -> dict[int, Mask]:
    """By dimension, a mask of the simplices that are no obstacle."""
    return derived_from(field, _free_cells)


def steady_costs(field: Solution) -> Floats:
    """The cost at each point, as its free cells have it; nan where that or the metric jumps."""
    return derived_from(field, _steady_costs)


def seams(field: Solution) -> list[Indices]:
    """Blocks of the facets across which the cost jumps, and on which the depth is known."""
    at_jump, blocks = np.isnan(steady_costs(field)) & np.isfinite(field.values), []
    for k, costs in (problem_of(field).cost.at_corners or {}).items():
        cells = topology_of(field.mesh).simplices[k]
        rows = np.flatnonzero((at_jump[cells].sum(axis=1) >= k) & free_cells(field)[k])
        if k == 1 or not 0 < len(rows) <= _MOST_CELLS_AT_JUMPS:
            continue
        facets, means = faces_of(cells[rows], k), costs[rows].mean(axis=1).repeat(k + 1)
        order = np.flatnonzero(at_jump[facets].all(axis=1))
        order = order[np.argsort(row_labels(facets[order]))]
        one, other = order[:-1], order[1:]
        differ = np.abs(means[one] - means[other]) > SLIGHT_JUMP / 4 * (means[one] + means[other])
        blocks.append(facets[one[differ & (facets[one] == facets[other]).all(axis=1)]])
    return blocks


def _free_cells(field: Solution) -> dict[int, Mask]:
    simplices = topology_of(field.mesh).simplices
    return open_cells(problem_of(field).cost) or {k: np.ones(len(c), bool) for k, c in simplices.items()}


def _steady_costs(field: Solution) -> Floats:
    problem = problem_of(field)
    costs = problem.cost.nan_at_jumps().copy()
    if problem.metric is not None:
        costs[problem.metric.jumps(field.mesh)] = np.nan
    return costs
