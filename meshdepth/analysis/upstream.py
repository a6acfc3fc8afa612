"""Follow errors along the paths: where they arise, and where they end up."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, row, scaled
from meshdepth.runtime.jit import inline, kernel
from meshdepth.solvers.solution import Solution, problem_of

_LEAST_WEIGHT = 0.2  # A demand is not passed on to a corner that hardly matters, or it would fan out.


@dataclass(frozen=True, eq=False)
class Upstream:
    """For each point, the foot of its path on the far side of the cell that the path leaves through."""

    cells: Indices  # as counted through all blocks; -1 where a path ends
    corners: Indices  # (n, 3)
    weights: Floats  # (n, 3), all zero where a path ends
    order: Indices  # the points by ascending depth

    def at_feet(self, values: Floats) -> Floats:
        return np.einsum("ij,ij->i", values[self.corners], self.weights)

    def summed(self, values: Floats) -> Floats:
        """The sum of the values along the path from each point."""
        sums = values.copy()
        _sum_down(self.order, self.corners, self.weights, values, sums)
        return sums

    def least_downstream(self, values: Floats) -> Floats:
        """At each point, the least value of any point whose path runs through it."""
        least = values.copy()
        _least_up(self.order, self.corners, self.weights, least)
        return least


def find_upstream(solution: Solution, frame: Floats | None) -> Upstream:
    """Angles are judged in the frame in which the cells are round."""
    topology, count = topology_of(solution.mesh), len(solution.values)
    points, directions = solution.mesh.points.copy(), -np.nan_to_num(solution.gradient, posinf=0, neginf=0)
    if (metric := problem_of(solution).metric) is not None:
        directions = np.einsum("...ij,...j->...i", np.linalg.inv(metric.at_points), directions, order="C")
    if frame is not None:
        points, directions = points @ frame.T, directions @ frame.T
    directions[solution.boundary] = 0

    cosines, cells = np.zeros(count), np.full(count, -1)
    corners, weights = np.zeros((count, 3), np.int32), np.zeros((count, 3))
    for k, simplices in topology.simplices.items():
        _find_feet(points, directions, simplices, topology.cell_numbers[k], cosines, cells, corners, weights)
    return Upstream(cells, corners, weights, np.argsort(solution.values))


@inline
def _shares(a: Vector, b: Vector, c: Vector, k: int, direction: Vector) -> Vector:
    """The direction as a sum of the first k of a, b and c, without its negative parts."""
    if k == 1:
        return 1.0 if dot(a, direction) > 0 else 0.0, 0.0, 0.0
    third = cross(a, b) if k == 2 else c
    volume = dot(a, cross(b, third))
    x, y = dot(direction, cross(b, third)) / volume, dot(direction, cross(third, a)) / volume
    z = 0.0 if k == 2 else dot(direction, cross(a, b)) / volume
    return x if x > 0 else 0.0, y if y > 0 else 0.0, z if z > 0 else 0.0


@kernel
def _find_feet(
    points: Floats,
    directions: Floats,
    simplices: Indices,
    numbers: Indices,
    cosines: Floats,
    cells: Indices,
    corners: Indices,
    weights: Floats,
) -> None:
    """Keep for each point the cell that holds the direction nearest to that of its path."""
    k = simplices.shape[1] - 1
    for cell in range(len(simplices)):
        for corner in range(k + 1):
            point = simplices[cell, corner]
            if cosines[point] > 1 - 1e-12:
                continue
            i = simplices[cell, (corner + 1) % (k + 1)]
            j = simplices[cell, (corner + 2) % (k + 1)]
            m = simplices[cell, (corner + 3) % (k + 1)]
            here, direction = row(points, point), row(directions, point)
            a, b, c = minus(row(points, i), here), minus(row(points, j), here), minus(row(points, m), here)
            x, y, z = _shares(a, b, c, k, direction)
            step = along(along(scaled(a, x), b, y), c, z)
            cosine = dot(step, direction) / sqrt(dot(step, step) * dot(direction, direction))
            if cosine > cosines[point]:
                cosines[point], cells[point], total = cosine, numbers[cell], x + y + z
                corners[point, 0], corners[point, 1], corners[point, 2] = i, j, m
                weights[point, 0], weights[point, 1], weights[point, 2] = x / total, y / total, z / total


@kernel
def _sum_down(order: Indices, corners: Indices, weights: Floats, values: Floats, sums: Floats) -> None:
    for place in range(len(order)):
        point = order[place]
        total = values[point]
        for corner in range(3):
            total += weights[point, corner] * sums[corners[point, corner]]
        sums[point] = total


@kernel
def _least_up(order: Indices, corners: Indices, weights: Floats, least: Floats) -> None:
    for place in range(len(order)):
        point = order[len(order) - 1 - place]
        for corner in range(3):
            if weights[point, corner] > _LEAST_WEIGHT and least[point] < least[corners[point, corner]]:
                least[corners[point, corner]] = least[point]
