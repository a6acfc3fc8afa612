"""The names of arrays, and the checks on them that every package uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.errors import MeshDepthError

Floats = NDArray[np.float64]
Indices = NDArray[Any]  # of any integer type
Mask = NDArray[np.bool_]


def as_floats(values: object, what: str, error: type[MeshDepthError]) -> Floats:
    """``values`` as a float64 array, copied only if need be. Masked entries become nan."""
    try:
        if np.iscomplexobj(values):  # type: ignore[arg-type]
            raise TypeError("they are complex")
        if hasattr(values, "mask") and isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(np.float64), np.nan)
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as cause:
        raise error(f"{what} must be real numbers in a regular array, but: {cause}.") from None


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array


def largest_finite(values: Floats) -> float:
    """The largest value that is finite, and at least 0."""
    return float(values.max(where=np.isfinite(values), initial=0.0))


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A contiguous, read-only view, so that a kernel is compiled once whatever the array was."""
    return frozen(np.ascontiguousarray(array).view())


def in_3d(points: Floats) -> Floats:
    """A copy of the points or vectors, filled up with zeros to three columns."""
    return np.pad(np.asarray(points, float), [(0, 0), (0, 3 - points.shape[1])])
