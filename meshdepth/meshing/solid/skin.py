"""Give a surface triangles that tetrahedra can be built on, without changing its shape.

CAD programs cover a flat face with fans of slivers, on which gmsh fails or takes minutes. So long edges are
halved, first the creases and then those within flat faces, while flips keep each face Delaunay.
"""

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.topology import row_labels, rows_in
from meshdepth.refine.edges import edges_of
from meshdepth.refine.split import longest_edges
from meshdepth.refine.subdivide import refine

_LONGEST = 1.5  # times the size; halving then leaves edges of about the size
_ROUNDING = 1e-6  # of a coordinate, in an STL file


class Skin:
    """A surface that is being remeshed. Its old points stay first, and the borders of its labels in place."""

    def __init__(self, points: Floats, triangles: Indices, labels: Indices) -> None:
        self.points, self.triangles, self.labels = points, triangles.copy(), labels
        self._tolerance = _ROUNDING * min(abs(points).max(), 100 * np.ptp(points, axis=0).max())

    def remesh(self, size: float) -> None:
        """Bring the edges down to about this length."""
        self._flip(np.ones(len(self.points), bool))
        for at_creases in (True, False):
            while self._halve(_LONGEST * size, at_creases):
                pass

    def _halve(self, longest: float, at_creases: bool) -> bool:
        """Halve some of the edges that are too long, and say whether there were any."""
        mesh = Mesh(self.points, self.triangles)
        edges = edges_of(mesh)
        lengths, own = edges.lengths(self.points), edges.of_cells[0]
        marked = lengths > longest
        is_near = np.bincount(edges.ends[:, marked].ravel(), minlength=len(self.points)) > 0
        if at_creases:
            marked[marked] = ~rows_in(edges.ends.T[marked], self._flat_edges(is_near)[0])
        else:
            # Only one that is the longest of all its triangles, or a fan would leave a crowd of points.
            votes = np.bincount(longest_edges(own, lengths), minlength=len(edges))
            marked &= votes == np.bincount(own.ravel())
        if not marked.any():
            return False
        finer = refine(mesh, marked, closed=False)
        self.points, self.triangles = finer.mesh.points, finer.mesh.cells[0].copy()
        self.labels = self.labels[finer.parents]
        is_changed = np.zeros(len(self.points), bool)
        is_changed[self.triangles[self.triangles.max(axis=1) >= len(mesh.points)]] = True
        self._flip(is_changed)
        return True

    def _flip(self, is_active: Mask) -> None:
        """Lawson's flips, from the edges between the active points on, as many at a time as do not touch."""
        triangles, random = self.triangles, np.random.default_rng(0)
        # Off a plane flips need not end, and n rounds undo a fan of n triangles.
        for _ in range(len(triangles)):
            ends, tips, owners = self._flat_edges(is_active)
            due = random.permutation(np.flatnonzero(_is_too_wide(self.points[ends], self.points[tips])))
            if not len(due):
                return
            is_active = np.zeros(len(self.points), bool)
            is_active[ends[due]] = is_active[tips[due]] = True
            claims = np.full(len(triangles), len(due))
            np.minimum.at(claims, owners[due].ravel(), np.repeat(np.arange(len(due)), 2))
            due = due[(claims[owners[due]] == np.arange(len(due))[:, None]).all(axis=1)]
            for side in (0, 1):
                own, end, tip = triangles[owners[due, side]], ends[due, side], tips[due, 1 - side]
                triangles[owners[due, side]] = np.where(own == end[:, None], tip[:, None], own)

    def _flat_edges(self, is_active: Mask) -> tuple[Indices, Indices, Indices]:
        """The edges between active points that lie within a face: their two ends, tips and triangles."""
        rows = np.flatnonzero(is_active[self.triangles].sum(axis=1) > 1)
        # Side s of a triangle lies opposite to its corner s.
        sides = np.sort(self.triangles[rows][:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2), axis=1)
        numbers = row_labels(sides)
        paired = np.flatnonzero((np.bincount(numbers)[numbers] == 2) & is_active[sides].all(axis=1))
        pairs = paired[np.argsort(numbers[paired])].reshape(-1, 2)
        ends, owners = sides[pairs[:, 0]], rows[pairs // 3]
        tips = self.triangles[owners, pairs % 3]
        a, b, c, d = self.points[np.hstack([ends, tips]).T]
        normals = np.cross(b - a, d - c)
        is_flat = abs(np.vecdot(normals, c - a)) <= self._tolerance * np.linalg.norm(normals, axis=1)
        is_flat &= self.labels[owners[:, 0]] == self.labels[owners[:, 1]]
        return ends[is_flat], tips[is_flat], owners[is_flat]


def _is_too_wide(ends: Floats, tips: Floats) -> Mask:
    """Whether the angles at the two tips add up to over 180°, and the quadrilateral is convex."""
    first, second = ends[:, :1] - tips, ends[:, 1:] - tips
    angles = np.arctan2(np.linalg.norm(np.cross(first, second), axis=2), np.vecdot(first, second))
    is_convex = np.vecdot(np.cross(first[:, 0], first[:, 1]), np.cross(second[:, 0], second[:, 1])) < 0
    return is_convex & (angles.sum(axis=1) > np.pi + 1e-3)
