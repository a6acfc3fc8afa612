"""The depth between the vertices."""

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.arrays import Floats
from meshdepth.mesh.locate import Location, locate
from meshdepth.solvers.solution import Solution, derived_from


def depth_at(field: Solution, points: ArrayLike) -> Floats:
    """See `DepthField.__call__`."""
    return depth_in(field, locate(field.mesh, points))


def depth_in(field: Solution, location: Location) -> Floats:
    """The depth at points whose cells are known."""
    return location.interpolate(field.values, outside=0.0)


def max_depth(field: Solution) -> float:
    """The largest finite depth."""
    return derived_from(field, _largest)


def _largest(field: Solution) -> float:
    return float(field.values.max(where=np.isfinite(field.values), initial=0.0))
