"""The true curves and surfaces behind the straight cells of a mesh."""

from collections.abc import Callable
from dataclasses import dataclass

from meshdepth.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Geometry:
    """Where a mesh stands for something curved. Straight lines and planes are left out.

    Attributes
    ----------
    cells : dict
        Under 1, the mesh's edges that lie on curves; under 2, its triangles that lie on surfaces.
    entities : dict
        Under the same keys, the number of the curve or surface of each row.
    project : callable
        ``project(k, entities, ends)``, with ends of shape (q, 2, d), gives the point of each curve (k = 1)
        or surface (k = 2) that is midway between two of its points, or nan. It can be pickled.
    """

    cells: dict[int, Indices]
    entities: dict[int, Indices]
    project: Callable[[int, Indices, Floats], Floats]
