"""Split obtuse angles by unfolding triangles (Sethian and Vladimirsky, PNAS 97, 2000).

At an obtuse corner x, a front can reach x before it has passed both ends of the opposite edge, which
breaks the order of the march. So walk across that edge, laying each triangle flat beside the last,
until a vertex lies within 90° of both sides of the corner. The outer edges of this *strip* each subtend
an acute angle at x, and each makes a *virtual triangle* with it.
"""

from functools import partial
from math import sqrt
from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Floats, Mask, frozen
from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, row
from meshdepth.runtime.jit import Index, inline, kernel
from meshdepth.runtime.threads import in_ranges
from meshdepth.solvers.marching.stars import Indices, Star, build_star, running_starts

# Longer strips cost more time and memory than the re-insertions that they save.
_LONGEST_STRIP = 16
# An angle counts as obtuse below a cosine of -1e-6, so that rounding does not decide on right angles.
_COSINE_SQUARED = 1e-12
# A step through a strip is one trapezoid, so the cost there must be nearly linear, and hide no wall.
_GREATEST_SAG = 0.003
_GREATEST_RATIO = 2.0


class Strips(NamedTuple):
    """One strip per obtuse corner, with the virtual triangles ``starts[i]:starts[i + 1]``, if any."""

    corners: Indices  # (s, 3): x, and the left and right ends of the opposite edge
    starts: Indices
    vertices: Indices  # (m, 3): x, and the near and far ends of an outer edge
    # (m, 7): the unfolded near and far ends as seen from x, and the share of the edge that x cannot see
    geometry: Floats


class Virtual(NamedTuple):
    """The virtual triangles as a march uses them. Vertex v is in ``members[starts[v]:starts[v + 1]]``."""

    starts: Indices
    members: Indices
    vertices: Indices
    geometry: Floats
    usable: Mask


def unfold(points: Floats, star: Star) -> Strips:
    """Walk from every obtuse corner in a star of triangles."""
    obtuse = np.empty(len(star.rows), bool)
    in_ranges(lambda start, stop: _mark_obtuse(points, *star, start, stop, obtuse), len(points))
    rows = np.flatnonzero(obtuse).astype(np.uint32)
    tips = np.searchsorted(star.starts, rows, "right") - 1
    corners = np.column_stack([tips.astype(np.uint32), star.rows[rows, :2]])

    # The first round only counts, so that the second can fill tables of the right size.
    counts = np.zeros(len(corners), np.uint32)
    for _ in range(2):
        starts = running_starts(counts)
        strips = Strips(corners, starts, np.empty((starts[-1], 3), np.uint32), np.empty((starts[-1], 7)))
        in_ranges(partial(_walk, points, star, strips, counts), len(corners))
    return strips


def memberships(strips: Strips, vertex_count: int) -> tuple[Indices, Indices]:
    """The ``starts`` and ``members`` of `Virtual`."""
    star = build_star(frozen(strips.vertices.view(np.int32)), vertex_count)
    return star.starts, star.rows[:, -1] >> np.uint32(2)


def usable_triangles(points: Floats, strips: Strips, costs: Floats, order: Indices) -> tuple[Mask, Indices]:
    """Which virtual triangles hold for these costs (nan at a jump), and the corners that are left obtuse."""
    usable, split = np.zeros(len(strips.vertices), bool), np.zeros(len(strips.corners), bool)
    in_ranges(partial(_vet, points, strips, costs, order, usable, split), len(split))
    return usable, strips.corners[~split, 0]


@inline
def is_obtuse(a: Vector, b: Vector) -> bool:
    """Whether the angle between two vectors is clearly above 90°."""
    product = dot(a, b)
    return (product < 0) & (product * product > _COSINE_SQUARED * dot(a, a) * dot(b, b))


@inline
def unfolded_ends(geometry: Floats, triangle: Index) -> tuple[Vector, Vector]:
    """The near and far ends of a virtual triangle's edge, as seen from its corner."""
    near = geometry[triangle, 0], geometry[triangle, 1], geometry[triangle, 2]
    return near, (geometry[triangle, 3], geometry[triangle, 4], geometry[triangle, 5])


@inline
def _between(points: Floats, start: Index, end: Index) -> Vector:
    return minus(row(points, end), row(points, start))


@kernel
def _mark_obtuse(points: Floats, starts: Indices, rows: Indices, start: int, stop: int, obtuse: Mask) -> None:
    for vertex in range(start, stop):
        x = np.uint32(vertex)
        for i in range(starts[vertex], starts[vertex + 1]):
            obtuse[i] = is_obtuse(_between(points, x, rows[i, 0]), _between(points, x, rows[i, 1]))


@kernel
def _walk(points: Floats, star: Star, strips: Strips, counts: Indices, start: int, stop: int) -> None:
    for strip in range(start, stop):
        x, left, right = strips.corners[strip, 0], strips.corners[strip, 1], strips.corners[strip, 2]
        # The strip lies in the plane of the first triangle, with x at the origin.
        left_side, right_side = _between(points, x, left), _between(points, x, right)
        normal = cross(left_side, right_side)
        flat_left, flat_right = left_side, right_side
        left_limit, right_limit = left_side, right_side  # x sees the strip between these rays
        behind, slot = x, np.int64(strips.starts[strip])

        for step in range(_LONGEST_STRIP):
            apex = _across(star, left, right, behind)
            flat = _lay_flat(
                _between(points, left, apex), _between(points, left, right), flat_left, flat_right, normal
            )
            past_left, past_right = _turn(left_limit, flat, normal), _turn(flat, right_limit, normal)
            if (apex == behind) | (apex == x) | np.isnan(past_left):  # nan: a triangle without area
                break
            too_left, too_right = is_obtuse(flat, right_side), is_obtuse(flat, left_side)
            if too_left and too_right:  # beside x, or behind it
                too_left, too_right = past_left < past_right, past_left >= past_right

            if not too_right:
                hidden = _hidden_share(_turn(left_limit, flat_left, normal), past_left)
                slot = _record(strips, strip, slot, left, apex, flat_left, flat, hidden)
                left_limit = flat if past_left > 0 else left_limit
            if not too_left:
                hidden = _hidden_share(_turn(flat_right, right_limit, normal), past_right)
                slot = _record(strips, strip, slot, right, apex, flat_right, flat, hidden)
                right_limit = flat if past_right > 0 else right_limit

            if too_left:
                behind, left, flat_left = left, apex, flat
            elif too_right:
                behind, right, flat_right = right, apex, flat
            else:
                counts[strip] = step + 2
                break


@kernel
def _vet(
    points: Floats,
    strips: Strips,
    costs: Floats,
    order: Indices,
    usable: Mask,
    split: Mask,
    start: int,
    stop: int,
) -> None:
    """Follow the ray from x to the end of each strip, and compare the cost on it with a straight line."""
    for strip in range(start, stop):
        first, end = np.int64(strips.starts[strip]), np.int64(strips.starts[strip + 1])
        if first == end:
            continue
        x, left, right = strips.corners[strip, 0], strips.corners[strip, 1], strips.corners[strip, 2]
        flat_left, flat_right = _between(points, x, left), _between(points, x, right)
        normal, ray = cross(flat_left, flat_right), unfolded_ends(strips.geometry, end - 1)[1]
        cost, rise = costs[order[x]], costs[order[strips.vertices[end - 1, 2]]] - costs[order[x]]

        sound = True
        for triangle in range(first, end - 1):
            to_left, to_right = _turn(flat_left, ray, normal), _turn(ray, flat_right, normal)
            share = min(max(to_left / (to_left + to_right), 0.0), 1.0)
            progress = dot(along(flat_left, minus(flat_right, flat_left), share), ray) / dot(ray, ray)
            at_left, at_right = costs[order[left]], costs[order[right]]
            sag = at_left + share * (at_right - at_left) - (cost + progress * rise)
            sound &= abs(sag) <= _GREATEST_SAG * cost
            sound &= max(cost, at_left, at_right) <= _GREATEST_RATIO * min(cost, at_left, at_right)
            if strips.vertices[triangle, 1] == left:
                left, flat_left = strips.vertices[triangle, 2], unfolded_ends(strips.geometry, triangle)[1]
            else:
                right, flat_right = strips.vertices[triangle, 2], unfolded_ends(strips.geometry, triangle)[1]
        split[strip] = sound
        for triangle in range(first, end):
            usable[triangle] = sound and strips.geometry[triangle, 6] < 1


@inline
def _across(star: Star, a: np.uint32, b: np.uint32, behind: np.uint32) -> np.uint32:
    """The third vertex of the other triangle on the edge ab, or ``behind`` if there is not exactly one."""
    starts, rows = star
    if starts[a + 1] - starts[a] > starts[b + 1] - starts[b]:
        a, b = b, a
    apex, found = behind, 0
    for i in range(starts[a], starts[a + 1]):
        third = np.uint32(rows[i, 0] ^ rows[i, 1] ^ b)
        if (rows[i, 0] == b or rows[i, 1] == b) and third != behind:
            apex, found = third, found + 1
    return apex if found == 1 else behind


@inline
def _lay_flat(to_apex: Vector, edge: Vector, flat_left: Vector, flat_right: Vector, normal: Vector) -> Vector:
    """Where a triangle's apex lands, away from x, when its edge lies from flat_left to flat_right."""
    share = dot(to_apex, edge) / dot(edge, edge)
    altitude = along(to_apex, edge, -share)
    flat_edge = minus(flat_right, flat_left)
    outward = cross(flat_edge, normal)
    return along(
        along(flat_left, flat_edge, share), outward, sqrt(dot(altitude, altitude) / dot(outward, outward))
    )


@inline
def _turn(start: Vector, end: Vector, normal: Vector) -> float:
    """Positive if ``end`` lies to the right of ``start``."""
    return dot(cross(start, end), normal)


@inline
def _hidden_share(near_past: float, far_past: float) -> float:
    """The share of an edge that lies outside a limiting ray, from how far each end is past that ray."""
    if far_past <= 0:
        return 1.0
    return near_past / (near_past - far_past) if near_past < 0 else 0.0


@inline
def _record(
    strips: Strips,
    strip: int,
    slot: np.int64,
    near: np.uint32,
    far: np.uint32,
    flat_near: Vector,
    flat_far: Vector,
    hidden: float,
) -> np.int64:
    """Write a virtual triangle if the strip has room for it, and give the next slot."""
    if slot < strips.starts[strip + 1]:
        vertices, geometry = strips.vertices, strips.geometry
        vertices[slot, 0], vertices[slot, 1], vertices[slot, 2] = strips.corners[strip, 0], near, far
        geometry[slot, 0], geometry[slot, 1], geometry[slot, 2] = flat_near
        geometry[slot, 3], geometry[slot, 4], geometry[slot, 5] = flat_far
        geometry[slot, 6] = hidden
    return slot + 1
