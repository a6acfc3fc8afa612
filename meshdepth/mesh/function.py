"""A function on a mesh that is linear in each cell, and may jump between cells."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats
from meshdepth.mesh.core import Mesh, to_welded, topology_of

SLIGHT_JUMP = 0.05  # A smooth function that is given per cell stays within this share of its means.


@dataclass(frozen=True, eq=False)
class MeshFunction:
    """A density or a cost.

    Attributes
    ----------
    at_points : ndarray, shape (n,)
        The value at each point; where the function jumps, the mean over the cells that meet there,
        obstacles aside. At a point that is in no cell it means nothing.
    at_corners : dict or None
        None if the function is continuous. Otherwise, by dimension k, the values at the corners of
        ``topology_of(mesh).simplices[k]``, shape (m, k + 1).
    """

    mesh: Mesh
    at_points: Floats
    at_corners: dict[int, Floats] | None = None

    @classmethod
    def from_corners(cls, mesh: Mesh, at_corners: dict[int, Floats]) -> MeshFunction:
        """The function with these values at the corners of the simplices."""
        point_count = len(mesh.points)
        totals, counts = np.zeros(point_count), np.zeros(point_count)
        for k, cells in topology_of(mesh).simplices.items():
            corners, values = cells.ravel(), at_corners[k].ravel()
            if values.max() == np.inf:
                is_open = np.repeat(at_corners[k].max(axis=1) < np.inf, k + 1)
                corners, values = corners[is_open], values[is_open]
            totals += np.bincount(corners, values, point_count)
            counts += np.bincount(corners, minlength=point_count)
        means = np.where(topology_of(mesh).in_use, np.inf, np.nan)
        np.divide(totals, counts, out=means, where=counts > 0)
        return cls(mesh, to_welded(mesh, means), at_corners)

    def on_cells(self, k: int) -> Floats:
        """The values at the corners of the simplices of dimension k, shape (m, k + 1)."""
        if self.at_corners is None:
            return self.at_points[topology_of(self.mesh).simplices[k]]
        return self.at_corners[k]

    def extreme(self, choose: np.ufunc) -> float:
        """The least value for `np.fmin`, and the greatest for `np.fmax`."""
        arrays = [self.at_points] if self.at_corners is None else self.at_corners.values()
        return float(choose.reduce([choose.reduce(values, axis=None) for values in arrays]))

    def nan_at_jumps(self, tolerance: float = SLIGHT_JUMP) -> Floats:
        """`at_points`, but nan where a cell that is no obstacle differs from it by more than this share."""
        if self.at_corners is None:
            return self.at_points
        values = self.at_points.copy()
        for k, cells in topology_of(self.mesh).simplices.items():
            means, own = self.at_points[cells], self.at_corners[k]
            jumps = (own > (1 + tolerance) * means) | (own < (1 - tolerance) * means)
            if own.max() == np.inf:
                jumps &= own.max(axis=1, keepdims=True) < np.inf
            values[cells[jumps]] = np.nan
        return values

    def mapped(self, transform: Callable[[Floats], Floats]) -> MeshFunction:
        """The function with ``transform`` applied to its values, given as flat arrays."""
        if self.at_corners is not None:
            corners = {k: transform(v.ravel()).reshape(v.shape) for k, v in self.at_corners.items()}
            return MeshFunction.from_corners(self.mesh, corners)
        return on_used_points(self.mesh, transform, self.at_points)


def on_used_points(
    mesh: Mesh, function: Callable[[NDArray[Any]], Floats], rows: NDArray[Any]
) -> MeshFunction:
    """``function(rows)``, with one row per point, evaluated only at the points that are in a cell."""
    in_use = topology_of(mesh).in_use
    if in_use.all():
        return MeshFunction(mesh, function(rows))
    values = np.full(len(in_use), np.nan)
    values[in_use] = function(rows[in_use])
    return MeshFunction(mesh, to_welded(mesh, values))
