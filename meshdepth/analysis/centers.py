"""Local maxima of the depth: the peaks among the vertices, each moved to the true summit beside it."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.errors import OptionError
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.earth import on_earth, to_degrees

if TYPE_CHECKING:
    from meshdepth.analysis.between.summits import Summit
    from meshdepth.solvers.solution import Solution

_NEAR_LIMIT = 1 - 1e-3


@dataclass(frozen=True, eq=False)
class Center:
    """A local maximum of the depth.

    Attributes
    ----------
    point : ndarray, shape (d,)
        The summit, wherever it lies in its cell; on a plateau, the vertex nearest to its middle.
        On the Earth, its longitude and latitude.
    depth : float
    prominence : float
        How far one must descend to reach a deeper center. Where there is none to reach, the depth.
    vertex : int
        The index of the nearest point of the mesh, for programs that need one.
    """

    point: Floats
    depth: float
    prominence: float
    vertex: int = -1


def find_centers(field: Solution, min_prominence: float | None) -> list[Center]:
    """The local maxima, deepest first. See `DepthField.centers`."""
    # These load numba, which a program that only handles centers can do without.
    from meshdepth.analysis.basins import Basins
    from meshdepth.analysis.between.summits import Summit, find_summits, highest_summit
    from meshdepth.analysis.evaluate import max_depth
    from meshdepth.solvers.solution import problem_of

    if min_prominence is not None and not (isinstance(min_prominence, Real) and min_prominence >= 0):
        raise OptionError(
            f"min_prominence is {min_prominence!r}; give a depth of 0 or more, or leave it out."
        )
    if (top := highest_summit(field)).depth == 0:
        return []

    basins = Basins(field)
    vertices, (top_owner,) = basins.vertices(), basins.owners(top.corners[None])
    summits = [
        Summit(float(height), field.mesh.points[vertex], vertex[None])
        for height, vertex in zip(basins.heights, vertices, strict=True)
    ]
    if len(others := np.setdiff1d(np.flatnonzero(basins.resolved), [top_owner])):
        places = np.full(len(summits) + 1, -1)
        places[others] = np.arange(len(others))
        owners = {k: places[basins.owners(cells)] for k, cells in topology_of(field.mesh).simplices.items()}
        found = find_summits(field, [summits[peak] for peak in others], owners)
        for peak, summit in zip(others, found, strict=True):
            summits[peak] = summit._replace(depth=min(summit.depth, top.depth))
    if top_owner >= 0 and top.depth > summits[top_owner].depth:
        summits[top_owner] = top

    prominences = basins.prominences(np.array([summit.depth for summit in summits]))
    listed = np.flatnonzero(basins.resolved if min_prominence is None else basins.real)
    centers = [_center(field, summits[peak], prominences[peak]) for peak in listed]
    if top_owner < 0 and max_depth(field) < _NEAR_LIMIT * problem_of(field).limit:
        # No vertex hints at this one, as in a wall that is one cell thick.
        centers.append(_center(field, top, top.depth))
    centers = [center for center in centers if center.prominence >= (min_prominence or 0)]
    return sorted(centers, key=lambda center: center.depth)[::-1]


def _center(field: Solution, summit: Summit, prominence: float) -> Center:
    vertex, point = summit.corners[0], summit.point
    if len(summit.corners) > 1:
        offsets = field.mesh.points - point
        vertex = np.where(np.isfinite(field.values), np.einsum("nd,nd->n", offsets, offsets), np.inf).argmin()
    point = to_degrees(point[None])[0] if on_earth(field.mesh) else point.copy()
    return Center(point, summit.depth, float(prominence), int(vertex))
