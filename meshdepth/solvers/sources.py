"""From a source to the corners of its own cell, where the viscous method and `nearest` begin."""

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.density.problem import Problem
from meshdepth.mesh.locate import locate
from meshdepth.mesh.metric import lengths_in


def around_sources(problem: Problem) -> tuple[Indices, Floats]:
    """The corners of each source's cell, and the cost of the straight way to them."""
    mesh = problem.cost.mesh
    if problem.sources is None:
        return np.empty((0, 1), int), np.empty((0, 1))
    location = locate(mesh, problem.sources, anywhere=True)
    steps = mesh.points[location.corners] - problem.sources[:, None]
    tensors = np.eye(steps.shape[2]) if problem.metric is None else problem.metric.at(location)[:, None]
    costs = np.zeros(location.weights.shape)
    for k in np.unique(location.dimension):
        inside = location.dimension == k
        costs[inside, : k + 1] = problem.cost.on_cells(k)[location.cell[inside]]
    with np.errstate(invalid="ignore"):  # A source may lie in an obstacle.
        costs = (costs + (costs * location.weights).sum(axis=1, keepdims=True)) / 2
        return location.corners, costs * lengths_in(tensors, steps)
