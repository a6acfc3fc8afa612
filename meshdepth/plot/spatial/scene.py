"""A 3D picture as plain geometry, which `render` draws with VTK and `page` writes for a browser."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyvista as pv
from numpy.typing import NDArray
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

from meshdepth.arrays import Floats

THREE_QUARTERS = (0.55, -0.85, 0.62)


@dataclass(frozen=True)
class Layer:
    """Triangles, lines or points in one style."""

    shape: pv.PolyData
    color: str | None = None  # None: by the shape's point field "depth"
    opacity: float = 1.0
    width: float = 1.5  # of lines and points, in pixels
    label: str | None = None  # for the legend
    is_veil: bool = False  # only a hint of what was cut away


@dataclass
class Scene:
    """Layers, the depth at the top of the color bar, and where to look from."""

    top: float
    layers: list[Layer] = field(default_factory=list)
    eye: Floats = field(default_factory=lambda: np.array(THREE_QUARTERS))  # the direction to the camera
    up: Floats = field(default_factory=lambda: np.array([0.0, 0.0, 1.0]))

    def add(self, shape: pv.PolyData, color: str | None = None, **look: Any) -> None:
        """Add a layer, unless the shape is empty."""
        if shape.n_cells:
            self.layers.append(Layer(shape, color, **look))

    def add_surface(self, surface: pv.PolyData, levels: Floats, opacity: float = 1.0) -> None:
        """Add a surface colored by depth, with its isolines."""
        surface = shaded(surface)
        self.add(surface, opacity=opacity)
        if surface.n_cells and len(levels) and (lines := surface.contour(levels, scalars="depth")).n_cells:
            # A copy floats on either side, since the surface would cover lines that lay in it.
            lift = 5e-4 * surface.length * lines.point_data["Normals"].astype(float)
            points = np.r_[lines.points + lift, lines.points - lift]
            segments = lines.lines.reshape(-1, 3)[:, 1:]
            self.add(shape_of(points, np.r_[segments, segments + len(lift)]), "#ffffff", width=1.1)

    @property
    def legend(self) -> dict[str, str]:
        """The color of each label."""
        return {layer.label: layer.color for layer in self.layers if layer.label and layer.color}

    @property
    def bounds(self) -> Floats:
        """The lower and the upper corner of everything."""
        corners = np.reshape([layer.shape.bounds for layer in self.layers] or [(0, 1) * 3], (-1, 3, 2))
        return np.array([corners[..., 0].min(axis=0), corners[..., 1].max(axis=0)])


def shape_of(points: Floats, cells: NDArray[Any], depth: Floats | None = None) -> Any:
    """Simplices of one dimension as a pyvista object, with only the points that they use."""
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
    if depth is not None:
        shape.point_data["depth"] = depth[used]
    return shape


def surface_of(solid: Any) -> pv.PolyData:
    """The outer triangles of a solid, or those of a surface."""
    # pyvista's own method takes different arguments from one version to the next.
    outside = vtkDataSetSurfaceFilter()
    outside.SetInputData(solid)
    outside.Update()
    return pv.wrap(outside.GetOutput()).triangulate()


def shaded(surface: pv.PolyData) -> pv.PolyData:
    """Triangles with normals that are smooth, but for sharp edges."""
    if surface.n_cells == 0:
        return surface
    return surface.triangulate().compute_normals(cell_normals=False, split_vertices=True, feature_angle=40)


def tubes(lines: pv.PolyData, radius: float) -> pv.PolyData:
    """Tubes around lines."""
    if lines.n_lines == 0:
        return pv.PolyData()
    # VTK drops a whole polyline that repeats a point.
    joined = lines.clean(tolerance=1e-6, absolute=False, lines_to_points=False).strip(join=True)
    if joined.n_lines == 0:
        return pv.PolyData()
    return joined.tube(radius=radius, n_sides=14 if lines.n_lines < 20_000 else 5).triangulate()


def balls(points: Floats, radius: float) -> pv.PolyData:
    """A small sphere at each point."""
    ball = pv.Sphere(radius=1.0, theta_resolution=20, phi_resolution=14)
    corners = (points[:, None] + radius * ball.points.astype(float)).reshape(-1, 3)
    triangles = ball.regular_faces + ball.n_points * np.arange(len(points))[:, None, None]
    return shaded(shape_of(corners, triangles.reshape(-1, 3)))
