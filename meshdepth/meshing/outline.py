"""Checks on the outline and holes of a polygon. gmsh may hang on edges that cross."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike

from meshdepth.arrays import Floats, as_floats
from meshdepth.errors import MeshError
from meshdepth.text import point_text


def checked_rings(outline: ArrayLike, holes: Sequence[ArrayLike]) -> list[Floats]:
    """The outline and then the holes, all counterclockwise, none touching itself or another."""
    names = ["The outline", *(f"Hole {number}" for number in range(1, len(holes) + 1))]
    rings = [_checked_ring(ring, name) for ring, name in zip([outline, *holes], names, strict=True)]
    _check_no_contact(rings)
    whole, *cutouts = map(shapely.Polygon, rings)
    for name, hole in zip(names[1:], rings[1:], strict=True):
        in_other = shapely.contains_xy(cutouts, *hole[0]).any()
        if in_other or not shapely.contains_xy(whole, *hole[0]):
            where = "inside another hole" if in_other else "outside the outline"
            raise MeshError(f"{name} lies {where}. Move it or leave it out.")
    return rings


def measures_of(rings: list[Floats]) -> dict[int, float]:
    """The length of the rings, and the area between them."""
    polygon = shapely.Polygon(rings[0], rings[1:])
    return {1: polygon.length, 2: polygon.area}


def _checked_ring(corners: ArrayLike, name: str) -> Floats:
    ring = as_floats(corners, f"{name}'s corners", MeshError)
    if ring.ndim != 2 or ring.shape[1] != 2 or not np.isfinite(ring).all():
        raise MeshError(
            f"{name} has shape {ring.shape} or is not finite. Give one row of finite x and y per corner, "
            "and the holes as a list of such arrays."
        )
    # A closing corner that repeats the first, perhaps up to rounding, is common.
    steps = np.linalg.norm(np.roll(ring, -1, axis=0) - ring, axis=1)
    ring = ring[steps > 1e-9 * steps.sum()]
    if len(ring) < 3 or shapely.Polygon(ring).area == 0:
        raise MeshError(f"{name} encloses no area. Give three or more corners, in order around it.")
    return ring if shapely.LinearRing(ring).is_ccw else ring[::-1]


def _check_no_contact(rings: list[Floats]) -> None:
    starts = np.concatenate(rings)
    numbers = np.split(np.arange(len(starts)), np.cumsum([len(ring) for ring in rings[:-1]]))
    following = np.concatenate([np.roll(own, -1) for own in numbers])
    ends = np.stack([starts, starts[following]], axis=1)
    edges = shapely.linestrings(ends)
    one, other = shapely.STRtree(edges).query(edges, "intersects")
    if len(clashes := one[(one != other) & (following[one] != other) & (following[other] != one)]):
        start, end = map(point_text, ends[clashes[0]])
        raise MeshError(
            f"The edge from {start} to {end} crosses or touches another. Give the corners "
            "in order around the polygon, and keep each hole clear of the outline and the other holes."
        )
