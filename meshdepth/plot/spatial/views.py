"""The 3D views of a field: its surface, a landscape, a cutaway and the thickness."""

from functools import partial

import numpy as np
import pyvista as pv

from meshdepth.arrays import Floats, Indices
from meshdepth.errors import OptionError
from meshdepth.mesh.core import span_of, topology_of
from meshdepth.mesh.earth import RADIUS, on_earth
from meshdepth.plot import style
from meshdepth.plot.flat.maps import coastlines
from meshdepth.plot.picture import Picture
from meshdepth.plot.spatial.camera import best_eye
from meshdepth.plot.spatial.cutaway import cut_open
from meshdepth.plot.spatial.marks import CURVE, add_marks
from meshdepth.plot.spatial.paint import changed, paint_curves, paint_surface, wireframe
from meshdepth.plot.spatial.scene import Axis, Cut, Layer, Scene
from meshdepth.plot.spatial.shapes import behind, shape_of, sharp_edges
from meshdepth.plot.spatial.skin import outlines, paint_skin, paint_thickness, skin_of
from meshdepth.plot.viewpoint import unit


def build_scene(picture: Picture) -> Scene:
    """The scene for a picture. "contours" is the surface seen from above."""
    field, window = picture.field, picture.window
    axes = [Axis(name, stretch) for name, stretch in zip(picture.names, window.stretch, strict=False)]
    if window.rise:
        axes[2:] = [Axis("depth", window.rise)]
    scene = Scene(picture.scale, axes, picture.title)

    # The highest cells come last, and so choose the camera.
    for k, cells in sorted(topology_of(field.mesh).simplices.items()):
        if k == 1:
            radius = CURVE * window.size * min(1, (2000 / len(cells)) ** 0.5)
            scene.fixed += paint_curves(picture, cells, radius)
        elif k == 2:
            _add_surface(scene, picture, cells)
        elif picture.view == "cutaway":
            cut_open(scene, picture)
        else:
            _add_skin(scene, picture)
    add_marks(scene, picture)
    if picture.eye is not None:
        scene.eye = picture.eye
    elif picture.view == "contours":
        scene.eye = np.eye(3)[2]
    return scene


def _add_skin(scene: Scene, picture: Picture) -> None:
    skin = skin_of(picture)
    if picture.view == "thickness":
        layer, scene.scale = paint_thickness(picture, skin)
        scene.fixed += [layer, *outlines(picture, skin)]
        scene.eye = best_eye(skin, None)
    else:
        scene.fixed += paint_skin(picture, skin, label="boundary, at depth 0")
        scene.eye = best_eye(skin, picture.deepest)


def _add_surface(scene: Scene, picture: Picture, triangles: Indices) -> None:
    field, window = picture.field, picture.window
    layers = paint_surface(picture, shape_of(window.place(field.mesh.points), triangles, field.values))
    surface = shape_of(window.place(field.mesh.points, field.values), triangles, field.values)
    if not window.rise and not window.is_cropped:
        layers.append(Layer(sharp_edges(surface), style.SHARP_EDGE, width=1.2))
    if picture.edges:
        layers.append(wireframe(window.crop(surface), window.size))

    if on_earth(field.mesh):
        scene.eye = unit(picture.deepest)
        if surface.n_open_edges == 0:
            shores, segments = coastlines()
            layers.append(Layer(shape_of(1.001 * RADIUS * shores, segments), style.COAST, width=1.0))
    elif span_of(field.mesh) == 3:
        scene.eye = best_eye(surface, picture.deepest)
    if picture.eye is not None:
        scene.eye = picture.eye
    is_in_space = (field.mesh.dimension, span_of(field.mesh)) == (2, 3) and not on_earth(field.mesh)
    if is_in_space and picture.cut is None and scene.eye[2] > 0:
        scene.fixed.append(_shadow(surface, window.size))

    if picture.cut is not None and picture.view != "cutaway":
        normal, offset = picture.cut
        origin = picture.deepest if offset is None else offset * normal
        heights = field.mesh.points[triangles] @ normal
        if offset is not None and not heights.min() <= offset <= heights.max():
            raise OptionError(
                f"The cut misses the surface. Place it between {heights.min():.6g} and {heights.max():.6g}."
            )
        normal = normal * np.copysign(1, normal @ scene.eye)

        def layers_at(origin: Floats, normal: Floats) -> list[Layer]:
            return changed(layers, partial(behind, origin=origin, normal=normal))

        scene.cut = Cut(origin, normal, layers_at(origin, normal), layers_at)
    elif (hidden := _hidden_curves(picture, surface)) is not None:
        left, right = np.diag(np.copysign(1, scene.eye))[:2]
        wedge = behind(behind(surface, hidden, -left), hidden, -right)
        scene.fixed += changed(layers, partial(_without_wedge, apex=hidden, left=left, right=right))
        scene.add(sharp_edges(wedge), style.INK, width=1.6)
    else:
        scene.fixed += layers


def _shadow(surface: pv.PolyData, size: float) -> Layer:
    """The surface's footprint on the floor, which tells how it lies in space."""
    footprint = np.c_[surface.points[:, :2], np.full(surface.n_points, surface.bounds[4] - 0.01 * size)]
    return Layer(
        shape_of(footprint, surface.regular_faces), style.INK, opacity=0.07, is_lit=False, is_veil=True
    )


def _hidden_curves(picture: Picture, surface: pv.PolyData) -> Floats | None:
    """The middle of the curves, if much of them lies within the box around the surface."""
    mesh = picture.field.mesh
    if (segments := topology_of(mesh).simplices.get(1)) is None or span_of(mesh) < 3:
        return None
    (low, high), middles = np.reshape(surface.bounds, (3, 2)).T, mesh.points[segments].mean(axis=1)
    within = ((low < middles) & (middles < high)).all(axis=1)
    return middles[within].mean(axis=0) if within.mean() > 0.3 else None


def _without_wedge(shape: pv.PolyData, apex: Floats, left: Floats, right: Floats) -> pv.PolyData:
    """Less the quarter that lies before the apex in both directions."""
    rest = behind(behind(shape, apex, -left), apex, right)
    half = behind(shape, apex, left)
    if half.n_cells and rest.n_cells:
        return half.merge(rest, merge_points=False)
    return half if half.n_cells else rest
