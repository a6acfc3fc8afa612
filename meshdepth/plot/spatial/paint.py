"""Surfaces and curves in a field's mesh, as layers in the field's colors."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyvista as pv

from meshdepth.arrays import Floats, Indices
from meshdepth.plot import style
from meshdepth.plot.nearest import nearest_colors
from meshdepth.plot.picture import Picture
from meshdepth.plot.sampling import Sample, sample
from meshdepth.plot.spatial.scene import Layer
from meshdepth.plot.spatial.shapes import segments_of, shaded, shape_of, tubes

_LIFT = 6e-4  # of the window's diagonal


def paint_surface(picture: Picture, surface: pv.PolyData, **look: Any) -> list[Layer]:
    """Color triangles that stand in the scene, not yet lifted. Their field "value", if any, is the depth."""
    if surface.n_cells == 0:
        return []
    window, surface = picture.window, shaded(surface)
    rows = np.c_[surface.points / window.stretch, surface.point_data["Normals"]]
    found = sample(picture, rows, surface.regular_faces, surface.point_data.get("value"))

    def shape(cells: Indices) -> pv.PolyData:
        if window.rise:
            return window.crop(shaded(_placed(picture, found, cells), 75))
        return window.crop(_placed(picture, found, cells, Normals=found.rows[:, 3:]))

    colored = shape(found.cells)
    return [Layer(colored, **look), *isolines(picture, colored), *_without_depth(found, shape, look)]


def paint_curves(picture: Picture, segments: Indices, radius: float) -> list[Layer]:
    """The mesh's own segments as tubes."""
    field, window = picture.field, picture.window
    found = sample(picture, field.mesh.points, segments, field.values)

    def shape(cells: Indices) -> pv.PolyData:
        return tubes(window.crop(_placed(picture, found, cells)), radius)

    return [Layer(shape(found.cells)), *_without_depth(found, shape, {})]


def isolines(picture: Picture, surface: pv.PolyData) -> list[Layer]:
    """White lines on dark colors, and dark ones on light."""
    if surface.n_cells == 0:
        return []
    triangles, layers = surface.regular_faces, []
    drawn = picture.traceable_levels(np.asarray(surface.points)[triangles], surface["value"][triangles])
    is_dark = picture.scale.is_dark_at(drawn) & (not picture.by_nearest)
    for color, levels in (("#ffffff", drawn[is_dark]), ("#3d4a3f", drawn[~is_dark])):
        if len(levels):
            lines = surface.contour(levels, scalars="value")
            layers.append(Layer(floating(lines, picture.window.size), color, width=0.9))
    return layers


def floating(lines: pv.PolyData, size: float) -> pv.PolyData:
    """A copy on either side of the surface whose normals they carry. It would cover lines that lay in it."""
    if lines.n_lines == 0:
        return pv.PolyData()
    lift, segments = _LIFT * size * lines.point_data["Normals"].astype(float), segments_of(lines)
    return shape_of(np.r_[lines.points + lift, lines.points - lift], np.r_[segments, segments + len(lift)])


def wireframe(surface: pv.PolyData, size: float) -> Layer:
    """The edges of the cells."""
    if surface.n_cells == 0:
        return Layer(surface)
    edges = surface.compute_normals(cell_normals=False, split_vertices=True).extract_all_edges()
    return Layer(floating(edges, size / 2), style.INK, width=float(np.clip(60 / edges.n_cells**0.5, 0.45, 1)))


def changed(layers: list[Layer], change: Any) -> list[Layer]:
    """The layers with a function applied to their shapes."""
    return [replace(layer, shape=change(layer.shape)) for layer in layers]


def _placed(picture: Picture, found: Sample, cells: Indices, **fields: Floats) -> pv.PolyData:
    points = found.rows[:, :3]
    shape = shape_of(picture.window.place(points, found.depths), cells, found.depths, **fields)
    if picture.by_nearest and len(cells):
        shape.cell_data["color"] = np.uint8(255 * nearest_colors(picture, points[cells].mean(axis=1)))
    return shape


def _without_depth(found: Sample, shape: Any, look: dict[str, Any]) -> list[Layer]:
    return [
        Layer(shape(cells), style.WITHOUT_DEPTH[reason], label=reason, **look)
        for reason, cells in found.without_depth.items()
    ]
