"""Where two obstacles touch at a point, each side has its own depth there, but a field keeps the least.

A saved field has no more than that either, so the sides are found by solving again.
"""

from dataclasses import replace
from typing import Any

from meshdepth.solvers.obstacles import cut_out, open_cells
from meshdepth.solvers.solution import Solution, derived_from, problem_of
from meshdepth.solvers.solve import solve_problem


def unpinched(field: Solution) -> Solution | None:
    """The solution on the free cells, in order, with a point for each side; None if there is no pinch."""
    return derived_from(field, _solve_apart)


def _solve_apart(field: Solution) -> Solution | None:
    if (is_open := open_cells(problem_of(field).cost)) is None:
        return None
    problem, boundary, origins = cut_out(problem_of(field), field.boundary, is_open)
    if len(origins) == len(field.values):
        return None
    options: dict[str, Any] = {
        name: field.options[name] for name in ("method", "order", "viscosity") if name in field.options
    }
    return replace(solve_problem(problem, boundary, **options), options=options)
