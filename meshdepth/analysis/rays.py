"""A solid's skin, and straight rays that walk from it through the tetrahedra."""

from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.mesh.core import Mesh, derived, topology_of
from meshdepth.mesh.topology import row_labels
from meshdepth.mesh.vectors import cross, dot, minus, row
from meshdepth.runtime.jit import kernel

_FACES = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])  # each opposite a corner
_MOST_IDLE_STEPS = 50  # A ray along an edge may circle it.


class Crossing(NamedTuple):
    """A tetrahedron on each ray."""

    cells: Indices
    exits: Floats  # how far along the ray leaves it
    lines: Floats  # (q, 2, 4): the barycentric weights of the ray's origin, and their rates along it

    def weights_at(self, distances: Floats) -> Floats:
        """The barycentric weights this far along."""
        weights = np.maximum(self.lines[:, 0] + distances[:, None] * self.lines[:, 1], 1e-300)
        return weights / weights.sum(axis=1, keepdims=True)


def cross_cells(mesh: Mesh, rays: Floats, cells: Indices, distances: Floats) -> Crossing:
    """Walk on from these cells to those that the rays leave beyond these distances, or else to the skin.

    ``rays`` has shape (q, 2, 3): an origin and a direction each.
    """
    crossing = Crossing(cells.astype(np.int64), np.empty(len(rays)), np.empty((len(rays), 2, 4)))
    _walk(mesh.points, topology_of(mesh).simplices[3], derived(mesh, _neighbors), rays, distances, *crossing)
    return crossing


def outward_skin(mesh: Mesh) -> Indices:
    """The outer triangles of the tetrahedra, counterclockwise when seen from outside."""
    triangles, apexes = topology_of(mesh).boundary_facets[3], topology_of(mesh).boundary_apexes[3]
    inward = mesh.points[apexes] - mesh.points[triangles[:, 0]]
    is_reversed = np.vecdot(normals_of(mesh.points[triangles]), inward) > 0
    return np.where(is_reversed[:, None], triangles[:, ::-1], triangles)


def normals_of(triangles: Floats) -> Floats:
    """Each as long as twice the area of its triangle, from corners of shape (m, 3, 3)."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


@kernel
def _walk(
    points: Floats,
    tetrahedra: Indices,
    neighbors: Indices,
    rays: Floats,
    distances: Floats,
    cells: Indices,
    exits: Floats,
    lines: Floats,
) -> None:
    for ray in range(len(rays)):
        origin, direction = row(rays[ray], 0), row(rays[ray], 1)
        cell, farthest, idle = cells[ray], -np.inf, 0
        while cell >= 0 and farthest <= distances[ray] and idle < _MOST_IDLE_STEPS:
            # A flat cell has no face ahead, so each is tried in turn.
            cells[ray], leaves_at, through = cell, np.inf, idle % 4
            for corner in range(4):
                a = row(points, tetrahedra[cell, (corner + 1) % 4])
                b = row(points, tetrahedra[cell, (corner + 2) % 4])
                c = row(points, tetrahedra[cell, (corner + 3) % 4])
                normal = cross(minus(b, a), minus(c, a))
                height = dot(normal, minus(row(points, tetrahedra[cell, corner]), a))
                weight = dot(normal, minus(origin, a)) / height if height else 0.25
                rate = dot(normal, direction) / height if height else 0.0
                lines[ray, 0, corner], lines[ray, 1, corner] = weight, rate
                # Rounding must not make a ray leave through a face that it runs along.
                is_ahead = rate < 0 and dot(normal, direction) ** 2 > 1e-18 * dot(normal, normal)
                if is_ahead and -weight / rate < leaves_at:
                    leaves_at, through = -weight / rate, corner
            farthest, idle = (leaves_at, 0) if farthest < leaves_at < np.inf else (farthest, idle + 1)
            cell = neighbors[cell, through]
        exits[ray] = max(farthest, 0.0)


def _neighbors(mesh: Mesh) -> Indices:
    """Per tetrahedron and face, the one beyond it; -1 on the skin."""
    labels = row_labels(np.sort(topology_of(mesh).simplices[3][:, _FACES].reshape(-1, 3), axis=1))
    owners = np.arange(len(labels)) // 4
    others = np.bincount(labels, owners)[labels].astype(np.int64) - owners
    return np.where(np.bincount(labels)[labels] == 2, others, -1).reshape(-1, 4)
