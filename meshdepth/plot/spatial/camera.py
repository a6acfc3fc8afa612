"""Where to look from: the side that shows the deepest point, and most of the rest."""

from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkCommonDataModel import vtkStaticCellLocator

from meshdepth.analysis.rays import normals_of
from meshdepth.arrays import Floats
from meshdepth.plot.viewpoint import direction

_PROBES = 120
# Each angle with how much it is liked: three quarters from the front and a little above come first.
_AZIMUTHS = {-57: 1.0, -123: 0.93, -33: 0.93, -147: 0.88, 33: 0.88, 57: 0.85, 123: 0.85, 147: 0.85}
_ELEVATIONS = {27: 1.0, 48: 0.8, -27: 0.6, -48: 0.48}


def best_eye(surface: pv.PolyData, deepest: Floats | None) -> Floats:
    """The direction from which the deep parts of a surface are seen, and this point if it lies there."""
    triangles = surface.regular_faces
    corners = (np.asarray(surface.points, float) - surface.center) / surface.length
    normals = normals_of(corners[triangles])
    areas = np.linalg.norm(normals, axis=1)
    if not areas.any():
        return direction(-57, 24)
    depths = np.nan_to_num(surface["value"], posinf=0.0)
    weights = np.cumsum(areas * (0.1 + depths[triangles].mean(axis=1) / (depths.max() or 1.0)) ** 2)
    probes = np.searchsorted(weights, (np.arange(_PROBES) + 0.5) / _PROBES * weights[-1])
    middles, normals = corners[triangles[probes]].mean(axis=1), normals / np.maximum(areas, 1e-300)[:, None]

    locator: Any = vtkStaticCellLocator()
    locator.SetDataSet(pv.PolyData.from_regular_faces(corners, triangles))
    locator.BuildLocator()
    place = np.zeros(3)
    cell: Any = reference(0)
    gap: Any = reference(np.inf)
    if deepest is not None:
        locator.FindClosestPoint((deepest - surface.center) / surface.length, place, cell, reference(0), gap)

    def is_hidden(point: Floats, eye: Floats) -> bool:
        unused = reference(0.0), [0.0] * 3, [0.0] * 3, reference(0)
        return bool(locator.IntersectWithLine(point + 1e-3 * eye, point + 2 * eye, 0.0, *unused))

    def worth(azimuth: int, elevation: int) -> float:
        eye = direction(azimuth, elevation)
        seen = np.abs(normals[probes] @ eye) * [not is_hidden(middle, eye) for middle in middles]
        facing = abs(normals[cell.get()] @ eye) * (not is_hidden(place, eye))
        faces_deepest = min(facing / 0.55, 1) if gap.get() < 1e-3 else 1
        return _AZIMUTHS[azimuth] * _ELEVATIONS[elevation] * seen.mean() ** 0.7 * (0.1 + faces_deepest)

    return direction(*max(((a, e) for e in _ELEVATIONS for a in _AZIMUTHS), key=lambda pair: worth(*pair)))
