"""Orders of convergence, and errors estimated from successive levels by Richardson's method."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from meshdepth.arrays import Floats
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.locate import locate

# An error below this share of the largest depth is rounding, and has no order.
ROUNDING = 1e-11
# Below this order, a study shows no convergence to speak of.
STALLED = 0.3
# An estimate of the error assumes an order in this range, since noise can suggest any.
# The maximum lies at a kink, where the coarse points miss the worst of it and so suggest too high an order.
_CREDIBLE_ORDERS = {"l1": (1.0, 2.5), "l2": (1.0, 2.5), "max": (1.0, 1.5)}


class Solution(NamedTuple):
    """What an estimate needs of a field."""

    mesh: Mesh
    values: Floats
    gradient: Floats
    boundary: np.ndarray


def change(coarse: Solution, fine: Solution) -> Floats:
    """The fine depth less the coarse one, at the coarse points; nan where either is unknown.

    Linear interpolation would err by as much as second-order marching does, so the gradient is used.
    """
    mesh, usable = fine.mesh, np.isfinite(coarse.values)
    points = coarse.mesh.points[usable]
    location = locate(mesh, points)
    corners, weights = location.corners, location.weights
    values = np.where(np.isfinite(fine.values), fine.values, np.nan)[corners]
    gradients = np.nan_to_num(fine.gradient)[corners]

    planes = values + np.einsum("qcd,qcd->qc", gradients, points[:, None] - mesh.points[corners])
    linear = (weights * values).sum(axis=1)
    quadratic = (linear + (weights * planes).sum(axis=1)) / 2
    # Where fronts meet, the depth is the least of their tangent planes; at a valley, the greatest.
    creased = np.clip(linear, planes.min(axis=1), planes.max(axis=1))
    spread = np.linalg.norm(gradients - gradients.mean(axis=1, keepdims=True), axis=2).max(axis=1)
    is_creased = spread > 0.3 * np.linalg.norm(gradients, axis=2).max(axis=1)
    # The gradient also turns quickly at a smooth summit. The coarse depth tells the two apart.
    is_creased &= np.abs(creased - coarse.values[usable]) < np.abs(quadratic - coarse.values[usable])
    interpolated = np.where(is_creased, creased, quadratic)
    interpolated = np.where(fine.boundary[corners].any(axis=1), linear, interpolated)

    difference = np.full(len(usable), np.nan)
    difference[usable] = np.where(location.found, interpolated, np.nan) - coarse.values[usable]
    difference[coarse.boundary] = 0.0
    return difference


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
