"""Grade a mesh by a density alone, before anything is solved on it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from meshdepth.adaptive.grade import Limits
from meshdepth.arrays import Floats, Indices
from meshdepth.distribution.sampled import Sampled
from meshdepth.errors import DensityError
from meshdepth.mesh.size import check_vertex_count, expected_vertices
from meshdepth.refine.edges import edges_of
from meshdepth.refine.split import longest_edges
from meshdepth.refine.subdivide import Refinement, refine

# These hold for a mesh that is still to be subdivided. By dimension, the sum over the cells of
# (√max − √min)² × volume, as a share of the mass, whose error is then about a fiftieth of that.
_ROUGHNESS = {1: 8e-5, 2: 6e-2, 3: 0.25}
# No cell holds more than this share of the mass, since equal corners do not prove it level in between.
_HEAVIEST_CELL = {1: 1e-3, 2: 2e-3, 3: 4e-3}
_BODY_MASS = 0.95


@dataclass(frozen=True, eq=False)
class Landmarks:
    """Points near which the density may have a mode, with its value there and the cell that holds each."""

    points: Floats
    density: Floats
    homes: Indices

    def carried(self, refinement: Refinement) -> Landmarks:
        """With each in the child of its cell that it lies deepest in."""
        homes, stops = (np.searchsorted(refinement.parents, self.homes, side) for side in ("left", "right"))
        moving = np.flatnonzero(stops - homes > 1)
        families = np.arange((stops - homes).max(initial=1))
        children = np.minimum(homes[moving, None] + families, stops[moving, None] - 1)
        corners = refinement.mesh.points[refinement.mesh.cells[0][children]]
        offsets = self.points[moving, None] - corners[:, :, 0]
        weights = np.linalg.solve((corners[:, :, 1:] - corners[:, :, :1]).mT, offsets[..., None])[..., 0]
        homes[moving] += np.minimum(weights.min(axis=2), 1 - weights.sum(axis=2)).argmax(axis=1)
        return replace(self, homes=homes)


def grade_by_mass(sampled: Sampled, landmarks: Landmarks, limits: Limits) -> Sampled:
    """Refine until the mass is resolved and no cell hides a mode. Roughness may take a third of the room."""
    dimension = sampled.pdf.dimension
    while True:
        mesh, corners = sampled.mesh, sampled.density[sampled.mesh.cells[0].T]
        least, seen = corners.min(axis=0), corners.max(axis=0)
        most = seen.copy()
        np.maximum.at(most, landmarks.homes, landmarks.density)
        lengths = limits.lengths(mesh)
        longest = longest_edges(edges_of(mesh).of_cells[0], lengths)
        is_open = limits.may_cut(mesh, longest, lengths)
        roughness = (np.sqrt(most) - np.sqrt(least)) ** 2 * sampled.volumes * is_open
        masses = most * sampled.volumes
        allowed = _ROUGHNESS[dimension] * masses.sum()
        if not 0 < allowed < np.inf:
            raise DensityError(
                f"The density's integral is {masses.sum():g}, judged from {len(landmarks.homes):,} points. "
                "Give bounds that fit closely around where it is positive."
            )
        wanted = is_open & ((most > 2 * seen) | (masses > _HEAVIEST_CELL[dimension] * masses.sum()))
        has_room = len(mesh.points) + len(lengths) < limits.most_vertices / 3
        if roughness.sum() > allowed and has_room:
            wanted |= roughness > allowed / len(roughness)
        if not wanted.any():
            return sampled
        refinement = _cut(sampled, longest[wanted], limits)
        if not limits.has_room(refinement.mesh):
            return sampled
        sampled, landmarks = sampled.on(refinement.mesh), landmarks.carried(refinement)


def fill_body(sampled: Sampled, size: float, limits: Limits) -> Sampled:
    """Cut the edges down to the shortest allowed where the density is highest, and less far around it.

    ``size`` is the user's word for that length.
    """
    assert limits.frame is not None
    level = sampled.quantile(sampled.density, 1 - _BODY_MASS) * (1 - 1e-9)
    in_body = sampled.density[sampled.mesh.cells[0]].min(axis=1) >= level
    volume = float(sampled.volumes[in_body].sum() * abs(np.linalg.det(limits.frame)))
    check_vertex_count(
        expected_vertices({sampled.pdf.dimension: volume}, limits.shortest / 4), f"A size of {size:g}"
    )
    while True:
        mesh, lengths = sampled.mesh, limits.lengths(sampled.mesh)
        longest = longest_edges(edges_of(mesh).of_cells[0], lengths)
        densest = sampled.density[mesh.cells[0].T].max(axis=0)
        wanted = longest[lengths[longest] * np.sqrt(np.minimum(densest / level, 1)) > limits.shortest]
        if len(wanted := wanted[limits.may_cut(mesh, wanted, lengths)]) == 0:
            return sampled
        sampled = sampled.on(_cut(sampled, wanted, limits).mesh)


def _cut(sampled: Sampled, edges: Indices, limits: Limits) -> Refinement:
    marked = np.zeros(len(edges_of(sampled.mesh)), bool)
    marked[edges] = True
    return refine(sampled.mesh, marked, frame=limits.frame)
