"""Where functions of one variable fall through zero, many at a time."""

from collections.abc import Callable

import numpy as np

from meshdepth.arrays import Floats, Indices

_MOST_STEPS = 80


def last_above_zero(
    excess: Callable[[Indices, Floats], Floats], ends: Floats, at_ends: Floats, tolerance: Floats | float
) -> Floats:
    """For each function, the place between its two ends where it is within the tolerance of zero.

    ``excess(which, places)`` evaluates some of them. Each is at least 0 at ``ends[0]`` and below it at
    ``ends[1]``. Where one jumps over zero, the place is just before the jump. The method is Illinois.
    """
    (inner, outer), (high, low) = np.array(ends, float), np.array(at_ends, float)
    tolerance, last_side = np.broadcast_to(tolerance, high.shape), np.zeros(len(high))
    which = np.flatnonzero(high > tolerance)
    for step in range(_MOST_STEPS):
        which = which[np.abs(outer - inner)[which] > 1e-11 * np.abs(outer + inner)[which]]
        if len(which) == 0:
            break
        with np.errstate(invalid="ignore"):
            shares = high[which] / (high[which] - low[which])
        # Halving is the sure way to an infinite value or a jump.
        shares = np.where((shares > 0) & (shares < 1) & (step < 8 or step % 2 == 0), shares, 0.5)
        places = inner[which] + shares * (outer - inner)[which]
        found = excess(which, places)
        is_inner = found >= -tolerance[which]
        up, down = which[is_inner], which[~is_inner]
        inner[up], high[up] = places[is_inner], found[is_inner]
        outer[down], low[down] = places[~is_inner], found[~is_inner]
        low[up[last_side[up] > 0]] /= 2
        high[down[last_side[down] < 0]] /= 2
        last_side[up], last_side[down] = 1, -1
        which = which[np.abs(found) > tolerance[which]]
    return inner
