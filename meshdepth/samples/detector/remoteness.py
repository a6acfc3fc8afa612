"""How far a point is from the mass of a sample, as a factor on its depth.

The normalized depth does not depend on scale, so a few rows that lie close together are deep however far
they are from the rest. A group that small cannot shrink the ball that holds a fixed share of all the rows,
so the radius of that ball tells how remote a point is.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from meshdepth.arrays import Floats
from meshdepth.density.observed import THIN_SHARE

STEEP = 8

_WIDE_SHARE = 0.2
_REFERENCE_SAMPLES = 600
_LEAST_NEIGHBORS = 5
_POINTS_PER_BATCH = 2000
_LEAST_FACTOR = 1e-100


class Remoteness:
    """Gives 1 among the mass of the ``points``, and less and less away from it.

    In up to three dimensions the depth is well resolved, so this only demotes what is clearly apart. In
    more, a neighborhood says little about where it lies, so this weighs on all but the innermost quarter.
    """

    def __init__(self, points: Floats, metric: str) -> None:
        self._is_low, self._metric = points.shape[1] <= 3, metric
        self._reference = probes = evenly_outward(points)
        self._counts = np.array([THIN_SHARE, _WIDE_SHARE][: 1 if self._is_low else 2]) * len(probes)
        self._radii = self._radii_at(probes)
        if not self._is_low:  # Outliers must not vouch for each other.
            self._reference = probes[self._radii <= np.quantile(self._radii, 1 - _WIDE_SHARE) * (1 + 1e-6)]
            self._radii = self._radii_at(probes)
        # A heap of equal rows has the radius 0, which sets no scale.
        if len(radii := self._radii[self._radii > 0]) == 0:
            self._usual = np.inf
        elif self._is_low:
            self._usual = max(2 * np.quantile(self._radii, 0.9), radii.min() / 2)
        else:
            self._usual = np.quantile(radii, 0.25)

    def __call__(self, points: Floats) -> Floats:
        """The factor of each point."""
        if not self._is_low:
            return falling_beyond(self._usual, self._radii_at(points), STEEP // 2)
        # A radius grows no faster than the distance, which settles most points at once.
        distances, nearest = KDTree(self._reference).query(points)
        radii = self._radii[nearest] + distances
        radii[radii > self._usual] = self._radii_at(points[radii > self._usual])
        return falling_beyond(self._usual, radii, STEEP)

    def _radii_at(self, points: Floats) -> Floats:
        """The geometric mean over the shares. A point is not its own neighbor."""
        radii, places = np.empty(len(points)), np.maximum(self._counts.astype(int), _LEAST_NEIGHBORS - 1)
        for start in range(0, len(points), _POINTS_PER_BATCH):
            batch = slice(start, start + _POINTS_PER_BATCH)
            distances = np.sort(cdist(points[batch], self._reference, self._metric))
            is_own = distances[:, :1] <= 1e-5 * distances[:, 1:2]
            chosen = np.take_along_axis(distances, (places + is_own).clip(max=distances.shape[1] - 1), axis=1)
            radii[batch] = (chosen ** (1 / len(places))).prod(axis=1)
        return radii


def falling_beyond(usual: float, distances: Floats, power: int) -> Floats:
    """1 up to the ``usual`` distance, and an inverse power of the distance from there on."""
    ratios = np.divide(usual, distances, out=np.ones(len(distances)), where=distances > usual)
    return np.maximum(ratios**power, _LEAST_FACTOR)


def evenly_outward(points: Floats) -> Floats:
    """A part of the points that depends neither on their order nor on the directions of the axes."""
    count = min(len(points), _REFERENCE_SAMPLES)
    order = np.argsort(np.linalg.norm(points, axis=1), kind="stable")
    return points[order[((np.arange(count) + 0.5) * len(points) / count).astype(int)]]
