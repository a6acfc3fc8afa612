"""Marching on a directed graph. Row i of the weights w lists the steps that node i may take.

path      u_i = min_j u_j + w_ij (f_i + f_j) / 2        the weights are lengths
upwind    Σ_j w_ij (u_i − u_j)₊² = f_i²                 the weights are affinities

Both make u_i depend only on smaller values, so nodes are accepted in the order of their depth.

With W the total weight of the accepted neighbors, m the weighted mean of their values and
S = Σ w_ij (u_j − m)² / f_i², the upwind equation reads W (u_i − m)² = f_i² (1 − S). Keeping W, m and S
by Welford's recurrence loses no digits far from the boundary, as plain sums of u_j and u_j² would.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from meshdepth.arrays import Floats
from meshdepth.errors import OptionError
from meshdepth.runtime.jit import inline, kernel
from meshdepth.runtime.progress import progress
from meshdepth.solvers.heap import Heap, empty_heap, pop, push

SCHEMES = ("path", "upwind")

_NODES_BETWEEN_REPORTS = 200_000
_TOTAL, _MEAN, _SPREAD, _COST = range(4)


class _Arrivals(NamedTuple):
    """The steps that end at each node: the weights by column."""

    starts: NDArray[np.integer]
    origins: NDArray[np.integer]
    weights: Floats


def check_scheme(scheme: object) -> None:
    """Refuse anything but the name of a scheme."""
    if not isinstance(scheme, str) or scheme not in SCHEMES:
        raise OptionError(f"scheme is {scheme!r}. Use 'path' or 'upwind'.")


def march_graph(weights: sparse.sparray, cost: Floats, known: Floats, scheme: str) -> Floats:
    """Extend the finite entries of ``known`` to every node that has a path to one; the rest stay inf."""
    columns = weights.tocsc()
    arrivals = _Arrivals(columns.indptr, columns.indices, columns.data)
    values, heap = known.copy(), empty_heap(len(known))
    advance = _advance_path if scheme == "path" else _advance_upwind
    if scheme == "path":
        nodes = np.array(cost)
    else:
        nodes = np.zeros((len(known), 4))
        nodes[:, _COST] = cost
    _seed(heap, values)
    accepted = 0
    with progress("Marching", len(values)) as report:
        while heap.length[0]:
            accepted += advance(arrivals, nodes, values, heap, _NODES_BETWEEN_REPORTS)
            report(accepted)
    return values


@kernel
def _seed(heap: Heap, values: Floats) -> None:
    for node in range(len(values)):
        if values[node] < np.inf:
            push(heap, node, values[node])


@kernel
def _advance_path(arrivals: _Arrivals, cost: Floats, values: Floats, heap: Heap, budget: int) -> int:
    """Accept up to ``budget`` nodes, and return how many."""
    for accepted in range(budget):
        if heap.length[0] == 0:
            return accepted
        node = pop(heap)
        for step in range(arrivals.starts[node], arrivals.starts[node + 1]):
            origin = arrivals.origins[step]
            if values[origin] > values[node]:
                toll = arrivals.weights[step] * (cost[origin] + cost[node]) / 2
                _lower(values, heap, origin, values[node] + toll)
    return budget


@kernel
def _advance_upwind(arrivals: _Arrivals, sums: Floats, values: Floats, heap: Heap, budget: int) -> int:
    """Accept up to ``budget`` nodes, and return how many."""
    for accepted in range(budget):
        if heap.length[0] == 0:
            return accepted
        node = pop(heap)
        for step in range(arrivals.starts[node], arrivals.starts[node + 1]):
            origin, weight = arrivals.origins[step], arrivals.weights[step]
            if values[origin] > values[node] and weight > 0:
                _add_neighbor(sums, origin, weight, values[node])
                _lower(values, heap, origin, max(_upwind_root(sums, origin), values[node]))
    return budget


@inline
def _add_neighbor(sums: Floats, node: int, weight: float, value: float) -> None:
    before, offset = sums[node, _TOTAL], value - sums[node, _MEAN]
    share = weight / (before + weight)
    sums[node, _TOTAL] = before + weight
    sums[node, _MEAN] += share * offset
    if before > 0:
        sums[node, _SPREAD] += before * share * (offset / sums[node, _COST]) ** 2


@inline
def _upwind_root(sums: Floats, node: int) -> float:
    slack = max(1 - sums[node, _SPREAD], 0.0)
    # Two roots, since the quotient itself overflows for a subnormal weight.
    return sums[node, _MEAN] + sums[node, _COST] * np.sqrt(slack) / np.sqrt(sums[node, _TOTAL])


@inline
def _lower(values: Floats, heap: Heap, node: int, value: float) -> None:
    if value < values[node]:
        values[node] = value
        push(heap, node, value)
