"""A Riemannian metric on a mesh: a step dx has the length sqrt(dx' M dx)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from meshdepth.arrays import Floats, Mask, frozen
from meshdepth.mesh.core import Mesh, topology_of

if TYPE_CHECKING:
    from meshdepth.mesh.locate import Location

_SLIGHT_TURN = 0.2  # A smooth metric that is given per cell stays within this share of its means.


@dataclass(frozen=True, eq=False)
class Metric:
    """Symmetric positive definite tensors, with as many rows as the mesh's points have columns.

    Attributes
    ----------
    at_points : ndarray, shape (n, d, d) or (d, d)
        The tensor at each point, linear in between, or one for all. Where it jumps, the mean over the
        cells that meet there.
    at_cells : dict or None
        If the metric is given per cell: by dimension k, the tensors of ``topology_of(mesh).simplices[k]``.
    """

    at_points: Floats
    at_cells: dict[int, Floats] | None = None

    @classmethod
    def from_cells(cls, mesh: Mesh, at_cells: dict[int, Floats]) -> Metric:
        """The metric with these tensors in the simplices."""
        count, columns = mesh.points.shape
        totals, cell_counts = np.zeros((count, columns, columns)), np.zeros(count)
        for k, cells in topology_of(mesh).simplices.items():
            for corner in cells.T:
                cell_counts += np.bincount(corner, minlength=count)
                for i, j in np.ndindex(columns, columns):
                    totals[:, i, j] += np.bincount(corner, at_cells[k][:, i, j], count)
        totals[cell_counts == 0] = np.eye(columns)
        return cls(frozen(totals / np.maximum(cell_counts, 1)[:, None, None]), at_cells)

    @classmethod
    def from_whitening(cls, whitening: Floats) -> Metric:
        """The constant metric in which a step dx has the length ``|whitening @ dx|``."""
        return cls(whitening.T @ whitening)

    @property
    def whitening(self) -> Floats | None:
        """For a constant metric, a triangular W that gives a step dx the length ``|W @ dx|``."""
        return np.asarray(np.linalg.cholesky(self.at_points).T) if self.at_points.ndim == 2 else None

    def at(self, location: Location) -> Floats:
        """The tensor at each located point, shape (q, d, d)."""
        if self.at_points.ndim == 2:
            return np.broadcast_to(self.at_points, (len(location.found), *self.at_points.shape))
        tensors = np.einsum("qw,qwij->qij", location.weights, self.at_points[location.corners])
        for k, at_cells in (self.at_cells or {}).items():
            inside = location.found & (location.dimension == k)
            tensors[inside] = at_cells[location.cell[inside]]
        return tensors

    def jumps(self, mesh: Mesh) -> Mask:
        """The points where the tensor of some cell is far from the mean, in any direction."""
        found = np.zeros(len(mesh.points), bool)
        if self.at_cells is None:
            return found
        inverses = np.linalg.inv(self.at_points)
        for k, tensors in self.at_cells.items():
            for corner in topology_of(mesh).simplices[k].T:
                change = inverses.take(corner, axis=0) @ tensors - np.eye(tensors.shape[1])
                found[corner[np.einsum("cij,cji->c", change, change) > _SLIGHT_TURN**2]] = True
        return found


def lengths_in(tensors: Floats, steps: Floats) -> Floats:
    """The length of each step, in one tensor for all or in one for each."""
    return np.sqrt(np.einsum("...i,...ij,...j->...", steps, tensors, steps))
