"""Bisect a mesh until its cells have the sizes wanted and its formulas hold no surprise."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meshdepth.adaptive.features import Samples
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.core import Mesh, count_cells
from meshdepth.refine.edges import edges_of
from meshdepth.refine.split import longest_edges
from meshdepth.refine.subdivide import refine
from meshdepth.runtime.limits import limit

_ROUND = 0.6  # A side of a triangle is like its longest if it has this share of its length.
_BYTES_PER_VERTEX = {1: 600, 2: 1000, 3: 2500}  # in the last round, by dimension


@dataclass(frozen=True, eq=False)
class Limits:
    """What refinement must respect."""

    most_vertices: float
    frame: Floats | None = None  # Cells are to be round in the length |frame @ dx|.
    shortest: float = 0.0  # Edges up to this length stay whole.

    def lengths(self, mesh: Mesh) -> Floats:
        return edges_of(mesh).lengths(mesh.points, self.frame)

    def may_cut(self, mesh: Mesh, edges: Indices, lengths: Floats) -> Mask:
        """Which of these edges are long enough, also for rounding not to matter."""
        first, second = mesh.points[edges_of(mesh).ends[:, edges]]
        is_resolved = (np.abs(second - first) > 1e-11 * np.abs(first)).any(axis=1)
        return is_resolved & (lengths[edges] > max(self.shortest, 1e-60))

    def has_room(self, mesh: Mesh) -> bool:
        """Whether the mesh can be subdivided."""
        return len(mesh.points) + len(edges_of(mesh)) <= self.most_vertices


def vertex_limit(dimension: int) -> float:
    """The user's limit, or as many vertices as half of the memory holds."""
    memory = np.inf
    with suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))  # in a container
    return min(limit("MESHDEPTH_MAX_VERTICES"), np.floor(memory / (2 * _BYTES_PER_VERTEX[dimension])))


class Graded(NamedTuple):
    """A mesh that can still be subdivided within the limits."""

    mesh: Mesh
    hidden: float  # the largest error from formulas that is left
    is_cramped: bool  # whether the limit on the vertices left something uncut


def graded(mesh: Mesh, sizes: Floats | None, samples: Samples, goal: float, limits: Limits) -> Graded:
    """Cut until no cell is above its size, and no formula leaves an error above the goal."""
    sizes = np.full(count_cells(mesh), np.inf) if sizes is None else sizes
    settled, left = 0, 0.0  # Edges between settled points have been judged, and were not cut.
    while True:
        edges, lengths = edges_of(mesh), limits.lengths(mesh)
        fresh = np.flatnonzero(edges.ends[1] >= settled)
        errors = np.zeros(len(edges))
        errors[fresh] = samples.errors(edges.ends.take(fresh, axis=1))
        urgency = _urgency(mesh, lengths, sizes, errors / goal, limits.frame is None)
        wanted = np.flatnonzero(urgency > 1)
        wanted = wanted[limits.may_cut(mesh, wanted, lengths)]

        is_cramped = False
        while len(wanted):
            marked = np.zeros(len(edges), bool)
            marked[wanted] = True
            if 2 * len(wanted) > len(edges) and not is_cramped and not limits.shortest:
                marked[:] = True  # A whole subdivision keeps the cells in better shape.
            refinement = refine(mesh, marked, frame=limits.frame)
            if limits.has_room(refinement.mesh):
                break
            is_cramped, wanted = True, wanted[np.argsort(-urgency[wanted])[: len(wanted) // 2]]
        if len(wanted) == 0 or is_cramped:
            last = refinement.mesh if len(wanted) else mesh
            return Graded(last, max(left, float(errors.max())), is_cramped)
        left = max(left, float(errors.max(where=errors <= goal, initial=0.0)))
        # An edge that waits for a longer one beside it must be judged again.
        settled = int(edges.ends[1][(errors > goal) & ~marked].min(initial=len(mesh.points)))
        mesh, sizes = refinement.mesh, sizes[refinement.parents]
        samples = samples.extended(mesh.points, refinement.ends)


def _urgency(mesh: Mesh, lengths: Floats, sizes: Floats, excess: Floats, is_plain: bool) -> Floats:
    """For each edge, a number that is above one if it is to be cut now. Plain lengths have no frame."""
    urgency, first = np.append(excess, 0.0), 0
    padded = np.append(lengths, 0.0)
    if is_solid := any(block.shape[1] == 4 for block in mesh.cells):
        excess, urgency = urgency, np.zeros(len(urgency))
    for own in edges_of(mesh).of_cells:
        own_sizes, first = sizes[first : first + len(own)], first + len(own)
        if own.size == 0:
            continue
        if is_solid:  # Tetrahedra flatten unless they are cut at their longest edge only.
            longest = longest_edges(own, lengths)
            needs = np.maximum.reduce([padded[longest] / own_sizes, *(excess[column] for column in own.T)])
            np.maximum.at(urgency, longest, needs)
        elif len(sized := np.flatnonzero(own_sizes < np.inf)):
            # A triangle that is about round is cut into four like it, since the march is best on those.
            sides = padded[own[sized]]
            longest = sides.max(axis=1, keepdims=True)
            sides = np.where(is_plain & (sides > _ROUND * longest), longest, sides)
            np.maximum.at(urgency, own[sized].ravel(), (sides / own_sizes[sized, None]).ravel())
    return urgency[:-1]
