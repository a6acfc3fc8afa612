"""The mesh size: its check, and the number of vertices that it would produce."""

import math
from collections.abc import Mapping
from numbers import Real

from meshdepth.errors import OptionError
from meshdepth.runtime.limits import enforce

# Vertices that gmsh puts in a unit segment, square and cube at size 1, away from the boundary.
_VERTEX_DENSITY = {1: 1.0, 2: 2 / math.sqrt(3), 3: 0.72}


def checked_length(value: object, name: str = "size") -> float:
    """A positive, finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise OptionError(f"{name} is {value!r}. Give a positive, finite length.")
    return float(value)


def expected_vertices(measures: Mapping[int, float], size: float) -> float:
    """About how many vertices a geometry gets, from its length, area and volume by dimension."""
    # A product overflows to inf, where a power would raise.
    return sum(_VERTEX_DENSITY[k] * math.prod([measure, *[1 / size] * k]) for k, measure in measures.items())


def size_for(measures: Mapping[int, float], vertices: float) -> float:
    """The size at which no one dimension has more than about that many vertices."""
    return max((_VERTEX_DENSITY[k] * measure / vertices) ** (1 / k) for k, measure in measures.items())


def check_vertex_count(vertices: float, cause: str) -> None:
    """Refuse a mesh that would be above the limit, before it is made."""
    enforce(
        "MESHDEPTH_MAX_VERTICES",
        vertices,
        f"{cause} would give about {vertices:.2g} vertices",
        "Choose a larger size",
    )
