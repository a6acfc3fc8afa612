"""Vanishing viscosity: −ε Δu + |∇u| = f with u = 0 on the boundary, by Newton's method.

Newton's step is the linear problem −ε Δu + n·∇u = f, with n the unit gradient of the last iterate.
The first direction comes from a Poisson problem, and ε is lowered to its value in stages.

The Galerkin equations have no maximum principle. Where the cost jumps or vanishes they grow false
pits, and Newton's method wanders. So a point at which that shows is stabilized: it gets the least
further diffusion that leaves no positive weight on a neighbor, whatever n is. On such equations
Newton's method is policy iteration, which converges from any start. The added diffusion is not
exact for linear functions, which is why the other points go without it.
"""

from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from meshdepth.arrays import Floats, Mask
from meshdepth.errors import ConvergenceError, warn
from meshdepth.mesh.core import Mesh, topology_of
from meshdepth.mesh.function import MeshFunction
from meshdepth.runtime.progress import progress
from meshdepth.solvers.viscous.check import warn_if_smeared
from meshdepth.solvers.viscous.fem import Elements
from meshdepth.solvers.viscous.linear import solve_linear

# Viscosities, in units of the local size of the cells.
DEFAULT_VISCOSITY = 0.4
LEAST_VISCOSITY = 0.1
_RESOLVED = 2.0  # Above this, a layer of width ε is no sign of trouble.

_MARGIN = 1.1  # With none, a stabilized point could lose every link to the boundary.
_TOLERANCE, _STAGE_TOLERANCE = 1e-9, 3e-2
_TILT = 1e-4  # the least cost in a step, as a share of the residual
# Between two equal peaks, a ridge can creep over a plateau for ever and change no depth that matters.
# So this many steps in a row, each below this share of the largest depth, also count as convergence.
_SETTLING_STEPS, _SETTLED = 20, 1e-5
_MOST_STEPS = 100  # in one stage
_PATIENCE = 4  # steps without a new least residual


class _Iterate(NamedTuple):
    values: Floats
    stabilized: Mask
    steps: int
    residual: float
    converged: bool = True


def solve_viscous(
    cost: MeshFunction, boundary: Mask, viscosity: float | None
) -> tuple[Floats, Floats, dict[str, Any]]:
    """The values, inf where no path leads to the boundary; their gradient; and a report."""
    mesh = cost.mesh
    reachable = _reachable(mesh, boundary)
    free = np.flatnonzero(reachable & ~boundary)
    values, gradient = np.zeros(len(boundary)), np.zeros(mesh.points.shape)
    report = {
        "viscosity": 0.0,
        "viscosity_range": [0.0, 0.0],
        "iterations": 0,
        "residual": 0.0,
        "stabilized": 0,
    }
    if len(free):
        problem = _Problem(Elements(cost), free, mesh.dimension)
        target = (
            DEFAULT_VISCOSITY * problem.size if viscosity is None else _resolvable(viscosity, problem.size)
        )
        result = problem.solve(target)
        values[free] = problem.scale * np.maximum(result.values, 0)
        gradient = problem.elements.gradient(values)
        warn_if_smeared(cost, problem.elements.load, boundary, values)
        report = {
            "viscosity": float(np.median(target)),
            "viscosity_range": [float(target.min()), float(target.max())],
            "iterations": result.steps,
            "residual": result.residual,
            "stabilized": int((result.stabilized | (target > (viscosity or np.inf))).sum()),
        }
    return np.where(reachable, values, np.inf), gradient, report


def _resolvable(viscosity: float, size: Floats) -> Floats:
    """The viscosity at each point, raised where the cells are too large for it."""
    target = np.maximum(float(viscosity), LEAST_VISCOSITY * size)
    if raised := np.count_nonzero(target > viscosity):
        warn(
            f"The mesh is too coarse for viscosity={viscosity:g} at {raised:,} of {len(size):,} inner "
            f"points, where it was raised to {LEAST_VISCOSITY:g} times the size of the cells (at most "
            f"{target.max():.3g}). Refine the mesh, or give a larger viscosity."
        )
    return target


def _reachable(mesh: Mesh, boundary: Mask) -> Mask:
    """The points that some chain of cells joins to the boundary."""
    blocks = topology_of(mesh).simplices.values()
    starts = np.concatenate([cells[:, :-1].ravel() for cells in blocks])
    ends = np.concatenate([cells[:, 1:].ravel() for cells in blocks])
    links = sparse.coo_array((np.ones(len(starts), bool), (starts, ends)), shape=(len(boundary),) * 2)
    _, labels = connected_components(links, directed=False)
    return np.isin(labels, labels[boundary])


class _Problem:
    """The equations at the free points. Every array here has one entry per free point."""

    def __init__(self, elements: Elements, free: NDArray[np.intp], dimension: int) -> None:
        self.elements, self.free, self.dimension = elements, free, dimension
        # The equation is homogeneous in (u, f), so it is solved for a largest cost of 1.
        self.scale = float(elements.load[free].max())
        self.load = elements.load[free] / (self.scale or 1)
        # These rows keep the boundary's columns, which count as neighbors.
        self.diffusion = elements.diffusion[free]
        poisson = solve_linear(self.diffusion[:, free], np.ones(len(free)), dimension)
        self.size = elements.size(self._with_boundary(poisson))[free]
        self.guess = poisson * (self.size.max() / np.abs(poisson).max())  # Only its direction is of use.

    def solve(self, target: Floats) -> _Iterate:
        """Continuation from the Poisson problem down to the viscosity ``target``."""
        if self.scale == 0:
            return _Iterate(self.load, np.zeros(len(target), bool), 0, 0.0)
        values, steps = self.guess, count(1)
        with progress("Newton's method", None) as report:
            for stage in self._stages(target):
                values = self._newton(values, stage, _STAGE_TOLERANCE, lambda: report(next(steps))).values
            result = self._newton(values, target, _TOLERANCE, lambda: report(next(steps)))
        if not result.converged:
            raise ConvergenceError(
                f"Newton's method did not converge in {_MOST_STEPS} steps at a viscosity of "
                f"{np.median(target):.3g}: the residual is {result.residual:.1e}, above {_TOLERANCE:.0e}. "
                'Give a larger viscosity, improve the worst cells of the mesh, or use method="marching".'
            )
        return result._replace(steps=next(steps) - 1)

    def _stages(self, target: Floats) -> list[Floats]:
        """The viscosities that lead down to ``target``, largest first."""
        # A ridge moves by a few ε in a step, so a fine mesh starts from a viscosity of many cells.
        if self.dimension == 1:
            # An ε that followed uneven cells would shift a ridge, between equal peaks by thousands of cells.
            least, most = np.quantile(target, 0.1), self.size.sum() / 12
            floors = [most / 4**stage for stage in range(int(np.log(most / least) / np.log(4)) + 1)]
        else:
            shares = [DEFAULT_VISCOSITY / 2, DEFAULT_VISCOSITY, 4 * DEFAULT_VISCOSITY]
            while 4 * shares[-1] < len(target) ** (1 / self.dimension) / 12:
                shares.append(4 * shares[-1])
            floors = [share * self.size for share in reversed(shares)]
        return [np.maximum(target, floor) for floor in floors if (floor > 1.01 * target).any()]

    def _newton(self, values: Floats, viscosity: Floats, goal: float, tick: Callable[[], None]) -> _Iterate:
        """Iterate until the residual is down to ``goal``, or the steps run out."""
        viscous = sparse.diags_array(viscosity) @ self.diffusion
        stabilized, watched = np.zeros(len(values), bool), viscosity < _RESOLVED * self.size
        least, least_step, settled = np.inf, 0, 0
        for step in count():
            stabilized |= watched & self._oscillating(values, viscous)
            # |∇u| = n·∇u, so the Jacobian applied to u gives the equation itself.
            jacobian = self._jacobian(values, viscous, stabilized)
            left_side = jacobian @ values
            steepest = np.minimum(np.abs(values).max() / self.size, 1)
            rounding = 16 * np.finfo(float).eps * (abs(jacobian) @ np.abs(values))  # large in slivers
            residuals = np.abs(self.load - left_side) / (steepest + rounding / goal)
            residual = float(residuals.max())
            converged = residual <= goal or settled == _SETTLING_STEPS
            if converged or step == _MOST_STEPS:
                break
            tick()
            # On a level plateau, n would follow the errors of the linear solve, and lead into traps that
            # make the next system nearly singular. So there is a least cost, which fades with the residual.
            load = np.maximum(self.load, steepest * np.clip(_TILT * residual, _TOLERANCE / 2, _TILT))
            trial = values + solve_linear(jacobian, load - left_side, self.dimension)
            settled = settled + 1 if np.abs(trial - values).max() < _SETTLED * values.max() else 0
            if np.isfinite(trial).all():
                values = trial
            if residuals.mean() < least:
                least, least_step = residuals.mean(), step
            elif step - least_step >= _PATIENCE:
                stabilized |= abs(jacobian) @ (residuals > 0.1 * residual) > 0
                watched[:] = True
        return _Iterate(values, stabilized, step, residual, converged)

    def _jacobian(self, values: Floats, viscous: sparse.csr_array, stabilized: Mask) -> sparse.csr_array:
        jacobian = viscous + self.elements.transport(self._with_boundary(values))[self.free]
        if stabilized.any():
            # Each positive weight that a neighbor could have is moved to the diagonal.
            worst = viscous + _MARGIN * self.elements.transport_bound[self.free]
            excess = sparse.diags_array(stabilized.astype(float)) @ worst.maximum(0)
            diagonal = np.arange(len(values)), self.free
            jacobian += sparse.csr_array((excess.sum(axis=1), diagonal), shape=excess.shape) - excess
        return jacobian[:, self.free]

    def _oscillating(self, values: Floats, viscous: sparse.csr_array) -> Mask:
        """The pits, and the points in a layer where ε Δu outweighs the cost."""
        everywhere = self._with_boundary(values)
        starts, neighbors = self.diffusion.indptr, self.diffusion.indices
        is_self = neighbors == np.repeat(self.free, np.diff(starts))
        lowest_neighbor = np.minimum.reduceat(np.where(is_self, np.inf, everywhere[neighbors]), starts[:-1])
        return (values < lowest_neighbor) | (viscous @ everywhere < -self.load)

    def _with_boundary(self, values: Floats) -> Floats:
        everywhere = np.zeros(len(self.elements.load))
        everywhere[self.free] = values
        return everywhere
