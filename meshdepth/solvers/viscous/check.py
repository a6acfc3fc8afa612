"""A warning for the problems on which the viscous method is far off.

It sees only the mean of the cost around each point, and so misses a cheap way out that is one cell wide. And
it adds ε times the curvature of the front to the cost, which is large around a source.
"""

import numpy as np

from meshdepth.arrays import Floats, Mask
from meshdepth.density.problem import Problem
from meshdepth.errors import warn
from meshdepth.mesh.core import topology_of
from meshdepth.solvers.marching.solve import solve_marching

_ROUGH = 1.5  # the mean cost around a point, over the cost in a cell there
# As a share of the largest depth. On a smooth cost the viscosity lowers the depth, or adds less than this.
_MOST_EXCESS, _MOST_EXCESS_FROM_SOURCES = 0.25, 0.1


def warn_if_smeared(problem: Problem, means: Floats, boundary: Mask, values: Floats) -> None:
    """With sources, or a cost far below its local ``means``, check the viscous ``values`` by marching."""
    cost = problem.cost
    simplices = topology_of(cost.mesh).simplices
    if any((means[cells] > _ROUGH * cost.on_cells(k)).any() for k, cells in simplices.items()):
        most = _MOST_EXCESS
        cause = "The cost changes sharply from cell to cell, and the viscous method averages over it"
    elif problem.sources is not None:
        most, cause = _MOST_EXCESS_FROM_SOURCES, "The viscosity adds depth around a source"
    else:
        return
    marched = solve_marching(problem, boundary, 2)[0]
    known = np.flatnonzero(np.isfinite(marched))
    if len(known) == 0:
        return
    worst = known[np.argmax(values[known] - marched[known])]
    if values[worst] - marched[worst] > most * marched[known].max():
        point = ", ".join(f"{x:.4g}" for x in cost.mesh.points[worst])
        warn(
            f"The viscous depth is {values[worst]:.3g} at ({point}), where marching gives "
            f'{marched[worst]:.3g}. {cause}. Use method="marching", or refine the mesh.'
        )
