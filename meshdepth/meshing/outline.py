"""Checks on the outline and holes of a polygon. gmsh may hang on edges that cross."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.arrays import Floats, as_floats
from meshdepth.errors import MeshError

Ring = Floats


def checked_rings(outline: ArrayLike, holes: Sequence[ArrayLike]) -> list[Ring]:
    """The outline and then the holes, all counterclockwise, none touching itself or another."""
    names = ["The outline", *(f"Hole {number}" for number in range(1, len(holes) + 1))]
    rings = [_checked_ring(ring, name) for ring, name in zip([outline, *holes], names, strict=True)]
    _check_no_contact(rings)
    for name, hole in zip(names[1:], rings[1:], strict=True):
        in_other = any(_contains(other, hole[0]) for other in rings[1:] if other is not hole)
        if in_other or not _contains(rings[0], hole[0]):
            where = "inside another hole" if in_other else "outside the outline"
            raise MeshError(f"{name} lies {where}. Move it or leave it out.")
    return rings


def signed_area(ring: Ring) -> float:
    """The area inside a ring, positive if it runs counterclockwise."""
    return float(_turn(ring[0], ring, np.roll(ring, -1, axis=0)).sum() / 2)


def perimeter(ring: Ring) -> float:
    """The length of a ring."""
    return float(np.linalg.norm(np.roll(ring, -1, axis=0) - ring, axis=1).sum())


def _checked_ring(corners: ArrayLike, name: str) -> Ring:
    ring = as_floats(corners, f"{name}'s corners", MeshError)
    if ring.ndim != 2 or ring.shape[1] != 2 or not np.isfinite(ring).all():
        raise MeshError(
            f"{name} has shape {ring.shape} or is not finite. Give one row of finite x and y per corner, "
            "and the holes as a list of such arrays."
        )
    # A closing corner that repeats the first, perhaps up to rounding, is common.
    steps = np.linalg.norm(np.roll(ring, -1, axis=0) - ring, axis=1)
    ring = ring[steps > 1e-9 * steps.sum()]
    if len(ring) < 3 or signed_area(ring) == 0:
        raise MeshError(f"{name} encloses no area. Give three or more corners, in order around it.")
    return ring if signed_area(ring) > 0 else ring[::-1]


def _turn(a: Ring, b: Ring, c: Ring) -> Floats:
    """Twice the signed area of the triangles abc."""
    u, v = b - a, c - a
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def _check_no_contact(rings: list[Ring]) -> None:
    starts = np.concatenate(rings)
    first = np.cumsum([0, *map(len, rings)])
    following = np.concatenate(
        [at + np.roll(np.arange(len(ring)), -1) for at, ring in zip(first, rings, strict=False)]
    )
    ends = starts[following]
    lower, upper = np.minimum(starts, ends), np.maximum(starts, ends)
    order = np.argsort(lower[:, 0])
    reach = np.searchsorted(lower[order, 0], upper[order, 0], side="right")
    for rank, edge in enumerate(order):
        near = order[rank + 1 : reach[rank]]
        near = near[(lower[near, 1] <= upper[edge, 1]) & (upper[near, 1] >= lower[edge, 1])]
        near = near[(near != following[edge]) & (following[near] != edge)]
        a, b, c, d = starts[edge], ends[edge], starts[near], ends[near]
        if ((_turn(a, b, c) * _turn(a, b, d) <= 0) & (_turn(c, d, a) * _turn(c, d, b) <= 0)).any():
            raise MeshError(
                f"The edge from {a.tolist()} to {b.tolist()} crosses or touches another. Give the corners "
                "in order around the polygon, and keep each hole clear of the outline and the other holes."
            )


def _contains(ring: Ring, point: Ring) -> bool:
    """By the winding number."""
    rays = (ring - point) @ np.array([1, 1j])
    return bool(abs(np.angle(np.roll(rays, -1) / rays).sum()) > np.pi)
