"""Model problems whose depth is known in closed form."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erf

from meshdepth.arrays import Floats
from meshdepth.mesh.core import Mesh
from meshdepth.meshing import shapes

_SIGMA = 0.4
_OVERHANG = 0.1  # the default of the shape
_ON_AXIS, _ON_SPHERE = 1 / (4 + 4 * _OVERHANG), 1 / (8 * np.pi)


class Case(NamedTuple):
    shape: Callable[..., Mesh]
    dimension: int
    coarsest_size: float
    exact: Callable[[Floats], Floats]
    density: Any = 1.0


def _radius(points: Floats) -> Floats:
    return np.linalg.norm(points, axis=1)


def _in_unit_cube(points: Floats) -> Floats:
    return np.minimum(points, 1 - points).min(axis=1)


def _in_unit_ball(points: Floats) -> Floats:
    return 1 - _radius(points)


def _in_annulus(points: Floats) -> Floats:
    return 0.25 - np.abs(_radius(points) - 0.75)


def _in_l_shape(points: Floats) -> Floats:
    to_missing_quarter = _radius(np.maximum(0.5 - points, 0))
    return np.minimum(_in_unit_cube(points), to_missing_quarter)


def _on_hemisphere(points: Floats) -> Floats:
    return np.arctan2(points[:, 2], _radius(points[:, :2]))


def _gaussian_density(points: Floats) -> Floats:
    return np.exp(-(_radius(points) ** 2) / (2 * _SIGMA**2)) / (2 * np.pi * _SIGMA**2)


def _gaussian_depth(points: Floats) -> Floats:
    width = np.sqrt(2) * _SIGMA
    return (erf(1 / width) - erf(_radius(points) / width)) / (2 * np.sqrt(np.pi) * width)


def _curved_rays_depth(points: Floats) -> Floats:
    return (1 - _radius(points) ** 2) * np.exp(points[:, 0] / 2)


def _curved_rays_density(points: Floats) -> Floats:
    x, y = points.T
    return np.exp(x / 2) * np.hypot((1 - x**2 - y**2) / 2 - 2 * x, 2 * y)


def _sphere_with_axis_depth(points: Floats) -> Floats:
    from_axis, height = _radius(points[:, :2]), np.abs(points[:, 2])
    on_axis = _ON_AXIS * (1 + _OVERHANG - height)
    on_sphere = _ON_AXIS * _OVERHANG + _ON_SPHERE * np.arctan2(from_axis, height)
    return np.where(from_axis < 1e-9, on_axis, on_sphere)


CASES = {
    "interval": Case(shapes.interval, 1, 0.05, _in_unit_cube),
    "square": Case(shapes.rectangle, 2, 0.05, _in_unit_cube),
    "disk": Case(shapes.disk, 2, 0.08, _in_unit_ball),
    "gaussian_disk": Case(shapes.disk, 2, 0.08, _gaussian_depth, _gaussian_density),
    "curved_rays": Case(shapes.disk, 2, 0.08, _curved_rays_depth, _curved_rays_density),
    "annulus": Case(shapes.annulus, 2, 0.08, _in_annulus),
    "l_shape": Case(shapes.polygon, 2, 0.05, _in_l_shape),
    "hemisphere": Case(shapes.hemisphere, 2, 0.12, _on_hemisphere),
    "ball": Case(shapes.ball, 3, 0.2, _in_unit_ball),
    "sphere_with_axis": Case(
        shapes.sphere_with_axis, 2, 0.16, _sphere_with_axis_depth, {"axis": _ON_AXIS, "sphere": _ON_SPHERE}
    ),
}
