"""The outside of a solid: pale where it is the boundary, or colored by the thickness behind it."""

from dataclasses import replace

import numpy as np
import pyvista as pv

from meshdepth.analysis.thickness import outward_skin, thickness_behind
from meshdepth.plot import style
from meshdepth.plot.picture import Picture
from meshdepth.plot.sampling import split_to_length
from meshdepth.plot.spatial.paint import paint_surface, wireframe
from meshdepth.plot.spatial.scene import Layer
from meshdepth.plot.spatial.shapes import shaded, shape_of, sharp_edges

_RAYS = 30_000  # about as many are cast into a coarse skin


def skin_of(picture: Picture) -> pv.PolyData:
    """The outer triangles, with the depth."""
    mesh = picture.field.mesh
    return shape_of(picture.window.place(mesh.points), outward_skin(mesh), picture.field.values)


def paint_skin(picture: Picture, skin: pv.PolyData, label: str | None = None) -> list[Layer]:
    """A depth of zero all over would be a dark blot, so the boundary is pale. The rest has its color."""
    points, triangles, depths = skin.points, skin.regular_faces, skin["value"]
    # The triangles of a narrow face between two boundaries have zero at their corners too.
    is_pale = (depths[triangles] == 0).all(axis=1) & (not picture.by_nearest)
    pale = shaded(shape_of(points, triangles[is_pale]))
    colored = paint_surface(picture, shape_of(points, triangles[~is_pale], depths), is_cover=True)
    return [Layer(pale, style.SKIN, label=label, is_cover=True), *colored, *outlines(picture, skin)]


def paint_thickness(picture: Picture, skin: pv.PolyData) -> tuple[Layer, style.Scale]:
    """The skin colored by thickness, and the scale for that. The two sides of a sharp edge may differ."""
    # The triangles are wound outward already. VTK would turn those of a cavity.
    split = skin.compute_normals(cell_normals=False, split_vertices=True, consistent_normals=False)
    rows = np.c_[split.points, split.point_data["Normals"]]
    rows, triangles = split_to_length(rows, split.regular_faces, 2 * np.sqrt(skin.area / _RAYS))
    middles, stretch = rows[triangles].mean(axis=1), picture.window.stretch
    thickness = thickness_behind(picture.field, middles[:, :3] / stretch, middles[:, 3:] * stretch)
    counts = np.maximum(np.bincount(triangles.ravel(), minlength=len(rows)), 1)
    at_points = np.bincount(triangles.ravel(), np.repeat(thickness, 3), len(rows)) / counts
    shape = shape_of(rows[:, :3], triangles, at_points, Normals=rows[:, 3:])
    scale = replace(picture.scale, label="thickness", top=float(thickness.max()) or 1.0)
    return Layer(shape, is_cover=True), scale


def outlines(picture: Picture, skin: pv.PolyData) -> list[Layer]:
    """The sharp edges, and those of the cells if they were asked for."""
    wires = [wireframe(skin, picture.window.size)] if picture.edges else []
    return [Layer(sharp_edges(skin), "#444b57", width=1.2), *wires]
