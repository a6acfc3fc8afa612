"""What a march needs of a mesh, prepared once and kept with it. Vertices are numbered in marching order."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats
from meshdepth.mesh.core import Mesh, span_of, topology_of
from meshdepth.solvers.marching.signposts import (
    BLIND,
    SPREADS,
    WALL,
    Signposts,
    no_signposts,
    on_inner_edges,
    survey_triangles,
)
from meshdepth.solvers.marching.stars import Indices, Star, breadth_first, build_star, measure
from meshdepth.solvers.marching.unfolding import Strips, memberships, unfold


@dataclass(frozen=True, eq=False)
class Stencils:
    """The stars of a mesh, its shape at each vertex, and its split obtuse corners."""

    order: Indices  # the mesh's point for each vertex
    ranks: Indices  # the vertex for each of the mesh's points
    points: Floats
    stars: dict[int, Star]  # by the dimension of the cells
    largest_star: int
    reaches: dict[int, NDArray[np.float32]]
    kinds: NDArray[np.uint8]
    signposts: Signposts
    strips: Strips | None
    memberships: tuple[Indices, Indices] | None


def prepare_stencils(mesh: Mesh) -> Stencils:
    """Build the stencils. Call it through `derived`."""
    topology, count = topology_of(mesh), len(mesh.points)
    (highest, cells), *lower = topology.simplices.items()
    star, order, ranks = breadth_first(build_star(cells, count), np.flatnonzero(topology.on_boundary))
    stars = {highest: star} | {k: build_star(ranks[cells], count) for k, cells in lower}
    points, on_rim = mesh.points.take(order, axis=0), topology.on_boundary.take(order)

    kinds, signposts = np.zeros(len(points), np.uint8), no_signposts()
    if len(stars) > 1:
        kinds[sum(np.diff(star.starts) > 0 for star in stars.values()) > 1] = SPREADS | BLIND | WALL
    if 3 in stars:
        kinds[ranks[topology.boundary_facets[3]]] |= WALL
        kinds[ranks[on_inner_edges(mesh)]] |= SPREADS
    if 2 in stars:
        signposts = survey_triangles(points, stars[2], on_rim, span_of(mesh) <= 2, kinds)
    reaches, strips = {}, None
    for k, star in stars.items():
        reaches[k], obtuse = measure(points, star)
        if k == 2:
            strips = unfold(points, star, obtuse)
    members = strips and memberships(strips, count)
    largest = max(int(np.diff(star.starts).max()) for star in stars.values())
    return Stencils(order, ranks, points, stars, largest, reaches, kinds, signposts, strips, members)
