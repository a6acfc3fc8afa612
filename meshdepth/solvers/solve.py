"""From a problem to its solution, by either method."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from meshdepth.arrays import Floats, Mask, frozen
from meshdepth.density.problem import Problem
from meshdepth.mesh.core import moved_to, to_welded, topology_of
from meshdepth.solvers.marching.solve import solve_marching
from meshdepth.solvers.obstacles import cut_out, open_cells
from meshdepth.solvers.solution import Solution

Result = tuple[Floats, Floats, dict[str, Any]]
Solver = Callable[[Problem, Mask], Result]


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
        solver: Solver = partial(solve_marching, order=order)
    else:
        from meshdepth.solvers.viscous.solve import solve_viscous

        solver = partial(solve_viscous, viscosity=viscosity)
    values, gradient, report = _around_obstacles(partial(_whitened, solver), problem, boundary)

    if not (in_use := topology_of(mesh).in_use).all():
        values[~in_use] = gradient[~in_use] = np.nan
    values, gradient, boundary = (frozen(to_welded(mesh, array)) for array in (values, gradient, boundary))
    return Solution(mesh, values, gradient, boundary, problem, {}, report)


def _around_obstacles(solver: Solver, problem: Problem, boundary: Mask) -> Result:
    if (is_open := open_cells(problem.cost)) is None:
        return solver(problem, boundary)
    part, chosen, origins = cut_out(problem, boundary, is_open)
    values, gradient, report = solver(part, chosen)
    values[~topology_of(part.cost.mesh).in_use] = np.inf
    # A point where obstacles touch has the least value of its sides.
    count, rows = len(boundary), np.arange(len(boundary))
    for copy in count + np.argsort(-values[count:]):
        if values[copy] < values[origins[copy]]:
            rows[origins[copy]] = copy
    return values[rows], gradient[rows], report


def _whitened(solver: Solver, problem: Problem, boundary: Mask) -> Result:
    """A constant metric is the plain one on mapped points."""
    if problem.metric is None or (whitening := problem.metric.whitening) is None:
        return solver(problem, boundary)
    mesh = moved_to(problem.cost.mesh, problem.cost.mesh.points @ whitening.T)
    sources = None if problem.sources is None else problem.sources @ whitening.T
    plain = replace(problem, cost=replace(problem.cost, mesh=mesh), metric=None, sources=sources)
    values, gradient, report = solver(plain, boundary)
    return values, gradient @ whitening, report
