"""Lengths, areas and volumes of simplices."""

from math import factorial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats
from meshdepth.runtime.threads import batches


def simplex_measures(points: Floats, cells: NDArray[Any]) -> Floats:
    """The length, area or volume of each simplex."""
    points, measures = np.ascontiguousarray(points, np.float64), np.empty(len(cells))
    for batch in batches(len(cells)):
        origin, *others = (points.take(corner, axis=0) for corner in cells[batch].T)
        measures[batch] = _spanned(*(np.transpose(other - origin) for other in others))
    return measures / factorial(cells.shape[1] - 1)


def _spanned(a: Floats, b: Floats | None = None, c: Floats | None = None) -> Floats:
    """The measure of the parallelepipeds on one to three edges, each of shape (d, m)."""
    if b is None:
        return np.sqrt(sum(x * x for x in a))
    if len(a) < 3:
        return np.abs(a[0] * b[-1] - a[-1] * b[0])
    x, y, z = (a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1)))
    return np.sqrt(x * x + y * y + z * z) if c is None else np.abs(x * c[0] + y * c[1] + z * c[2])
