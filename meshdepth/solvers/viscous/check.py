"""A warning for the costs on which the viscous method is far off.

It sees only the mean of the cost around each point, and so misses a cheap way out that is one cell wide.
"""

import numpy as np

from meshdepth.arrays import Floats, Mask
from meshdepth.density.problem import Problem
from meshdepth.errors import warn
from meshdepth.mesh.core import topology_of
from meshdepth.solvers.marching.solve import solve_marching

_ROUGH = 1.5  # the mean cost around a point, over the cost in a cell there
# As a share of the largest depth. On a smooth cost the viscosity lowers the depth, or adds less than this.
_MOST_EXCESS = 0.25


def warn_if_smeared(problem: Problem, means: Floats, boundary: Mask, values: Floats) -> None:
    """If the cost is far below its local ``means`` anywhere, check the viscous ``values`` by marching."""
    cost = problem.cost
    simplices = topology_of(cost.mesh).simplices
    if not any((means[cells] > _ROUGH * cost.on_cells(k)).any() for k, cells in simplices.items()):
        return
    marched = solve_marching(problem, boundary, 2)[0]
    known = np.flatnonzero(np.isfinite(marched))
    worst = known[np.argmax(values[known] - marched[known])]
    if values[worst] - marched[worst] > _MOST_EXCESS * marched[known].max():
        point = ", ".join(f"{x:.4g}" for x in cost.mesh.points[worst])
        warn(
            f"The viscous depth is {values[worst]:.3g} at ({point}), where marching gives "
            f"{marched[worst]:.3g}. The cost changes sharply from cell to cell, and the viscous method "
            'averages over it. Use method="marching", or refine the mesh.'
        )
