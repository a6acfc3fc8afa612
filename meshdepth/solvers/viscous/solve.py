"""Vanishing viscosity: −ε Δu + |∇u| = f with u given at the exits, by Newton's method.

Newton's step is the linear problem −ε Δu + n·∇u = f, with n the unit gradient of the last iterate.
The first direction comes from the shortest paths along edges, and ε is lowered to its value in stages.
Nothing is taken from the march, so each method checks the other.

The Galerkin equations have no maximum principle. Where the cost jumps or vanishes they grow false
pits, and Newton's method wanders. So a point at which that shows is stabilized: it gets the least
further diffusion that leaves no positive weight on a neighbor, whatever n is. On such equations
Newton's method is policy iteration, which converges from any start. The added diffusion is not
exact for linear functions, which is why the other points go without it.

Leaving at an exit is a choice too. Where exits differ in depth, each is either held at its own depth, or lies
below it and obeys the equation.
"""

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.density.problem import Problem
from meshdepth.errors import ConvergenceError, warn
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.metric import lengths_in
from meshdepth.runtime.progress import progress
from meshdepth.solvers.sources import around_sources
from meshdepth.solvers.viscous.check import warn_if_smeared
from meshdepth.solvers.viscous.fem import Elements
from meshdepth.solvers.viscous.linear import LinearSolver

# Viscosities, in units of the local size of the cells.
DEFAULT_VISCOSITY = 0.4
LEAST_VISCOSITY = 0.1
_STAGES = 1.6, 0.4, 0.2  # A ridge moves by a few ε in a step, and the guess misplaces it by several cells.
_FINEST = 1e-6  # the relative residual of a linear solve where the cost vanishes
_RESOLVED = 2.0  # Above this, a layer of width ε is no sign of trouble.

_MARGIN = 1.1  # With none, a stabilized point could lose every link to the boundary.
_TOLERANCE, _STAGE_TOLERANCE = 1e-9, 3e-2
_TILT = 1e-4  # the least cost in a step, as a share of the residual
# Between two equal peaks, a ridge can creep over a plateau for ever and change no depth that matters.
# So this many steps in a row, each below this share of the largest depth, also count as convergence.
_SETTLING_STEPS, _SETTLED = 20, 1e-5
_MOST_STEPS = 100  # in one stage
_MOST_RETURNS = 3  # An exit that keeps switching is as good held as free.
_PATIENCE = 4  # steps without a new least residual


class _Iterate(NamedTuple):
    values: Floats
    stabilized: Mask
    steps: int
    residual: float
    converged: bool = True


def solve_viscous(
    problem: Problem, boundary: Mask, viscosity: float | None
) -> tuple[Floats, Floats, dict[str, Any]]:
    """The values, inf where no path leads to an exit; their gradient; and a report."""
    mesh, elements = problem.cost.mesh, Elements(problem)
    exits = _exit_depths(problem, boundary)
    values, gradient = _along_edges(elements, exits), np.zeros(mesh.points.shape)
    reached = np.isfinite(values)
    report = {
        "viscosity": 0.0,
        "viscosity_range": [0.0, 0.0],
        "iterations": 0,
        "residual": 0.0,
        "stabilized": 0,
    }
    if (free := reached & (values < exits)).any():
        equations = _Equations(elements, exits, values, mesh.dimension)
        target, result = equations.solve(viscosity)
        values = equations.scale * np.maximum(result.values, 0)
        gradient = elements.gradient(values)
        unresolved = boundary & reached & ~equations.free & (target < _RESOLVED * equations.size)
        _steepen(problem, elements, np.flatnonzero(unresolved & topology_of(mesh).on_boundary), gradient)
        warn_if_smeared(problem, elements.load, boundary, values)
        report = {
            "viscosity": float(np.median(target[free])),
            "viscosity_range": [float(target[free].min()), float(target[free].max())],
            "iterations": result.steps,
            "residual": result.residual,
            "stabilized": int((result.stabilized | (target > (viscosity or np.inf)))[free].sum()),
        }
    beyond = ~reached | (values > problem.limit)
    values[beyond], gradient[beyond] = np.inf, 0
    return values, gradient, report


def _resolvable(viscosity: float | None, size: Floats, free: Mask) -> Floats:
    """The viscosity at each point, raised where the cells are too large for it."""
    if viscosity is None:
        return DEFAULT_VISCOSITY * size
    target = np.maximum(float(viscosity), LEAST_VISCOSITY * size)
    if raised := np.count_nonzero(target[free] > viscosity):
        warn(
            f"The mesh is too coarse for viscosity={viscosity:g} at {raised:,} of {free.sum():,} inner "
            f"points, where it was raised to {LEAST_VISCOSITY:g} times the size of the cells (at most "
            f"{target[free].max():.3g}). Refine the mesh, or give a larger viscosity."
        )
    return target


def _exit_depths(problem: Problem, boundary: Mask) -> Floats:
    """The cost of leaving at each point: finite on the boundary and at the corners of a source's cell."""
    exits = np.where(boundary, 0.0 if problem.start is None else problem.start, np.inf)
    if problem.source_starts is not None:
        corners, ways = around_sources(problem)
        np.fmin.at(exits, corners, problem.source_starts[:, None] + ways)
    return exits


def _steepen(problem: Problem, elements: Elements, wall: Indices, gradient: Floats) -> None:
    """Make the gradient on the wall as steep as the cost. Cells that lie wholly on it flatten the mean."""
    slopes = gradient[wall]
    flat = ~slopes.any(axis=1)
    slopes[flat] = elements.pattern[wall[flat]].astype(bool) @ gradient
    tensors = np.eye(slopes.shape[1]) if problem.metric is None else problem.metric.at_points
    slopes /= np.abs(slopes).max(axis=1, keepdims=True, initial=np.finfo(float).tiny)
    inverses = np.asarray(np.linalg.inv(tensors[wall] if tensors.ndim == 3 else tensors), float)
    costs, lengths = problem.cost.at_points[wall], lengths_in(inverses, slopes)
    gradient[wall] = slopes * np.divide(costs, lengths, out=np.zeros(len(wall)), where=lengths > 0)[:, None]


def _along_edges(elements: Elements, exits: Floats) -> Floats:
    """The least cost from each point to an exit and out of it, along edges."""
    edges, ways_out = elements.edge_costs(), np.flatnonzero(np.isfinite(exits))
    # One more point stands for the outside.
    arrays = np.r_[edges.data, exits[ways_out]], np.r_[edges.indices, ways_out]
    graph = sparse.csr_array((*arrays, np.r_[edges.indptr, len(arrays[0])]), (len(exits) + 1,) * 2)
    return dijkstra(graph, indices=len(exits))[:-1]


class _Equations:
    """The equations at the free points. Every array here has one entry per point of the mesh."""

    def __init__(self, elements: Elements, exits: Floats, guess: Floats, dimension: int) -> None:
        self.elements, self.dimension = elements, dimension
        self.free = guess < exits
        # The equation is homogeneous in (u, f), so it is solved for a largest cost of 1.
        self.scale = float(elements.load[self.free].max()) or 1.0
        self.load, self.exits = elements.load / self.scale, exits / self.scale
        self.guess = np.where(np.isfinite(guess), guess / self.scale, 0)
        self._exits_differ = np.ptp(exits[np.isfinite(exits)]) > 0
        self.size = np.where(elements.edge_length > 0, elements.edge_length, 1)
        # The errors of a linear solve must stay below the least cost. Further digits come with later steps.
        self._precision = float(np.clip(self.load[self.free].min() / 10, _FINEST, 1e-2))

    def solve(self, viscosity: float | None) -> tuple[Floats, _Iterate]:
        """The viscosity at each point, and the result of the continuation down to it."""
        steps = count(1)
        with progress("Newton's method", None) as report:
            newton = partial(self._newton, tick=lambda: report(next(steps)))
            # The guess is too rough to show which way the cells are thin, so the edges set the first ε.
            last = np.maximum(viscosity or 0, _STAGES[0] * self.size)
            values = newton(self.guess, last, _STAGE_TOLERANCE, is_rough=True).values
            self.size = np.where(self.elements.edge_length > 0, self.elements.size(values), 1)
            target = _resolvable(viscosity, self.size, self.free)
            for share in _STAGES:
                stage = np.maximum(target, share * self.size)
                if (stage > 1.01 * target)[self.free].any() and (stage < 0.7 * last)[self.free].any():
                    values, last = newton(values, stage, _STAGE_TOLERANCE).values, stage
            result = newton(values, target, _TOLERANCE)
        # Rounding hides the residual of an iterate that has run off to minus infinity.
        if not result.converged or result.values.min() < -self.guess.max():
            raise ConvergenceError(
                f"Newton's method did not converge in {_MOST_STEPS} steps at a viscosity of "
                f"{np.median(target[self.free]):.3g}: the residual is {result.residual:.1e}. Give a larger "
                'viscosity, improve the worst cells of the mesh, or use method="marching".'
            )
        return target, result._replace(steps=next(steps) - 1)

    def _newton(
        self, values: Floats, viscosity: Floats, goal: float, tick: Callable[[], None], is_rough: bool = False
    ) -> _Iterate:
        """Iterate until the residual is down to ``goal``, or the steps run out."""
        if not self.load[self.free].any():
            return _Iterate(values, np.zeros(len(values), bool), 0, 0.0)
        elements, linear = self.elements, self._linear_solver(values)
        viscous = viscosity[elements.rows] * elements.diffusion
        stabilized, watched = np.zeros(len(values), bool), viscosity < _RESOLVED * self.size
        self._returns = np.zeros(len(values), int)
        least, least_step, settled = np.inf, 0, 0
        for step in count():
            if step or not is_rough:
                stabilized |= self.free & watched & self._oscillating(values, viscous)
            # |∇u| = n·∇u, so the Jacobian applied to u gives the equation itself.
            jacobian = self._jacobian(values, viscous, stabilized)
            left_side, magnitudes = elements.matrix(jacobian) @ values, elements.matrix(np.abs(jacobian))
            steepest = np.minimum(np.abs(values).max() / self.size, 1)
            rounding = 16 * np.finfo(float).eps * (magnitudes @ np.abs(values))  # large in slivers
            defects = (left_side - self.load) / (steepest + rounding / goal)
            if switched := self._switch_exits(values, defects > goal):
                linear = self._linear_solver(values)
            residuals = self.free * np.abs(defects)
            residual = float(residuals.max())
            converged = not switched and (residual <= goal or settled >= _SETTLING_STEPS)
            if converged or step == _MOST_STEPS:
                break
            tick()
            # On a level plateau, n would follow the errors of the linear solve, and lead into traps that
            # make the next system nearly singular. So there is a least cost, which fades with the residual.
            load = np.maximum(self.load, steepest * np.clip(_TILT * residual, _TOLERANCE / 2, _TILT))
            trial = np.where(self.free, values, np.minimum(values, self.exits))
            trial += linear.solve(jacobian, load - elements.matrix(jacobian) @ trial)
            settled = settled + 1 if np.abs(trial - values).max() < _SETTLED * values.max() else 0
            if np.isfinite(trial).all():
                values = trial
            if residuals.mean() < least:
                least, least_step = residuals.mean(), step
            elif step - least_step >= _PATIENCE:
                stabilized |= self.free & (magnitudes @ (residuals > 0.1 * residual) > 0)
                watched[:] = True
        return _Iterate(values, stabilized, step, residual, converged)

    def _switch_exits(self, values: Floats, too_deep: Mask) -> bool:
        """Free the exits that a cheaper way overtakes, and hold those that have risen above their depth."""
        if not self._exits_differ:
            return False
        freed = too_deep & ~self.free & (self._returns < _MOST_RETURNS)
        freed &= np.isfinite(self.exits) & (self._lowest_neighbors(values) < values)
        held = self.free & (values > self.exits)
        self._returns += held
        self.free ^= freed | held
        return bool(freed.any() or held.any())

    def _linear_solver(self, values: Floats) -> LinearSolver:
        order = np.flatnonzero(self.free)[np.argsort(values[self.free], kind="stable")]
        return LinearSolver(self.elements.pattern, order, self.dimension, self._precision)

    def _jacobian(self, values: Floats, viscous: Floats, stabilized: Mask) -> Floats:
        elements = self.elements
        jacobian = viscous + elements.transport(values)
        if stabilized.any():
            # Each positive weight that a neighbor could have is moved to the diagonal.
            entries = np.flatnonzero(stabilized[elements.rows])
            excess = np.maximum(viscous[entries] + _MARGIN * elements.transport_bound[entries], 0)
            jacobian[entries] -= excess
            jacobian[elements.diagonal] += np.bincount(elements.rows[entries], excess, len(values))
        return jacobian

    def _oscillating(self, values: Floats, viscous: Floats) -> Mask:
        """The pits, and the points in a layer where ε Δu outweighs the cost."""
        return (values < self._lowest_neighbors(values)) | (
            self.elements.matrix(viscous) @ values < -self.load
        )

    def _lowest_neighbors(self, values: Floats) -> Floats:
        neighbors = values.take(self.elements.pattern.indices)
        neighbors[self.elements.diagonal] = np.inf
        return np.minimum.reduceat(neighbors, self.elements.pattern.indptr[:-1])
