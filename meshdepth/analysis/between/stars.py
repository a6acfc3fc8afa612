"""The cells around each point."""

from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Indices
from meshdepth.mesh.core import Mesh, derived, topology_of
from meshdepth.mesh.topology import runs_of


class Lists(NamedTuple):
    """The list of point p is ``items[starts[p] : starts[p + 1]]``."""

    starts: Indices
    items: Indices

    def of(self, points: Indices) -> tuple[Indices, Indices]:
        """The lists of these points, end to end, and for each item the place of its point among them."""
        places, owners = runs_of(self.starts, points)
        return self.items[places], owners


def stars_of(mesh: Mesh) -> dict[int, Lists]:
    """By dimension, the simplices at each point."""
    return derived(mesh, _find_stars)


def lists_of(rows: Indices, point_count: int) -> Lists:
    """For each point, the rows that name it, ascending."""
    keys = rows.astype(np.int64)  # the point in the upper half, and the row in the lower
    keys <<= 32
    keys |= np.arange(len(rows))[:, None]
    keys = keys.ravel()
    keys.sort()
    starts = np.searchsorted(keys, np.arange(point_count + 1, dtype=np.int64) << 32)
    return Lists(starts, keys.astype(np.int32))


def _find_stars(mesh: Mesh) -> dict[int, Lists]:
    return {k: lists_of(cells, len(mesh.points)) for k, cells in topology_of(mesh).simplices.items()}
