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

from meshdepth.arrays import Floats, Mask
from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, row
from meshdepth.runtime.jit import Index, inline, kernel
from meshdepth.runtime.threads import in_ranges
from meshdepth.solvers.marching.stars import Indices, Star, is_obtuse, running_starts

# Longer strips cost more time and memory than the re-insertions that they save.
_LONGEST_STRIP = 24
# A step through a strip is one trapezoid, so the cost there must be nearly linear, and hide no wall.
_GREATEST_SAG = 0.003
_GREATEST_RATIO = 2.0


class Strips(NamedTuple):
    """One strip per obtuse corner. Only its vertices are kept, and each use lays it flat again."""

    corners: Indices  # (s, 3): x, and the left and right ends of the opposite edge
    starts: Indices
    apexes: Indices  # Strip i takes in ``apexes[starts[i]:starts[i + 1]]``, or none if the walk gave up.


class Virtual(NamedTuple):
    """The strips as a march uses them. Vertex v is in the strips ``members[starts[v]:starts[v + 1]]``."""

    strips: Strips
    starts: Indices
    members: Indices
    usable: Mask


class Side(NamedTuple):
    """One end of the edge that a walk has reached, with x at the origin."""

    vertex: np.uint32
    flat: Vector
    limit: Vector  # On this side, x sees the strip up to this ray.
    first: Vector  # the side of the obtuse corner


class Crossing(NamedTuple):
    """A step of a walk, into the triangle with a new apex."""

    flat: Vector  # where the apex lands
    # The share next to each end, of its edge to the apex, that x cannot see. An inner edge has 1.
    hidden_left: float
    hidden_right: float
    left: Side
    right: Side
    is_last: bool


def unfold(points: Floats, star: Star, obtuse: Mask) -> Strips:
    """Walk from these rows of a star of triangles."""
    rows = np.flatnonzero(obtuse).astype(np.uint32)
    tips = np.searchsorted(star.starts, rows, "right") - 1
    corners = np.column_stack([tips.astype(np.uint32), star.rows[rows, :2]])

    # The first round only counts, so that the second can fill a table of the right size.
    counts = np.zeros(len(corners), np.uint32)
    for _ in range(2):
        starts = running_starts(counts)
        strips = Strips(corners, starts, np.empty(starts[-1], np.uint32))
        in_ranges(partial(_walk, points, star, strips, counts), len(corners))
    return strips


def memberships(strips: Strips, vertex_count: int) -> tuple[Indices, Indices]:
    """The ``starts`` and ``members`` of `Virtual`."""
    lengths = np.diff(strips.starts)
    split = np.flatnonzero(lengths).astype(np.uint32)
    keys = np.concatenate([strips.apexes, strips.corners[split].ravel()], dtype=np.int64)
    starts = running_starts(np.bincount(keys, minlength=vertex_count))
    keys <<= 32
    keys[: len(strips.apexes)] |= np.repeat(split, lengths[split])
    keys[len(strips.apexes) :] |= np.repeat(split, 3)
    keys.sort()
    return starts, keys.astype(np.uint32)


def usable_strips(points: Floats, strips: Strips, costs: Floats, order: Indices) -> Mask:
    """Which strips hold for these costs of the mesh's points, which are nan at a jump."""
    usable = np.zeros(len(strips.corners), bool)
    in_ranges(partial(_vet, points, strips, costs, order, usable), len(usable))
    return usable


@inline
def first_sides(points: Floats, strips: Strips, strip: Index) -> tuple[Side, Side]:
    """The start of a walk. The strip will lie in the plane of this first triangle."""
    x, left, right = strips.corners[strip, 0], strips.corners[strip, 1], strips.corners[strip, 2]
    to_left, to_right = _between(points, x, left), _between(points, x, right)
    return Side(left, to_left, to_left, to_left), Side(right, to_right, to_right, to_right)


@inline
def cross_to(points: Floats, left: Side, right: Side, apex: np.uint32) -> Crossing:
    """Lay the next triangle flat, and choose the edge by which to leave it."""
    normal, edge = cross(left.first, right.first), _between(points, left.vertex, right.vertex)
    flat = _lay_flat(_between(points, left.vertex, apex), edge, left.flat, right.flat, normal)
    past_left, past_right = _turn(left.limit, flat, normal), _turn(flat, right.limit, normal)
    too_left, too_right = is_obtuse(flat, right.first), is_obtuse(flat, left.first)
    if too_left and too_right:  # beside x, or behind it
        too_left, too_right = past_left < past_right, past_left >= past_right

    hidden_left = 1.0 if too_right else _hidden_share(_turn(left.limit, left.flat, normal), past_left)
    hidden_right = 1.0 if too_left else _hidden_share(_turn(right.flat, right.limit, normal), past_right)
    if too_left:
        left = Side(apex, flat, flat if past_left > 0 else left.limit, left.first)
    if too_right:
        right = Side(apex, flat, flat if past_right > 0 else right.limit, right.first)
    return Crossing(flat, hidden_left, hidden_right, left, right, not (too_left or too_right))


@inline
def _between(points: Floats, start: Index, end: Index) -> Vector:
    return minus(row(points, end), row(points, start))


@kernel
def _walk(points: Floats, star: Star, strips: Strips, counts: Indices, start: int, stop: int) -> None:
    for strip in range(start, stop):
        x = behind = strips.corners[strip, 0]
        left, right = first_sides(points, strips, strip)
        for step in range(_LONGEST_STRIP):
            apex = _across(star, left.vertex, right.vertex, behind)
            crossing = cross_to(points, left, right, apex)
            if (apex == behind) | (apex == x) | np.isnan(crossing.flat[0]):  # nan: a triangle without area
                break
            if strips.starts[strip] + step < strips.starts[strip + 1]:
                strips.apexes[strips.starts[strip] + step] = apex
            if crossing.is_last:
                counts[strip] = step + 1
                break
            behind = left.vertex if crossing.left.vertex == apex else right.vertex
            left, right = crossing.left, crossing.right


@kernel
def _vet(
    points: Floats, strips: Strips, costs: Floats, order: Indices, usable: Mask, start: int, stop: int
) -> None:
    """Follow the ray from x to the end of each strip, and compare the cost on it with a straight line."""
    for strip in range(start, stop):
        first, end = strips.starts[strip], strips.starts[strip + 1]
        if first == end:
            continue
        cost, ray, sound = costs[order[strips.corners[strip, 0]]], (0.0, 0.0, 0.0), True
        rise = costs[order[strips.apexes[end - 1]]] - cost
        for knows_ray in False, True:
            left, right = first_sides(points, strips, strip)
            normal, is_level = cross(left.flat, right.flat), rise == 0
            for slot in range(first, end):
                at_left, at_right = costs[order[left.vertex]], costs[order[right.vertex]]
                is_level &= at_left == cost == at_right
                if knows_ray:
                    to_left, to_right = _turn(left.flat, ray, normal), _turn(ray, right.flat, normal)
                    share = min(max(to_left / (to_left + to_right), 0.0), 1.0)
                    progress = dot(along(left.flat, minus(right.flat, left.flat), share), ray) / dot(ray, ray)
                    sag = at_left + share * (at_right - at_left) - (cost + progress * rise)
                    sound &= abs(sag) <= _GREATEST_SAG * cost
                    sound &= max(cost, at_left, at_right) <= _GREATEST_RATIO * min(cost, at_left, at_right)
                crossing = cross_to(points, left, right, strips.apexes[slot])
                left, right, ray = crossing.left, crossing.right, ray if knows_ray else crossing.flat
            if is_level:
                break
        usable[strip] = sound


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
