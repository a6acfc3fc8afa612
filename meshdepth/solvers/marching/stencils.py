"""What a march needs of a mesh, prepared once and kept with it. Vertices are numbered in marching order."""

from dataclasses import dataclass

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.mesh.core import Mesh, topology_of
from meshdepth.solvers.marching.stars import Indices, Star, breadth_first, build_star, renumbered
from meshdepth.solvers.marching.unfolding import Strips, memberships, unfold


@dataclass(frozen=True, eq=False)
class Stencils:
    """The stars of a mesh and its split obtuse corners."""

    order: Indices  # the mesh's point for each vertex
    ranks: Indices  # the vertex for each of the mesh's points
    points: Floats
    stars: dict[int, Star]  # by the dimension of the cells
    strips: Strips | None
    memberships: tuple[Indices, Indices] | None


def prepare_stencils(mesh: Mesh) -> Stencils:
    """Build the stencils. Call it through `derived`."""
    topology = topology_of(mesh)
    stars = {k: build_star(cells, len(mesh.points)) for k, cells in topology.simplices.items()}
    order, ranks = breadth_first(stars[mesh.dimension], np.flatnonzero(topology.on_boundary))
    stars = {k: renumbered(star, order, ranks) for k, star in stars.items()}
    points = mesh.points.take(order, axis=0)
    strips = unfold(points, stars[2]) if 2 in stars else None
    return Stencils(order, ranks, points, stars, strips, strips and memberships(strips, len(points)))
