"""The last resort of a path where the depth is flat, or has a pit: the cheapest route along edges."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from meshdepth.analysis.between.terrain import terrains_of
from meshdepth.arrays import Mask
from meshdepth.errors import DataError
from meshdepth.refine.edges import PAIRS
from meshdepth.solvers.solution import Solution, derived_from


def walk(field: Solution, start: int, goals: Mask) -> list[int]:
    """The vertices from the start to the goal that leaves the least to pay in all."""
    edges = derived_from(field, _edge_costs)
    reach = 4 * edges.data[edges.indptr[start] : edges.indptr[start + 1]].max(initial=0.0)
    while True:
        costs, previous = dijkstra(edges, indices=start, limit=reach, return_predecessors=True)
        totals = np.where(goals, costs + field.values, np.inf)
        if np.isfinite(totals.min()):
            break
        if reach == np.inf:
            raise DataError("The depth does not lead to the boundary. Solve again to get a whole field.")
        reach = 16 * reach if 0 < reach < field.values[start] else np.inf
    route = [int(totals.argmin())]
    while route[-1] != start:
        route.append(int(previous[route[-1]]))
    return route[::-1]


def _edge_costs(field: Solution) -> csr_array:
    """The cost of each edge, in the cheapest cell that has it."""
    count, ends, means, spans = len(field.values), [], [], []
    for k, terrain in terrains_of(field).items():
        rows, pairs = np.flatnonzero(terrain.free), PAIRS[k + 1]
        ends.append(terrain.cells[rows][:, pairs].reshape(-1, 2))
        means.append(terrain.costs_in(rows)[:, pairs].mean(axis=2).ravel())
        spans.append(terrain.edge_lengths(rows).ravel())
    keys, edge = np.unique(np.sort(np.concatenate(ends), axis=1) @ [count, 1], return_inverse=True)
    costs, mean = np.full(len(keys), np.inf), np.concatenate(means)
    # A trace of cost makes the shortest of the free routes win.
    np.minimum.at(costs, edge, (mean + 1e-9 * (mean.max() or 1.0)) * np.concatenate(spans))
    low, high = np.divmod(keys, count)
    return csr_array((np.r_[costs, costs], (np.r_[low, high], np.r_[high, low])), shape=(count, count))
