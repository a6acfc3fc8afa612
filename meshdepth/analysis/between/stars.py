"""The cells around each point."""

from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Indices
from meshdepth.mesh.core import Mesh, derived, topology_of


class Lists(NamedTuple):
    """The list of point p is ``items[starts[p] : starts[p + 1]]``."""

    starts: Indices
    items: Indices

    def of(self, points: Indices) -> tuple[Indices, Indices]:
        """The lists of these points, end to end, and for each item the place of its point among them."""
        counts = self.starts[points + 1] - self.starts[points]
        owners = np.repeat(np.arange(len(points)), counts)
        shifts = self.starts[points] - (np.cumsum(counts) - counts)
        return self.items[np.arange(len(owners)) + shifts[owners]], owners


def stars_of(mesh: Mesh) -> dict[int, Lists]:
    """By dimension, the simplices at each point."""
    return derived(mesh, _find_stars)


def lists_of(rows: Indices, point_count: int) -> Lists:
    """For each point, the rows that name it, ascending."""
    keys = rows.astype(np.int64)
    keys <<= 32
    keys |= np.arange(len(rows))[:, None]
    keys = keys.ravel()
    keys.sort()
    return Lists(
        np.searchsorted(keys, np.arange(point_count + 1, dtype=np.int64) << 32), keys.astype(np.int32)
    )


def _find_stars(mesh: Mesh) -> dict[int, Lists]:
    return {k: lists_of(cells, len(mesh.points)) for k, cells in topology_of(mesh).simplices.items()}
