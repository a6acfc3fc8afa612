"""Solve, estimate the error along each edge, cut the worst edges, and solve again."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meshdepth.arrays import Floats, Mask
from meshdepth.distribution.estimate import Solution, solve_and_estimate
from meshdepth.distribution.grading import Sampled, worst
from meshdepth.runtime.progress import progress


@dataclass(frozen=True)
class Effort:
    """How far to refine."""

    tolerance: float  # of each edge, as a share of the largest depth
    ample_vertices: int  # Up to here, shallow parts are held to that share of their own depth.
    most_vertices: int


EFFORTS = {
    1: Effort(2e-5, 20_000, 100_000),
    2: Effort(2e-3, 38_000, 200_000),
    3: Effort(1.3e-2, 25_000, 200_000),
}
_SHALLOW_MASS = 0.1  # The outermost share of the mass is held only to the depth where it begins.
_SLACK = 1.3  # A few edges this far above the tolerance are not worth another solve.
# The tolerance starts this much wider and is halved in each round. Ridges take many rounds and few
# vertices, so the meshes stay small until the end, and a budget is spent where it helps most.
_FIRST_LENIENCE = 32
_MOST_ROUNDS = 250


def adapt(
    sampled: Sampled, cost_of: Callable[[Floats], Floats], metric: Floats, shortest: float
) -> tuple[Sampled, Solution]:
    """The refined mesh and the solution on it. Edges up to ``shortest`` stay whole."""
    solution = solve_and_estimate(sampled, cost_of, metric)
    with progress("Refining", None) as report:
        for done in range(_MOST_ROUNDS):
            lenience = 1 if shortest else max(_FIRST_LENIENCE >> done, 1)
            marked = _edges_to_cut(sampled, solution, shortest, lenience)
            if marked.any():
                sampled = sampled.refined(marked)
                solution = solve_and_estimate(sampled, cost_of, metric)
            elif lenience == 1:
                break
            report(done)
    return sampled, solution


def _edges_to_cut(sampled: Sampled, solution: Solution, shortest: float, lenience: float) -> Mask:
    grid, values, effort = sampled.grid, solution.values, EFFORTS[sampled.pdf.dimension]
    is_sized = grid.lengths <= shortest
    errors = solution.errors * (grid.can_be_cut & ~is_sized)
    if not values.any():
        return np.zeros(len(errors), bool)

    share = effort.tolerance * lenience
    tolerance = share * values.max()
    if is_sized.any():  # The tails are to be as accurate as the body.
        tolerance = np.clip(solution.errors[is_sized].mean(), 1e-3 * tolerance, tolerance)
        marked = errors > tolerance
    else:
        shallow = max(sampled.quantile(values, _SHALLOW_MASS), 1e-9 * values.max())
        own_depths = np.maximum(values[grid.edges].max(axis=0), shallow)
        marked = worst(errors, tolerance, len(values), effort.most_vertices)
        marked |= worst(errors, share * own_depths, len(values), effort.ample_vertices)
    is_settled = lenience == 1 and errors.max() < _SLACK * tolerance and marked.sum() < len(values) / 20
    return marked & (not is_settled)
