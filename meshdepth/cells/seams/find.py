"""Finding the boundary facets that have cells behind them.

Such a facet has its middle on another boundary facet, whose cell lies on the far side. The two may be apart
by rounding, or by as much as two meshes of one curved face differ.
"""

from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.cells.seams.boxes import points_in_boxes
from meshdepth.cells.seams.facets import Facets, boundary_facets, dot, length, projected
from meshdepth.errors import warn
from meshdepth.mesh.core import Mesh, derived, provenance_of, topology_of
from meshdepth.text import point_text

# As shares of a facet's size: the widest gap in a flat contact, and in any.
_FLAT_GAP, _WIDEST_GAP = 0.01, 0.15
# In radians: the widest angle in a flat contact.
_FLAT_ANGLE = 0.05
# Facets are neighbors if the box around one, widened by this share, holds the middle of the other.
_REACH = 0.25
# The cosine of the widest angle between facets that lie on each other.
_PARALLEL = 0.8
# Away from creases, one facet in so many is probed at first.
_SAMPLE = 24


class Seam(NamedTuple):
    """The contacts among the boundary facets of one dimension."""

    facets: Facets
    is_covered: Mask  # per facet, whether its middle lies on another
    pairs: Indices  # (2, p): facets that face each other
    slack: Floats  # per pair, the widest gap that counts as contact


def seams_of(mesh: Mesh) -> list[Seam]:
    """The seams in the cells of each dimension that has any."""
    return derived(mesh, _find_seams)


def count_seam_facets(mesh: Mesh) -> int:
    return sum(int(seam.is_covered.sum()) for seam in seams_of(mesh))


def seam_place(mesh: Mesh) -> Floats:
    """A point on a seam, near the middle of it."""
    facets, is_covered, _, _ = seams_of(mesh)[0]
    middles = facets.corners[..., is_covered].mean(axis=1)
    return middles[:, length(middles - middles.mean(axis=1, keepdims=True)).argmin()]


def warn_of_seams(mesh: Mesh) -> None:
    """For a solve from the mesh's own boundary: warn if part of that lies between cells."""
    if provenance_of(mesh).keeps_slits or not (count := count_seam_facets(mesh)):
        return
    what = ("end", "edge", "face")[seams_of(mesh)[0].facets.nodes.shape[1] - 1]
    place = point_text(seam_place(mesh))
    warn(
        f"The mesh has a seam: cells lie behind {count:,} boundary {what}{'s' * (count > 1)}, as at "
        f"{place}, so the depth is zero there. Unjoined blocks, hanging nodes and contacts cause this. "
        "Close it with read_mesh(..., weld=True) or --weld. If it is meant, say weld=False or --no-weld."
    )


def lies_on(weights: Floats, gaps: Floats, sizes: Floats, slack: Floats) -> Mask:
    """Whether points are on facets. Over a bend, a point's foot may miss both facets by a part of its gap."""
    return (weights.min(axis=0) > -1e-6 - gaps / sizes) & (gaps <= slack)


def _find_seams(mesh: Mesh) -> list[Seam]:
    dimensions = [k for k, facets in topology_of(mesh).boundary_facets.items() if len(facets)]
    return [seam for k in dimensions if (seam := _find_seam(boundary_facets(mesh, k)))]


def _find_seam(facets: Facets) -> Seam | None:
    everything = np.arange(len(facets.nodes))
    if len(everything) > 16 * _SAMPLE:
        if not (pairs := _facing_pairs(facets, _telling(facets))).size:
            return None
        # What these lie on tells how the two sides bend.
        if _seam_among(facets, np.unique(pairs)) is None:
            return None
    return _seam_among(facets, everything) if len(everything) else None


def _seam_among(facets: Facets, probes: Indices) -> Seam | None:
    if not (pairs := _facing_pairs(facets, probes)).size:
        return None
    probe, other = pairs
    weights, step = projected(facets.corners[..., probe].mean(axis=1), facets.corners[..., other])
    slack, is_covered = _slack(facets, pairs, step), np.zeros(len(facets.nodes), bool)
    is_covered[probe[lies_on(weights, length(step), facets.sizes[other], slack)]] = True
    return Seam(facets, is_covered, pairs, slack) if is_covered.any() else None


def _telling(facets: Facets) -> Indices:
    """A few facets, among which every seam has some.

    A seam either ends where its two sides part, which creases one of them, or it is a whole closed surface
    and so has many facets.
    """
    count, k = facets.nodes.shape
    nodes = facets.nodes.T.ravel().astype(np.intp)
    total = np.array([np.bincount(nodes, np.tile(along, k)) for along in facets.outward], float)
    is_creased = length(total) < 0.9 * np.bincount(nodes)
    chosen = np.logical_or.reduce(is_creased[nodes].reshape(k, count))
    # The golden ratio falls in step with no pattern in the numbering.
    chosen[(np.arange(count // _SAMPLE) * 0.618033988749895 % 1 * count).astype(np.intp)] = True
    return np.flatnonzero(chosen)


def _facing_pairs(facets: Facets, probes: Indices) -> Indices:
    """Each of these facets with the neighbors that may lie on it, from cells on its far side."""
    corners, margin = facets.corners, _REACH * facets.sizes
    middles = corners.take(probes, axis=2).mean(axis=1)
    found = [np.empty((2, 0), np.intp)]
    for rows, other in points_in_boxes(middles, corners.min(axis=1) - margin, corners.max(axis=1) + margin):
        probe = probes[rows]
        cosines = dot(facets.outward.take(probe, axis=1), facets.outward.take(other, axis=1))
        # Sheets and curves may meet at an angle, but a cell that fills space leaves only one way to face it.
        turned = cosines < (-_PARALLEL if corners.shape[1] == len(corners) else 0.95)
        if turned.any():
            pairs = np.array([probe[turned], other[turned]])
            found.append(pairs[:, _may_touch(facets, pairs, middles[:, rows[turned]], cosines[turned])])
    return np.hstack(found)


def _may_touch(facets: Facets, pairs: Indices, middles: Floats, cosines: Floats) -> Mask:
    corners = facets.corners.take(pairs[1], axis=2)
    weights, step = projected(middles, corners)
    near = (length(step) <= _WIDEST_GAP * facets.sizes[pairs].max(axis=0)) & (weights.min(axis=0) > -0.5)
    if corners.shape[1] == 2:
        near &= np.abs(dot(*(_attitudes(facets, side) for side in pairs))) > _PARALLEL
    # The two faces of a thin wall are close and opposed too, but neither cell reaches past the other face.
    beyond = dot(facets.apexes[:, pairs] - facets.corners[:, 0, pairs[::-1]], facets.outward[:, pairs[::-1]])
    is_past = beyond > 0.25 * facets.heights[pairs]
    is_far_past = is_past & (beyond > 0.25 * facets.sizes[pairs])
    return near & (is_past.all(axis=0) | is_far_past.any(axis=0) | (cosines > -0.5))


def _attitudes(facets: Facets, rows: Indices) -> Floats:
    """Unit vectors that turn as the boundary bends: along edges, and normal to triangles."""
    if facets.corners.shape[1] != 2:
        return facets.outward[:, rows]
    along = facets.corners[:, 1, rows] - facets.corners[:, 0, rows]
    return along / length(along)


def _bends(facets: Facets, pairs: Indices) -> Floats:
    """For both facets of each pair, the angle by which the other side turns across it."""
    own, other = np.hstack([pairs, pairs[::-1]])
    attitudes = _attitudes(facets, other)
    attitudes *= np.sign(dot(attitudes, _attitudes(facets, own)))
    least, most = (np.full((len(attitudes), len(facets.sizes)), bound) for bound in (1.0, -1.0))
    for axis, values in enumerate(attitudes):
        np.minimum.at(least[axis], own, values)
        np.maximum.at(most[axis], own, values)
    return length(most - least)[pairs]


def _slack(facets: Facets, pairs: Indices, steps: Floats) -> Floats:
    """The widest gap of each pair that counts as contact, or -1 for the two sides of a sharp notch."""
    sizes = facets.sizes[pairs]
    slack = _FLAT_GAP * np.minimum(sizes.max(axis=0), facets.heights[pairs].max(axis=0))
    if facets.corners.shape[1] == 1:
        return slack
    # A chord across a bend stands off by a share of the angle.
    bends = _bends(facets, pairs)
    slack += (sizes * np.minimum(bends / 3, _WIDEST_GAP)).max(axis=0)
    if facets.corners.shape[1] == len(steps):  # Bodies in contact are often pressed into each other.
        is_sunk = dot(steps, facets.outward[:, pairs[1]]) > slack
        slack[is_sunk] = np.maximum(slack, _WIDEST_GAP * sizes.min(axis=0))[is_sunk]
    cosines = np.abs(dot(*(_attitudes(facets, side) for side in pairs)))
    return np.where(np.arccos(np.minimum(cosines, 1)) < _FLAT_ANGLE + 2 * bends.max(axis=0), slack, -1)
