"""pyvista shapes from arrays, and from one another."""

from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonDataModel import vtkPlane
from vtkmodules.vtkFiltersGeneral import vtkTableBasedClipDataSet
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

from meshdepth.arrays import Floats, Indices

_SHARP = 40  # degrees


def shape_of(points: Floats, cells: Indices, values: Floats | None = None, **fields: Floats) -> Any:
    """Simplices of one dimension, with only the points that they use. ``values`` become the field "value"."""
    if len(cells) == 0:
        return pv.PolyData()
    used = np.zeros(len(points), bool)
    used[cells] = True
    cells, points = (np.cumsum(used) - 1)[cells], points[used]
    if cells.shape[1] == 4:
        shape = pv.UnstructuredGrid({pv.CellType.TETRA: cells}, points)
    else:
        kind = ("verts", "lines", "faces")[cells.shape[1] - 1]
        shape = pv.PolyData(points, **{kind: pv.CellArray.from_regular_cells(cells)})
    for name, array in (fields if values is None else {"value": values, **fields}).items():
        shape.point_data[name] = array[used]
    if "Normals" in fields:
        shape.point_data.active_normals_name = "Normals"
    return shape


def segments_of(lines: pv.PolyData) -> Indices:
    """The two ends of each line."""
    return lines.lines.reshape(-1, 3)[:, 1:]


def shaded(surface: pv.PolyData, sharp: float = _SHARP) -> pv.PolyData:
    """Triangles with normals that are smooth, but for sharp edges."""
    if surface.n_cells == 0:
        return surface
    return surface.triangulate().compute_normals(cell_normals=False, split_vertices=True, feature_angle=sharp)


def sharp_edges(surface: pv.PolyData) -> pv.PolyData:
    """The creases and the rim of a surface."""
    if surface.n_cells == 0:
        return surface
    wound_alike = surface.compute_normals(cell_normals=False)
    return wound_alike.extract_feature_edges(_SHARP, manifold_edges=False, clear_data=True)


def behind(shape: pv.PolyData, origin: Floats, normal: Floats) -> pv.PolyData:
    """The part on the side of the plane that its normal points away from."""
    if shape.n_cells == 0:
        return shape
    # pyvista's own clip would join the two sides of a sharp edge, and so mix their normals.
    plane, clip, surface = vtkPlane(), vtkTableBasedClipDataSet(), vtkGeometryFilter()
    plane.SetOrigin(*origin)
    plane.SetNormal(*-normal)
    clip.SetClipFunction(plane)
    clip.SetInputData(shape)
    surface.SetInputConnection(clip.GetOutputPort())
    surface.MergingOff()
    surface.Update()
    part = pv.wrap(surface.GetOutput())
    return part.triangulate() if part.n_faces else part


def tubes(lines: pv.PolyData, radius: float) -> pv.PolyData:
    """Tubes around lines."""
    if lines.n_lines == 0:
        return pv.PolyData()
    if "color" in lines.cell_data:  # Joined lines would lose their colors.
        return lines.tube(radius=radius, n_sides=8).triangulate()
    # VTK drops a whole polyline that repeats a point.
    joined = lines.clean(tolerance=1e-6, absolute=False, lines_to_points=False).strip(join=True)
    if joined.n_lines == 0:
        return pv.PolyData()
    return joined.tube(radius=radius, n_sides=14 if lines.n_lines < 20_000 else 5).triangulate()


def balls(points: Floats, radii: Floats | float) -> pv.PolyData:
    """A small sphere at each point."""
    rings = 14 if len(points) < 200 else 5
    ball = pv.Sphere(radius=1.0, theta_resolution=rings + rings // 2, phi_resolution=rings)
    corners = (points[:, None] + np.reshape(radii, (-1, 1, 1)) * ball.points.astype(float)).reshape(-1, 3)
    triangles = ball.regular_faces + ball.n_points * np.arange(len(points))[:, None, None]
    return shaded(shape_of(corners, triangles.reshape(-1, 3)), 80)
