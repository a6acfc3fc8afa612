"""Where to look from: the side that shows the deepest point, and most of the rest."""

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkCommonDataModel import vtkStaticCellLocator

from meshdepth.arrays import Floats
from meshdepth.plot.viewpoint import direction

_PROBES = 120
# Each angle with how much it is liked: three quarters from the front and a little above come first.
_AZIMUTHS = {-57: 1.0, -123: 0.93, -33: 0.93, -147: 0.88, 33: 0.88, 57: 0.85, 123: 0.85, 147: 0.85}
_ELEVATIONS = {27: 1.0, 48: 0.8, -27: 0.6, -48: 0.48}


def best_eye(surface: pv.PolyData) -> Floats:
    """The direction to a camera that faces where the surface's field "value" is largest."""
    triangles, values = surface.regular_faces, np.nan_to_num(surface["value"], posinf=0.0)
    corners = (np.asarray(surface.points, float) - surface.center) / surface.length
    normals = np.cross(*np.diff(corners[triangles], axis=1).swapaxes(0, 1))
    areas, heights = np.linalg.norm(normals, axis=1), values[triangles].mean(axis=1) / (values.max() or 1.0)
    if not areas.any():
        return direction(-57, 24)
    weights = np.cumsum(areas * (0.3 + heights))
    probes = np.searchsorted(weights, (np.arange(_PROBES) + 0.5) / _PROBES * weights[-1])
    probes = np.r_[np.argmax((1 + heights) * (areas > 0)), probes]  # the deepest first
    middles, normals = corners[triangles[probes]].mean(axis=1), normals[probes] / areas[probes, None]

    locator = vtkStaticCellLocator()
    locator.SetDataSet(pv.PolyData.from_regular_faces(corners, triangles))
    locator.BuildLocator()

    def is_hidden(point: Floats, eye: Floats) -> bool:
        unused = reference(0.0), [0.0] * 3, [0.0] * 3, reference(0)
        return bool(locator.IntersectWithLine(point + 1e-3 * eye, point + 2 * eye, 0.0, *unused))

    def worth(azimuth: int, elevation: int) -> float:
        eye = direction(azimuth, elevation)
        seen = np.abs(normals @ eye) * [not is_hidden(middle, eye) for middle in middles]
        faces_deepest = min(seen[0] / 0.55, 1) if values.max() else 1
        return _AZIMUTHS[azimuth] * _ELEVATIONS[elevation] * seen.mean() ** 0.7 * (0.1 + faces_deepest)

    return direction(*max(((a, e) for e in _ELEVATIONS for a in _AZIMUTHS), key=lambda pair: worth(*pair)))
