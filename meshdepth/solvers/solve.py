"""From a problem to its solution, by either method."""

import numpy as np

from meshdepth.arrays import Mask, frozen
from meshdepth.density.problem import Problem
from meshdepth.mesh.core import to_welded, topology_of
from meshdepth.solvers.marching.solve import solve_marching
from meshdepth.solvers.solution import Solution


def solve_problem(
    problem: Problem,
    boundary: Mask,
    *,
    method: str = "marching",
    order: int = 2,
    viscosity: float | None = None,
) -> Solution:
    """The solution, with no options recorded and no warning of what it could not reach."""
    mesh = problem.cost.mesh
    if method == "marching":
        values, gradient, report = solve_marching(problem.cost, boundary, order)
    else:
        from meshdepth.solvers.viscous.solve import solve_viscous

        values, gradient, report = solve_viscous(problem, boundary, viscosity)

    if not (in_use := topology_of(mesh).in_use).all():
        values[~in_use] = gradient[~in_use] = np.nan
    values, gradient, boundary = (frozen(to_welded(mesh, array)) for array in (values, gradient, boundary))
    return Solution(mesh, values, gradient, boundary, problem, {}, report)
