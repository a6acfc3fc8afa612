"""A Riemannian metric on a mesh: a step dx has the length sqrt(dx' M dx)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from meshdepth.arrays import Floats

if TYPE_CHECKING:
    from meshdepth.mesh.locate import Location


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


def lengths_in(tensors: Floats, steps: Floats) -> Floats:
    """The length of each step, in one tensor for all or in one for each."""
    return np.sqrt(np.einsum("...i,...ij,...j->...", steps, tensors, steps))
