"""March on a graded mesh, and estimate the error of the linear depth along each edge."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.distribution.grading import Sampled
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.function import MeshFunction
from meshdepth.refine.bisection import Grid
from meshdepth.solvers.marching.solve import solve_marching

# A ridge rises above an edge that crosses it by up to a quarter of the change in slope.
# Fitted gradients are blurred, and show only part of that change.
_RISE_PER_SLOPE = 0.4


@dataclass(frozen=True, eq=False)
class Solution:
    """The cost, depth and gradient at the points of a grid, and the error along its edges."""

    cost: Floats
    values: Floats
    gradient: Floats
    errors: Floats


def solve_and_estimate(sampled: Sampled, cost_of: Callable[[Floats], Floats], metric: Floats) -> Solution:
    """Solve with |metric @ dx| as the length of a step. The gradient is in the grid's coordinates."""
    grid, cost = sampled.grid, cost_of(sampled.density)
    whitened = Mesh(grid.points @ metric.T, grid.cells)
    values, gradient, _ = solve_marching(MeshFunction(whitened, cost), grid.sides != 0, 2)

    (starts, ends), lengths = grid.edges, np.linalg.norm(grid.steps @ metric.T, axis=1)
    fitted = _fitted_gradient(grid, values)
    bends = np.abs(np.einsum("ij,ij->i", fitted[ends] - fitted[starts], grid.steps @ grid.frame.T))
    errors = _RISE_PER_SLOPE * bends
    # An edge that cuts across a corner of the domain has depth zero at both ends, but not between them.
    first, second = grid.sides[grid.edges]
    across = (first != 0) & (second != 0) & (first & second == 0)
    crossings = cost[grid.edges].max(axis=0) * lengths
    errors[across] = crossings[across] / 2
    # An edge that is as short as rounding allows may hide a pole.
    errors[~grid.can_be_cut] = crossings[~grid.can_be_cut]
    return Solution(cost, values, gradient @ metric, errors)


def _fitted_gradient(grid: Grid, values: Floats) -> Floats:
    """In the frame, the least-squares fit to the slopes along the edges at each point.

    The marcher's own gradient will not do: a long cell magnifies a small error in its direction.
    """
    directions = (grid.steps @ grid.frame.T / grid.lengths[:, None]).T
    slopes = (values[grid.edges[1]] - values[grid.edges[0]]) / grid.lengths

    def at_points(per_edge: Floats) -> Floats:
        return np.add(*(np.bincount(end, per_edge, len(values)) for end in grid.edges))

    gram = np.array([[at_points(one * other) for one in directions] for other in directions]).T
    moments = np.array([at_points(direction * slopes) for direction in directions]).T
    return np.linalg.solve(gram, moments[..., None])[..., 0]
