"""What a formula does between the vertices: a step or a peak of the cost, and the rim of a boundary.

These are found without solving, so a mesh can close in on them over many levels at little cost.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.density.cost import CostFunction
from meshdepth.mesh.metric import Metric, lengths_in
from meshdepth.refine.carry import with_midpoints
from meshdepth.solvers.solution import Solution, problem_of

_HALVINGS = 6


@dataclass(frozen=True)
class Formulas:
    """Those inputs that can be sampled anywhere. The cost is nan where it is not known."""

    cost: Callable[[Floats], Floats] | None = None
    boundary: Callable[[Floats], Mask] | None = None
    # Smooth functions near whose zeros the cost or the boundary may have something small.
    cost_cues: Sequence[Callable[[Floats], Floats]] = ()
    boundary_cues: Sequence[Callable[[Floats], Floats]] = ()


def cost_where_known(density: Floats, cost_of: CostFunction) -> Floats:
    """The cost, which is infinite in an obstacle, and nan where the density is no density."""
    if (is_known := (density >= 0) & (density < np.inf)).all():
        return cost_of(density)
    cost = np.where(density == np.inf, np.inf, np.nan)
    cost[is_known] = cost_of(density[is_known])
    return cost


@dataclass(frozen=True, eq=False)
class Samples:
    """The cost at some points, and which of them the boundary's formula selects."""

    formulas: Formulas
    points: Floats
    cost: Floats
    selected: Mask
    metric: Floats | None = None  # one tensor, or one per point

    @classmethod
    def of(cls, solution: Solution, formulas: Formulas, frame: Floats | None = None) -> "Samples":
        """At the points of a solution's mesh. A ``frame`` stands in for its metric."""
        points, problem = solution.mesh.points, problem_of(solution)
        is_by_group = formulas.cost and problem.cost.at_corners is not None
        cost = formulas.cost(points) if formulas.cost and is_by_group else problem.cost.at_points
        selected = formulas.boundary(points) if formulas.boundary else np.zeros(len(points), bool)
        metric = problem.metric if frame is None else Metric.from_whitening(frame)
        return cls(formulas, points, cost, selected, None if metric is None else metric.at_points)

    def extended(self, points: Floats, ends: Indices) -> "Samples":
        """On more points, each of the new ones between two ``ends``."""
        new, formulas = points[len(self.points) :], self.formulas
        cost = formulas.cost(new) if formulas.cost else np.maximum(*self.cost[ends])
        selected = formulas.boundary(new) if formulas.boundary else np.zeros(len(new), bool)
        metric = (
            self.metric if self.metric is None or self.metric.ndim == 2 else with_midpoints(self.metric, ends)
        )
        return Samples(
            formulas, points, np.append(self.cost, cost), np.append(self.selected, selected), metric
        )

    def errors(self, ends: Indices) -> Floats:
        """The error that the formulas leave on the path along each edge, when it has been halved."""
        errors = np.zeros(ends.shape[1])
        if self.formulas.cost and len(errors):
            errors = self._from_cost(ends, self.formulas.cost)
        if self.formulas.boundary:
            crossing, gaps = self.gaps(ends)
            errors[crossing] += np.minimum(gaps, self._crossings(ends[:, crossing]) / 2)
        return errors

    def gaps(self, ends: Indices) -> tuple[Indices, Floats]:
        """The edges that leave the boundary, and the cost of the part of each that is still inside it."""
        crossing = np.flatnonzero(self.selected[ends[0]] != self.selected[ends[1]])
        if len(crossing) == 0 or self.formulas.boundary is None:
            return crossing, np.zeros(len(crossing))
        ends = ends[:, crossing]
        inner, outer = self.points[np.where(self.selected[ends[0]], ends, ends[::-1])]
        shares = np.zeros(len(crossing))
        for step in 0.5 ** np.arange(1, _HALVINGS + 1):
            shares += step * self.formulas.boundary(inner + (shares + step)[:, None] * (outer - inner))
        return crossing, shares * self._crossings(ends)

    def _crossings(self, ends: Indices) -> Floats:
        """The cost of each edge, by its costlier end that is no obstacle."""
        cost = np.nan_to_num(self.cost[ends], posinf=0.0).max(axis=0)
        return cost * self._lengths(ends, self.points[ends[1]] - self.points[ends[0]])

    def _lengths(self, ends: Indices, steps: Floats) -> Floats:
        if self.metric is None:
            return np.sqrt(np.einsum("ij,ij->i", steps, steps))
        return lengths_in(self.metric if self.metric.ndim == 2 else self.metric[ends[0]], steps)

    def _from_cost(self, ends: Indices, cost_at: Callable[[Floats], Floats]) -> Floats:
        first, second = self.points.take(ends[0], axis=0), self.points.take(ends[1], axis=0)
        costs = self.cost.take(ends[0]), cost_at((first + second) / 2), self.cost.take(ends[1])
        with np.errstate(invalid="ignore"):
            surprises = np.abs(costs[1] - (costs[0] + costs[2]) / 2)
        if len(odd := np.flatnonzero(~np.isfinite(surprises))):
            # The rim of an obstacle is a step. Inside it, and where the cost is unknown, nothing is missed.
            own = np.array([cost[odd] for cost in costs])
            surprises[odd] = np.nan_to_num(own, posinf=0.0).max(axis=0) * np.isinf(own).any(axis=0)
        return surprises * self._lengths(ends, second - first) / 2
