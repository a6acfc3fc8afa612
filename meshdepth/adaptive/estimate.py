"""The error of a solution, from its change when every cell is split.

Errors add up along paths, so no local sign of them can be trusted. The change between two levels holds
them all: those of the march, of the values between the vertices, of the sampled cost and of the geometry.
"""

import numpy as np

from meshdepth.adaptive.change import Change
from meshdepth.adaptive.ridges import with_ridges
from meshdepth.arrays import Floats
from meshdepth.refine.edges import edges_of
from meshdepth.solvers.solution import Solution

# The error over the change. In the limit it is 1 at first order and 1/3 at second. Ridges and steps keep
# some of the first, unless three levels show otherwise.
_FIRST_ORDER, _USUAL, _SECOND_ORDER = 1.3, 0.7, 0.4
_WITHIN_TETRAHEDRA = 0.5
_COMMON = 2.5  # times the upper quartile: a change up to this does not stand out


def estimated_errors(
    change: Change,
    coarse: Solution,
    fine: Solution,
    before: Change | None,
    *,
    closely_below: Floats | float | None = np.inf,
    is_stretched: bool = False,
) -> Change:
    """The errors of the finer solution. ``before`` led to the coarse one, if that is a whole subdivision.

    A close look is dear, so it is taken only if the errors seem to be below ``closely_below`` everywhere.
    """
    mesh, factor = change.mesh, _error_per_change(fine, change, before)
    if closely_below is not None and factor * change.excess(closely_below) < 1:
        change = with_ridges(change, coarse, fine)
        if factor == _USUAL and mesh.dimension < 3:
            change = _with_kinks_stressed(change)
    if mesh.dimension == 3 and not is_stretched:
        change = _discounted(change)
    return Change(mesh, factor * change.at_points, factor * change.at_midpoints)


def order_of(solution: Solution) -> int:
    """The order of the method. The viscous one is of the first."""
    return int(solution.options.get("order", 1))


def _error_per_change(solution: Solution, change: Change, before: Change | None) -> float:
    if order_of(solution) == 1:
        return _FIRST_ORDER
    if before is not None and 0.18 * before.largest() < change.largest() < 0.3 * before.largest():
        return _SECOND_ORDER
    return _USUAL


def _with_kinks_stressed(change: Change) -> Change:
    """What stands out comes from a kink, as at the border of a corner's shadow, and is of first order."""
    common = _COMMON * np.quantile(np.abs(change.at_midpoints), 0.75)

    def stressed(own: Floats) -> Floats:
        return np.copysign(np.maximum(np.abs(own), _FIRST_ORDER / _USUAL * (np.abs(own) - common)), own)

    return Change(change.mesh, stressed(change.at_points), stressed(change.at_midpoints))


def _discounted(change: Change) -> Change:
    """In a solid the change arises mostly between the corners, and that part falls fast in round cells."""
    brought = change.at_points[edges_of(change.mesh).ends].mean(axis=0)
    within = _WITHIN_TETRAHEDRA / _USUAL * (change.at_midpoints - brought)
    return Change(change.mesh, change.at_points, brought + within)
