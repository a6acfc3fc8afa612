"""Which points are among a model's own samples.

A sample has drawn the fit toward itself, so it looks deeper than a new point in its place would. With few
samples, a threshold that flags a twentieth of them would flag an eighth of the new points.
"""

import numpy as np

from meshdepth.arrays import Floats, Mask
from meshdepth.samples.metric import Sites

# Among more samples than this, the part that each has in its own score is too small to matter.
_MOST_TO_KNOW = 20_000
_SAME = 1e-5  # of the median distance from the middle


class Known:
    """The samples, if they are few enough to matter. Otherwise it is false, and every point is new."""

    def __init__(self, points: Floats | None = None, most: float = _MOST_TO_KNOW) -> None:
        self._sites = None
        if points is not None and len(points) <= most:
            self._sites = Sites(points)
            self._reach = _SAME * np.median(np.linalg.norm(points - np.median(points, axis=0), axis=1))

    def __bool__(self) -> bool:
        return self._sites is not None

    def is_new(self, points: Floats) -> Mask:
        """Mask of the points that are none of the samples, not even up to rounding."""
        if self._sites is None:
            return np.ones(len(points), bool)
        return self._sites.nearest(points, 1).distances[:, 0] > self._reach
