"""Orders of convergence, and errors estimated from successive levels by Richardson's method.

The changes between levels come from `adaptive.change`, as for a tolerance. But a study's levels may have any
sizes and it must report their order, so here the order is fitted, where a tolerance assumes one.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

# An error below this share of the largest depth is rounding, and has no order.
ROUNDING = 1e-11
# Below this order, a study shows no convergence to speak of.
STALLED = 0.3
# An estimate of the error assumes an order in this range, since noise can suggest any.
# The maximum lies at a kink, where the coarse points miss the worst of it and so suggest too high an order.
_CREDIBLE_ORDERS = {"l1": (1.0, 2.5), "l2": (1.0, 2.5), "max": (1.0, 1.5), "anywhere": (1.0, 1.5)}


def slope(sizes: Sequence[float], errors: Sequence[float], floor: float) -> float | None:
    """The least-squares slope of log error against log size, if the errors are above ``floor``."""
    if len(sizes) < 2 or min(errors) <= floor or max(sizes) < 1.001 * min(sizes):
        return None
    return float(np.polyfit(np.log(sizes), np.log(errors), 1)[0])


def successive_slopes(sizes: Sequence[float], errors: Sequence[float], floor: float) -> list[float | None]:
    """The slope that leads to each level from the one before."""
    return [None, *(slope(*pair, floor) for pair in zip(pairwise(sizes), pairwise(errors), strict=True))]


def order_from_changes(sizes: Sequence[float], changes: Sequence[float], floor: float) -> float | None:
    """The order p at which the changes between successive levels fall like those of h^p."""
    if len(changes) < 2 or min(changes) <= floor or any(a < 1.001 * b for a, b in pairwise(sizes)):
        return None
    logs = np.log(np.divide(sizes, sizes[0]))

    def trend(order: float) -> float:
        steps = np.abs(np.diff(np.expm1((order or 1e-9) * logs)))
        return float(np.polyfit(logs[:-1], np.log(changes) - np.log(steps + 1e-300), 1)[0])

    return float(brentq(trend, -10, 10)) if trend(-10) * trend(10) < 0 else None


def errors_from_gaps(sizes: Sequence[float], gaps: Sequence[float], order: float, norm: str) -> list[float]:
    """The error of every level, if it is C h^order, from each other level's change to the finest."""
    order = float(np.clip(order, *_CREDIBLE_ORDERS[norm]))
    ratios = [min(sizes[-1] / size, 0.95) ** order for size in sizes[:-1]]
    errors = [gap / (1 - ratio) for gap, ratio in zip(gaps, ratios, strict=True)]
    return [*errors, errors[-1] * ratios[-1]]
