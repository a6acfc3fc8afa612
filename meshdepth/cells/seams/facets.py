"""The geometry of boundary facets. Coordinates run along the first axis, which keeps NumPy fast."""

from dataclasses import dataclass

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.mesh.core import Mesh, topology_of


@dataclass(frozen=True)
class Facets:
    """The boundary facets of the cells of one dimension: points, edges or triangles."""

    nodes: Indices  # (m, k)
    corners: Floats  # (d, k, m)
    apexes: Floats  # (d, m), the corner of each facet's cell that is not on it
    outward: Floats  # (d, m), the unit normal; on a surface it lies in the cell's plane
    heights: Floats  # of the cell over the facet
    sizes: Floats  # the facet's extent, or for a point that of its segment


def boundary_facets(mesh: Mesh, k: int) -> Facets:
    """Those of the cells of dimension k. A flat cell has no outside, so its facets are left out."""
    topology = topology_of(mesh)
    nodes = topology.boundary_facets[k]
    corners, apexes = corners_of(mesh.points, nodes), corners_of(mesh.points, topology.boundary_apexes[k])
    with np.errstate(invalid="ignore", divide="ignore"):
        _, down = projected(apexes, corners)
        heights = length(down)
        sizes = np.ptp(corners, axis=1).max(axis=0) if k > 1 else heights
        parts = [corners, apexes, down / heights, heights, sizes]
    if not (kept := heights > 1e-12 * sizes).all():
        nodes, parts = nodes[kept], [part[..., kept] for part in parts]
    return Facets(nodes, *parts)


def corners_of(points: Floats, nodes: Indices) -> Floats:
    """``points[nodes]``, with its axes reversed."""
    return np.ascontiguousarray(points.take(nodes, axis=0).T)


def projected(points: Floats, corners: Floats) -> tuple[Floats, Floats]:
    """Each point's foot in the span of its facet: the barycentric weights, and the step to there."""
    step = corners[:, 0] - points
    if corners.shape[1] == 1:
        return np.ones((1, *step.shape[1:])), step
    first = corners[:, 1] - corners[:, 0]
    square = dot(first, first)
    s = -dot(step, first) / square
    step = step + s * first
    if corners.shape[1] == 2:
        return np.array([1 - s, s]), step
    second = corners[:, 2] - corners[:, 0]
    shear = dot(second, first) / square
    second -= shear * first
    t = -dot(step, second) / dot(second, second)
    s = s - t * shear
    return np.array([1 - s - t, s, t]), step + t * second


def dot(u: Floats, v: Floats) -> Floats:
    return np.einsum("i...,i...->...", u, v)


def length(u: Floats) -> Floats:
    return np.sqrt(dot(u, u))
