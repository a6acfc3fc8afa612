"""Vectors in three dimensions as tuples, which compiled code keeps in registers."""

from math import sqrt

from meshdepth.arrays import Floats
from meshdepth.runtime.jit import Index, inline

Vector = tuple[float, float, float]


@inline
def row(points: Floats, index: Index) -> Vector:
    """A row of one to three columns, filled up with zeros."""
    columns = points.shape[1]
    return (
        points[index, 0],
        points[index, 1] if columns > 1 else 0.0,
        points[index, 2] if columns > 2 else 0.0,
    )


@inline
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def scaled(a: Vector, factor: float) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inline
def along(start: Vector, direction: Vector, amount: float) -> Vector:
    """start + amount · direction."""
    return (
        start[0] + amount * direction[0],
        start[1] + amount * direction[1],
        start[2] + amount * direction[2],
    )


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def norm(a: Vector) -> float:
    return sqrt(dot(a, a))
