"""Where a sample ends: the rim of a bounded one, the thin tails of an unbounded one.

Look from a point toward the bulk of its neighbors. Inside the sample some of them are behind it, and on
the rim next to none. The test uses only inner products of steps, so it serves on manifolds and in metric
spaces.
"""

from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Floats, Mask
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

    log_density: Floats  # at the sites
    dimension: int
    cutoff: float = -np.inf  # the least thinness of a point of the rim
    spread: float = 1.0  # of the thinness of the exposed points below the cutoff

    def __call__(self, sites: Sites, near: Neighbors, log_density: Floats, rows: Floats) -> Floats:
        """The gaps of new points, as `find_rim` gives them."""
        thinness = _thinness(near, log_density, self.log_density)
        return self.gaps(near, thinness, _is_exposed(sites, near, thinness, self.dimension, rows))

    def gaps(self, near: Neighbors, thinness: Floats, exposed: Mask) -> Floats:
        """An exposed point that misses the cutoff is the farther in, the more it misses it by."""
        width = near.distances[:, -1] / np.sqrt(self.dimension)  # of a neighborhood along one axis
        return np.where(exposed, width * (self.cutoff - thinness).clip(min=0) / self.spread, np.inf)


def find_rim(sites: Sites, near: Neighbors, log_density: Floats, dimension: int) -> tuple[Floats, RimTest]:
    """The gap from each site straight to the outside, 0 on the rim and inf inside, and the test."""
    thinness = _thinness(near, log_density, log_density)
    exposed = _is_exposed(sites, near, thinness, dimension, None)
    test = RimTest(log_density, dimension)
    if exposed.sum() > (most := int(np.ceil(_LARGEST_SHARE * len(sites)))):
        ordered = np.sort(thinness[exposed])
        # The margin keeps rounding from telling mirror images apart.
        test = test._replace(cutoff=ordered[-most] - 1e-7, spread=ordered[-most] - ordered[0] + 1e-7)
    return test.gaps(near, thinness, exposed), test


def _thinness(near: Neighbors, at_points: Floats, at_sites: Floats) -> Floats:
    """The logarithm of how much denser the farther neighbors of each point are than the point."""
    return at_sites[near.outer().indices].mean(axis=1) - at_points


def _is_exposed(
    sites: Sites,
    near: Neighbors,
    thinness: Floats,
    dimension: int,
    rows: Floats | None,
) -> Mask:
    along, squares = sites.step_products(near, rows)
    radius = np.sqrt(squares[:, -1:]).clip(min=1e-150)
    along, squares = along / radius**2, squares / radius**2
    lean = np.sqrt(along.mean(axis=1).clip(min=0))  # the length of the mean step
    behind = -along / lean[:, None].clip(min=1e-9) - _BEND / dimension * squares
    has_no_room = behind.max(axis=1) <= _LEAST_ROOM
    leans = dimension * lean**2 >= _LEAST_LEAN**2 * squares.mean(axis=1)
    return (has_no_room & leans) | (thinness > _THIN)
