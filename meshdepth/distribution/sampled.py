"""A density sampled on the mesh of a convex domain."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.density.cost import first_invalid
from meshdepth.density.pdf import Pdf
from meshdepth.errors import DensityError
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.measure import simplex_measures

# A density x^-p is taken at this share of a cell's height in place of the pole. The trapezoid then gives
# the cell's true integral for p = 1/2, and is within 10% for p up to 2/3.
_POLE_OFFSET = 1 / 9


@dataclass(frozen=True, eq=False)
class Sampled:
    """A mesh of one block of cells, with the density at its points."""

    pdf: Pdf
    mesh: Mesh
    raw: Floats  # as the pdf gave it, with its poles

    def on(self, mesh: Mesh) -> Sampled:
        """On another mesh. The points that both begin with are not sampled again."""
        shared = min(len(self.raw), len(mesh.points))
        moved = np.flatnonzero(mesh.points[:shared] != self.mesh.points[:shared])
        shared = moved[0] // self.pdf.dimension if len(moved) else shared
        new = mesh.points[shared:]
        return Sampled(self.pdf, mesh, np.append(self.raw[:shared], self.pdf(new.copy()) if len(new) else []))

    @cached_property
    def density(self) -> Floats:
        """At the points. On the edge it is the limit from inside, and at a pole a finite stand-in."""
        points, (cells,) = self.mesh.points, self.mesh.cells
        doubtful = np.flatnonzero(self.mesh.boundary | ~np.isfinite(self.raw))
        cell_at = np.empty(len(points), np.int64)
        cell_at[cells] = np.arange(len(cells))[:, None]
        heights = (points[cells[cell_at[doubtful]]] - points[doubtful, None]).sum(axis=1)
        limit, inside = (self.pdf(points[doubtful] + share * heights) for share in (1e-7, _POLE_OFFSET))
        density = self.raw.copy()
        density[doubtful] = np.where(limit <= 2 * inside, limit, inside)
        check_values(points, density)
        return density

    @cached_property
    def volumes(self) -> Floats:
        return simplex_measures(self.mesh.points, self.mesh.cells[0])

    @cached_property
    def masses(self) -> Floats:
        """The integral of the linear density, shared out among the points."""
        (cells,) = self.mesh.cells
        return self.density * np.bincount(cells.ravel(), self.volumes.repeat(cells.shape[1])) / cells.shape[1]

    def quantile(self, values: Floats, share: float) -> float:
        """The number that ``values``, one per point, stay below with that share of the mass."""
        return float(np.quantile(values, share, weights=self.masses, method="inverted_cdf"))

    def covariance(self) -> Floats:
        return np.atleast_2d(np.cov(self.mesh.points.T, aweights=self.masses, ddof=0))


def check_values(points: Floats, density: Floats) -> None:
    if (bad := first_invalid(density)) is not None:
        raise DensityError(
            f"The density is {density[bad]:g} at {points[bad].tolist()}. It must be finite and not negative "
            "inside its support; a log-density needs np.exp around it."
        )
