"""Where a sample ends: the rim of a bounded one, the thin tails of an unbounded one.

Look from a point toward the bulk of its neighbors. Inside the sample some of them are behind it, and on
the rim next to none. The test uses only inner products of steps,
so it serves on manifolds and in metric spaces.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.samples.metric import Neighbors, Sites

RIM_NEIGHBORS = 32  # Fewer would now and then lie on one side of an inner point, by chance.

_LEAST_ROOM = 0.08  # behind a point, in radii of its neighborhood
# The room is measured from a paraboloid rather than a plane, which follows the rim of a hole.
_BEND = 0.6
# On the rim the mean step is about 0.85 / √d of a typical one. On a curved manifold the neighbors of
# every point lie on one side too, but their mean step is much shorter.
_LEAST_LEAN = 0.45
_THIN = np.log(8)  # a point is in a thin tail if its neighbors are eight times as dense
# In many dimensions every point is on the hull of its neighbors. Only the thinnest count then.
_LARGEST_SHARE = 0.2


class RimTest(NamedTuple):
    """The test as calibrated on a sample, to be put to new points."""

    log_density: NDArray[np.float64]  # at the sites
    dimension: int
    least_thinness: float

    def __call__(
        self, sites: Sites, near: Neighbors, log_density: NDArray[np.float64], rows: NDArray[np.float64]
    ) -> NDArray[np.bool_]:
        """Whether new points are on the rim or beyond it."""
        thinness = _thinness(near, log_density, self.log_density)
        exposed = _is_one_sided(sites, near, self.dimension, rows) | (thinness > _THIN)
        return exposed & (thinness >= self.least_thinness)


def find_rim(
    sites: Sites, near: Neighbors, log_density: NDArray[np.float64], dimension: int
) -> tuple[NDArray[np.bool_], RimTest]:
    """The sites on the rim, and the test that found them."""
    thinness = _thinness(near, log_density, log_density)
    exposed = _is_one_sided(sites, near, dimension, None) | (thinness > _THIN)
    most = int(np.ceil(_LARGEST_SHARE * len(sites)))
    # The margin keeps rounding from telling mirror images apart.
    least = np.sort(thinness[exposed])[-most] - 1e-7 if exposed.sum() > most else -np.inf
    return exposed & (thinness >= least), RimTest(log_density, dimension, least)


def _thinness(
    near: Neighbors, at_points: NDArray[np.float64], at_sites: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The logarithm of how much denser the farther neighbors of each point are than the point."""
    return at_sites[near.outer().indices].mean(axis=1) - at_points


def _is_one_sided(
    sites: Sites, near: Neighbors, dimension: int, rows: NDArray[np.float64] | None
) -> NDArray[np.bool_]:
    along, squares = sites.along_mean_step(near, rows), near.distances**2
    lean, radius = np.sqrt(along.mean(axis=1).clip(min=0)), near.distances[:, -1]
    # Both sides are multiplied by lean * radius, which may be zero.
    behind = -along * radius[:, None] - _BEND / dimension * squares * lean[:, None]
    has_no_room = behind.max(axis=1) <= _LEAST_ROOM * lean * radius**2
    leans = dimension * lean**2 >= _LEAST_LEAN**2 * squares.mean(axis=1)
    return has_no_room & leans
