"""The outside of a solid: pale where it is the boundary, or colored by the thickness behind it."""

from dataclasses import replace

import numpy as np
import pyvista as pv

from meshdepth.analysis.rays import outward_skin
from meshdepth.analysis.thickness import thickness_behind
from meshdepth.mesh.topology import row_labels
from meshdepth.plot import style
from meshdepth.plot.picture import Picture
from meshdepth.plot.sampling import at_zero, split_to_length
from meshdepth.plot.spatial.paint import paint_surface, wireframe
from meshdepth.plot.spatial.scene import Layer
from meshdepth.plot.spatial.shapes import shaded, shape_of, sharp_edges

_RAYS = 30_000  # one or two times as many are cast


def skin_of(picture: Picture) -> pv.PolyData:
    """The outer triangles, with the depth."""
    mesh = picture.field.mesh
    return shape_of(picture.window.place(mesh.points), outward_skin(mesh), picture.field.values)


def paint_skin(picture: Picture, skin: pv.PolyData, label: str | None = None) -> list[Layer]:
    """The boundary is pale, and the rest has its color."""
    points, triangles, depths = skin.points, skin.regular_faces, skin["value"]
    is_pale = (depths[triangles] == 0).all(axis=1)
    if not is_pale.all():  # The triangles of a narrow face between two boundaries have zero corners too.
        is_pale = at_zero(picture.field, np.asarray(points) / picture.window.stretch, triangles, depths)
    pale = shaded(shape_of(points, triangles[is_pale]))
    colored = paint_surface(picture, shape_of(points, triangles[~is_pale], depths), is_cover=True)
    return [Layer(pale, style.SKIN, label=label, is_cover=True), *colored, *outlines(picture, skin)]


def paint_thickness(picture: Picture, skin: pv.PolyData) -> tuple[Layer, style.Scale]:
    """The skin colored by thickness, and the scale for that. The two sides of a sharp edge may differ."""
    # The triangles are wound outward already. VTK would turn those of a cavity.
    split = skin.compute_normals(cell_normals=False, split_vertices=True, consistent_normals=False)
    rows = np.c_[split.points, split.point_data["Normals"]]
    spacing = np.sqrt(skin.area / _RAYS)
    rows, triangles = split_to_length(rows, split.regular_faces, 2 * spacing)
    middles, stretch = rows[triangles].mean(axis=1), picture.window.stretch
    # In a fine skin, neighbors that face the same way share a ray.
    boxes = np.c_[(middles[:, :3] - skin.center) / (0.3 * spacing), 2 * middles[:, 3:]].round().astype(int)
    _, cast, shared = np.unique(row_labels(boxes - boxes.min()), return_index=True, return_inverse=True)
    origins, outward = middles[cast, :3] / stretch, middles[cast, 3:] * stretch
    thickness = thickness_behind(picture.field, origins, outward)[shared]
    counts = np.maximum(np.bincount(triangles.ravel(), minlength=len(rows)), 1)
    at_points = np.bincount(triangles.ravel(), np.repeat(thickness, 3), len(rows)) / counts
    shape = shape_of(rows[:, :3], triangles, at_points, Normals=rows[:, 3:])
    scale = replace(picture.scale, label="thickness", bottom=0.0, top=float(thickness.max()) or 1.0)
    return Layer(shape, is_cover=True), scale


def outlines(picture: Picture, skin: pv.PolyData) -> list[Layer]:
    """The sharp edges, and those of the cells if they were asked for."""
    wires = [wireframe(skin, picture.window.size)] if picture.edges else []
    return [Layer(sharp_edges(skin), style.SHARP_EDGE, width=1.2), *wires]
