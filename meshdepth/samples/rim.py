"""Where a sample ends: the rim of a bounded one, the thin tails of an unbounded one.

Look from a point toward the bulk of its neighbors. Inside the sample they reach as far behind it as ahead,
and on the rim there is next to nothing behind. The test uses only inner products of steps,
so it serves on manifolds and in metric spaces.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.samples.metric import Neighbors, Sites

_LEAST_ROOM = 0.1
_THIN = np.log(8)  # a point is in a thin tail if its neighbors are eight times as dense
# In many dimensions every point is on the hull of its neighbors. Only the thinnest count then.
_LARGEST_SHARE = 0.2


class RimTest(NamedTuple):
    """The test as calibrated on a sample, to be put to new points."""

    log_density: NDArray[np.float64]  # at the sites
    least_thinness: float

    def __call__(
        self, sites: Sites, near: Neighbors, log_density: NDArray[np.float64], rows: NDArray[np.float64]
    ) -> NDArray[np.bool_]:
        """Whether new points are on the rim or beyond it."""
        thinness = _thinness(near, log_density, self.log_density)
        return _is_exposed(sites, near, thinness, rows) & (thinness >= self.least_thinness)


def find_rim(
    sites: Sites, near: Neighbors, log_density: NDArray[np.float64]
) -> tuple[NDArray[np.bool_], RimTest]:
    """The sites on the rim, and the test that found them."""
    thinness = _thinness(near, log_density, log_density)
    exposed = _is_exposed(sites, near, thinness, None)
    most = int(np.ceil(_LARGEST_SHARE * len(sites)))
    # The margin keeps rounding from telling mirror images apart.
    least = np.sort(thinness[exposed])[-most] - 1e-7 if exposed.sum() > most else -np.inf
    return exposed & (thinness >= least), RimTest(log_density, least)


def _thinness(
    near: Neighbors, at_points: NDArray[np.float64], at_sites: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The logarithm of how much denser the farther neighbors of each point are than the point."""
    return at_sites[near.outer().indices].mean(axis=1) - at_points


def _is_exposed(
    sites: Sites, near: Neighbors, thinness: NDArray[np.float64], rows: NDArray[np.float64] | None
) -> NDArray[np.bool_]:
    return (_room_behind(sites, near, rows) <= _LEAST_ROOM) | (thinness > _THIN)


def _room_behind(sites: Sites, near: Neighbors, rows: NDArray[np.float64] | None) -> NDArray[np.float64]:
    """The extent of the neighbors behind each point over that ahead: 1 inside, 0 on the rim, −1 far out."""
    rooms = [np.empty(0)]
    for products in sites.inner_products(near, rows):
        products /= np.maximum(np.abs(products).max(axis=(1, 2), keepdims=True), np.finfo(float).tiny)
        toward_mean = products.sum(axis=2, keepdims=True)
        # On a manifold the mean step leans to the center of curvature. One step of power iteration
        # turns it into the tangent space, or else every point of a sphere would be on the rim.
        along = (products @ toward_mean)[:, :, 0]
        ahead, behind = along.max(axis=1), -along.min(axis=1)
        is_one_sided = np.abs(toward_mean).max(axis=(1, 2)) > 1e-6
        rooms.append(np.divide(behind, ahead, out=np.ones(len(along)), where=is_one_sided & (ahead > 0)))
    return np.concatenate(rooms)
