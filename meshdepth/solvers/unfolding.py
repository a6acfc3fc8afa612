"""Split obtuse angles by unfolding triangles (Sethian and Vladimirsky, PNAS 97, 2000).

At an obtuse corner x, a front can reach x before it has passed both ends of the opposite edge, which
breaks the order of the march. So walk across that edge, laying each triangle flat beside the last,
until a vertex lies within 90° of both sides of the corner. The outer edges of the strip each subtend
an acute angle at x, and each makes a *virtual triangle* with it.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, row, scaled
from meshdepth.runtime.jit import inline, kernel
from meshdepth.runtime.threads import in_ranges
from meshdepth.solvers.stars import Indices, Star, running_starts

_LONGEST_WALK = 64
# An angle counts as obtuse below a cosine of -1e-6, so that rounding does not decide on right angles.
_COSINE_SQUARED = 1e-12


class Unfolding(NamedTuple):
    """Virtual triangles. Those that vertex v belongs to are ``members[starts[v]:starts[v + 1]]``."""

    starts: Indices
    members: Indices
    vertices: Indices  # (m, 3): the obtuse corner x, and the near and far ends of the edge
    # (m, 7): the unfolded near and far ends as seen from x, and the share of the edge that x cannot see
    geometry: NDArray[np.float64]


def obtuse_rows(points: NDArray[np.float64], star: Star) -> NDArray[np.int64]:
    """The rows of a star of triangles that stand for an obtuse corner."""
    obtuse = np.empty(len(star.rows), bool)
    in_ranges(lambda start, stop: _mark_obtuse(points, *star, start, stop, obtuse), len(points))
    return np.flatnonzero(obtuse)


def unfold(
    points: NDArray[np.float64], star: Star, rows: NDArray[np.int64], blocked: NDArray[np.bool_]
) -> tuple[Unfolding, Indices]:
    """Split the corners in these rows without touching a blocked vertex. Also gives the corners left whole."""
    corners = (np.searchsorted(star.starts, rows.astype(np.uint32), "right") - 1).astype(np.uint32)
    counts, vertices, geometry = np.zeros(len(rows), np.int64), np.empty((0, 3), np.uint32), np.empty((0, 7))

    def walk(start: int, stop: int) -> None:
        share = slice(start, stop)
        first = counts[:start].sum() if len(vertices) else 0
        tables = vertices[first:], geometry[first:]
        _walk_all(points, *star, blocked, corners[share], rows[share], counts[share], *tables)

    if len(rows):
        in_ranges(walk, len(rows))  # With empty tables it only counts.
        vertices, geometry = np.empty((counts.sum(), 3), np.uint32), np.empty((counts.sum(), 7))
        in_ranges(walk, len(rows))
    members = (np.argsort(vertices.ravel(), kind="stable") // 3).astype(np.uint32)
    starts = running_starts(np.bincount(vertices.ravel(), minlength=len(points)))
    return Unfolding(starts, members, vertices, geometry), corners[counts == 0]


@inline
def is_obtuse(a: Vector, b: Vector) -> bool:
    """Whether the angle between two vectors is clearly above 90°."""
    product = dot(a, b)
    return product < 0 and product * product > _COSINE_SQUARED * dot(a, a) * dot(b, b)


@kernel
def _mark_obtuse(
    points: NDArray[np.float64], starts: Indices, rows: Indices, start: int, stop: int, obtuse: NDArray[np.bool_]
) -> None:
    for vertex in range(start, stop):
        x = row(points, vertex)
        for i in range(starts[vertex], starts[vertex + 1]):
            obtuse[i] = is_obtuse(minus(row(points, rows[i, 0]), x), minus(row(points, rows[i, 1]), x))


@kernel
def _walk_all(
    points: NDArray[np.float64],
    starts: Indices,
    rows: Indices,
    blocked: NDArray[np.bool_],
    corners: Indices,
    corner_rows: NDArray[np.int64],
    counts: NDArray[np.int64],
    vertices: Indices,
    geometry: NDArray[np.float64],
) -> None:
    writing, written = len(vertices) > 0, 0
    for walk in range(len(corners)):
        x, left, right = corners[walk], rows[corner_rows[walk], 0], rows[corner_rows[walk], 1]
        if blocked[x] or blocked[left] or blocked[right] or (writing and counts[walk] == 0):
            continue
        # The strip lies in the plane of the first triangle, with x at the origin.
        left_side, right_side = minus(row(points, left), row(points, x)), minus(row(points, right), row(points, x))
        normal = cross(left_side, right_side)
        flat_left, flat_right = left_side, right_side
        left_limit, right_limit = left_side, right_side  # x sees the strip between these rays
        behind, found = x, 0

        for _ in range(_LONGEST_WALK):
            apex = _across(starts, rows, left, right, behind)
            if apex < 0 or apex == x or blocked[apex]:
                break
            to_apex, edge = minus(row(points, apex), row(points, left)), minus(row(points, right), row(points, left))
            flat_apex = _lay_flat(to_apex, edge, flat_left, flat_right, normal)
            too_left, too_right = is_obtuse(flat_apex, right_side), is_obtuse(flat_apex, left_side)
            past_left = dot(cross(left_limit, flat_apex), normal)
            past_right = dot(cross(flat_apex, right_limit), normal)
            if too_left and too_right:  # Beside or behind x: the side of the middle ray decides.
                too_left = past_left < past_right
                too_right = not too_left
            if not past_left + past_right < np.inf:  # A triangle without area has no plane.
                break

            if not too_right and past_left > 0:
                if writing:
                    hidden = _hidden_share(dot(cross(left_limit, flat_left), normal), past_left)
                    _write(vertices, geometry, written + found, x, left, apex, flat_left, flat_apex, hidden)
                left_limit, found = flat_apex, found + 1
            if not too_left and past_right > 0:
                if writing:
                    hidden = _hidden_share(dot(cross(flat_right, right_limit), normal), past_right)
                    _write(vertices, geometry, written + found, x, right, apex, flat_right, flat_apex, hidden)
                right_limit, found = flat_apex, found + 1

            if too_left:
                behind, left, flat_left = left, np.uint32(apex), flat_apex
            elif too_right:
                behind, right, flat_right = right, np.uint32(apex), flat_apex
            else:
                counts[walk] = found
                written += found
                break


@inline
def _across(starts: Indices, rows: Indices, a: np.uint32, b: np.uint32, behind: np.uint32) -> int:
    """The third vertex of the other triangle on the edge ab, or -1 if there is not exactly one."""
    if starts[a + 1] - starts[a] > starts[b + 1] - starts[b]:
        a, b = b, a
    apex, found = -1, 0
    for i in range(starts[a], starts[a + 1]):
        if rows[i, 0] == b or rows[i, 1] == b:
            third = np.int64(rows[i, 0] ^ rows[i, 1] ^ b)
            if third != behind:
                apex, found = third, found + 1
    return apex if found == 1 else -1


@inline
def _lay_flat(to_apex: Vector, edge: Vector, flat_left: Vector, flat_right: Vector, normal: Vector) -> Vector:
    """Where a triangle's apex lands when its edge lies from flat_left to flat_right and it faces away from x."""
    share = dot(to_apex, edge) / dot(edge, edge)
    altitude = along(to_apex, edge, -share)
    flat_edge = minus(flat_right, flat_left)
    outward = cross(flat_edge, normal)
    height = scaled(outward, sqrt(dot(altitude, altitude) / dot(outward, outward)))
    return along(along(flat_left, flat_edge, share), height, 1.0)


@inline
def _hidden_share(near_past: float, far_past: float) -> float:
    """The share of an edge that lies outside a limiting ray, from how far each end is past that ray."""
    return near_past / (near_past - far_past) if near_past < 0 else 0.0


@inline
def _write(
    vertices: Indices,
    geometry: NDArray[np.float64],
    index: int,
    x: np.uint32,
    near: np.uint32,
    far: int,
    flat_near: Vector,
    flat_far: Vector,
    hidden: float,
) -> None:
    vertices[index, 0], vertices[index, 1], vertices[index, 2] = x, near, far
    geometry[index, 0], geometry[index, 1], geometry[index, 2] = flat_near
    geometry[index, 3], geometry[index, 4], geometry[index, 5] = flat_far
    geometry[index, 6] = hidden
