"""The shape of the mesh at each vertex, and directions measured along a creased surface.

A gradient lies in one triangle. Across a crease its dot product with an edge means little, so a sharp
vertex lays its triangles out flat and gives each edge its angle, like the arms of a signpost (Sharp,
Soliman and Crane, ACM Transactions on Graphics 38, 2019).
"""

from functools import partial
from math import atan2, cos, inf, nan, pi, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, Mask, in_3d
from meshdepth.mesh.core import Mesh, topology_of
from meshdepth.mesh.vectors import Vector, cross, dot, minus, norm, row
from meshdepth.runtime.jit import Index, inline, kernel
from meshdepth.runtime.threads import in_ranges
from meshdepth.solvers.marching.stars import Indices, Star

# The kinds of a vertex, as bits.
SPREADS = 1  # A front may fan out from it, as from an inner corner or a saddle.
SHARP = 2  # It has a signpost.
BLIND = 4  # Its gradient says nothing about some of its cells: at a joint, or where the cost jumps.
WALL = 8  # In a solid, paths may run along it.

_FLAT, _CREASED = 1e-6, 0.05  # sines of an edge's angle with a triangle at the same vertex
_WIDER = 1e-5  # radians by which an angle must exceed a flat one
_MOST_ARMS = 1000  # It keeps the tip of a cone from costing quadratic time.


class Signposts(NamedTuple):
    """The angles at the sharp vertices of a `Star` of triangles."""

    starts: Indices
    rows: Indices
    angles: Floats  # per row, of the edges to its two vertices
    turns: Floats  # per vertex, the whole angle around it; inf on the rim
    headings: Floats  # per vertex, the angle from which its path arrives


def no_signposts() -> Signposts:
    return Signposts(
        np.empty(0, np.uint32), np.empty((0, 3), np.uint32), np.empty((0, 2)), np.empty(0), np.empty(0)
    )


def survey_triangles(
    points: Floats, star: Star, on_rim: Mask, is_flat: bool, kinds: NDArray[np.uint8]
) -> Signposts:
    """Add to the kinds of the vertices what their triangles say, and put up the signposts."""
    # Pages that are never written cost no memory.
    signposts = Signposts(*star, np.empty((len(star.rows), 2)), np.empty(len(points)), np.empty(0))
    vertices = np.flatnonzero(on_rim) if is_flat else np.arange(len(points))
    in_ranges(partial(_survey, points, signposts, on_rim, kinds, vertices), len(vertices))
    return signposts if (kinds & SHARP).any() else no_signposts()


def on_inner_edges(mesh: Mesh) -> NDArray[np.int64]:
    """The points of a solid's skin that a path may bend around, with repeats."""
    topology, points = topology_of(mesh), in_3d(mesh.points)
    facets = topology.boundary_facets[3]
    a, b, c = points[facets.T]
    normals = np.cross(b - a, c - a)
    inward = np.sign(np.einsum("ij,ij->i", normals, points[topology.boundary_apexes[3]] - a))
    with np.errstate(all="ignore"):
        normals *= (inward / np.linalg.norm(normals, axis=1))[:, None]
    ends = np.sort(facets[:, [[1, 2], [0, 2], [0, 1]]].reshape(-1, 2), axis=1).astype(np.int64)
    keys = ends[:, 0] << 32 | ends[:, 1]
    order = np.argsort(keys)
    is_pair = keys[order[1:]] == keys[order[:-1]]
    one, other = order[:-1][is_pair], order[1:][is_pair]
    way = points[facets.ravel()[other]] - points[ends[one, 0]]
    is_convex = np.einsum("ij,ij->i", way, normals[one // 3]) >= -_FLAT * np.linalg.norm(way, axis=1)
    is_convex &= np.einsum("ij,ij->i", normals[one // 3], normals[other // 3]) > _FLAT - 1  # not a crack
    return ends[one[~is_convex]].ravel()


@inline
def cosine_toward(signposts: Signposts, vertex: Index, neighbor: Index) -> float:
    """The cosine of the angle between the gradient at a sharp vertex and its edge to a neighbor."""
    for i in range(signposts.starts[vertex], signposts.starts[vertex + 1]):
        for column in range(2):
            if signposts.rows[i, column] == neighbor:
                angle = abs(signposts.angles[i, column] - signposts.headings[vertex])
                return -cos(min(angle, signposts.turns[vertex] - angle, pi))
    return nan


@inline
def set_heading(signposts: Signposts, nodes: NDArray[np.void], vertex: Index) -> None:
    """Find the triangle that the path to a sharp vertex comes through, and its angle there."""
    here = nodes[vertex]
    back = -here.gx / here.cost, -here.gy / here.cost, -here.gz / here.cost
    best, rise, run, best_row = inf, nan, nan, signposts.starts[vertex]
    for i in range(signposts.starts[vertex], signposts.starts[vertex + 1]):
        one, two = nodes[signposts.rows[i, 0]], nodes[signposts.rows[i, 1]]
        left = one.x - here.x, one.y - here.y, one.z - here.z
        right = two.x - here.x, two.y - here.y, two.z - here.z
        normal = cross(left, right)
        past_left, past_right = dot(cross(left, back), normal), dot(cross(back, right), normal)
        misfit = dot(back, normal) ** 2 + min(past_left, 0.0) ** 2 / dot(left, left)
        misfit = (misfit + min(past_right, 0.0) ** 2 / dot(right, right)) / dot(normal, normal)
        is_behind = (
            max(past_left, past_right) < 0
            or dot(back, left) * norm(right) + dot(back, right) * norm(left) < 0
        )
        if misfit < best and not is_behind:
            best, rise, run, best_row = misfit, past_left / norm(normal), dot(back, left), i
    first, second = signposts.angles[best_row, 0], signposts.angles[best_row, 1]
    angle = min(max(atan2(rise, run), 0.0), abs(second - first))
    signposts.headings[vertex] = first + (angle if second > first else -angle)


@kernel
def _survey(
    points: Floats,
    signposts: Signposts,
    on_rim: Mask,
    kinds: NDArray[np.uint8],
    vertices: NDArray[np.int64],
    start: int,
    stop: int,
) -> None:
    for vertex in vertices[start:stop]:
        first, end = signposts.starts[vertex], signposts.starts[vertex + 1]
        if first == end:
            continue
        rows, here = signposts.rows[first:end], row(points, vertex)
        normal, tilt = cross(_way(points, here, rows[0, 0]), _way(points, here, rows[0, 1])), 0.0
        for i in range(len(rows)):
            for column in range(2):
                way = _way(points, here, rows[i, column])
                tilt = max(tilt, dot(way, normal) ** 2 / dot(way, way))
        tilt = sqrt(tilt / dot(normal, normal))
        if tilt <= _FLAT and not on_rim[vertex]:
            continue
        if len(rows) > _MOST_ARMS or _FLAT < tilt < _CREASED:
            kinds[vertex] |= SPREADS
            continue
        turn = _lay_out(points, here, rows, signposts.angles[first:end])
        signposts.turns[vertex] = inf if on_rim[vertex] else turn
        if np.isnan(turn):
            kinds[vertex] |= SPREADS | BLIND
        else:
            is_wide = turn > (pi if on_rim[vertex] else 2 * pi) + _WIDER
            kinds[vertex] |= SPREADS * is_wide | SHARP * (not tilt <= _FLAT)


@inline
def _lay_out(points: Floats, here: Vector, rows: Indices, angles: Floats) -> float:
    """Walk around a vertex, and give the whole angle; nan if its triangles are not one fan."""
    at, column = 0, 0
    for i in range(len(rows)):
        angles[i, 0] = nan
        for side in range(2):
            uses = 0
            for j in range(len(rows)):
                uses += (rows[j, 0] == rows[i, side]) + (rows[j, 1] == rows[i, side])
            if uses > 2:
                return nan
            if uses == 1:
                at, column = i, side
    turn = 0.0
    for _ in range(len(rows)):
        if at < 0:
            return nan
        left, right = _way(points, here, rows[at, 0]), _way(points, here, rows[at, 1])
        angles[at, column] = turn
        turn += atan2(norm(cross(left, right)), dot(left, right))
        angles[at, 1 - column], shared, at = turn, rows[at, 1 - column], -1
        for i in range(len(rows)):
            if np.isnan(angles[i, 0]) and (rows[i, 0] == shared or rows[i, 1] == shared):
                at, column = i, 1 if rows[i, 1] == shared else 0
    return turn


@inline
def _way(points: Floats, here: Vector, neighbor: Index) -> Vector:
    return minus(row(points, neighbor), here)
