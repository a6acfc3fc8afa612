"""The 3D views of a field: its surface, a landscape and a cutaway."""

import numpy as np

from meshdepth.analysis.evaluate import depth_at, max_depth
from meshdepth.analysis.marks import Marks, chain
from meshdepth.arrays import Floats
from meshdepth.mesh.core import span_of, topology_of
from meshdepth.plot import style
from meshdepth.plot.spatial.cutaway import cut_open
from meshdepth.plot.spatial.scene import THREE_QUARTERS, Scene, balls, shaded, shape_of, surface_of, tubes
from meshdepth.plot.window import Window
from meshdepth.solvers.solution import Solution

# Radii, as shares of the window's diagonal.
_CURVE, _MARK, _CENTER = 0.008, 0.0032, 0.011


def build_scene(field: Solution, view: str, levels: Floats, marks: Marks) -> Scene:
    """The scene for a view. "contours" is the surface seen from above."""
    mesh, scene = field.mesh, Scene(max_depth(field) or 1.0)
    window = Window(field, marks, lifted=view == "landscape")
    points, in_use = window.place(mesh.points, field.values), topology_of(mesh).in_use
    if view == "contours":
        scene.eye, scene.up = np.array([0.0, 0.0, 1.0]), np.array([0.0, 1.0, 0.0])
    elif view != "landscape":
        scene.eye = _good_eye(points[in_use], points[np.argmax((field.values == max_depth(field)) & in_use)])

    # Solids and surfaces turn to glass where they would hide a curve or a mark.
    opacity = 0.55 if _hides_curves(field) or (mesh.dimension == 3 and any(marks)) else 1
    for k, cells in topology_of(mesh).simplices.items():
        reached = np.isfinite(field.values[cells]).all(axis=1)
        radius = _CURVE * window.size * min(1.0, (2000 / len(cells)) ** 0.5)
        if not reached.all():
            lost = shape_of(points, cells[~reached])
            lost = tubes(lost, radius) if k == 1 else shaded(surface_of(lost))
            scene.add(lost, style.UNREACHABLE, label="unreachable")
        if not reached.any():
            continue
        shape = window.crop(shape_of(points, cells[reached], field.values))
        if k == 1:
            scene.add(tubes(shape, radius))
        elif k == 3 and view == "cutaway":
            cut_open(scene, field, window, shape, levels, marks)
        else:
            scene.add_surface(surface_of(shape), levels, opacity)
    _add_marks(scene, field, window, marks)
    return scene


def _good_eye(points: Floats, deepest: Floats) -> Floats:
    """A three-quarter view from the side of the deepest point, turned to face a mesh that is nearly flat."""
    low, high = points.min(axis=0), points.max(axis=0)
    eye = np.array(THREE_QUARTERS)
    offset = (deepest - (low + high) / 2) / np.linalg.norm(high - low)
    eye[:2] *= np.where(offset[:2] * np.sign(eye[:2]) < -0.1, -1, 1)
    spreads, axes = np.linalg.eigh(np.cov(points.T))
    if spreads[0] < 0.02 * spreads[1]:
        eye += 0.7 * axes[:, 0] * np.copysign(1, axes[:, 0] @ eye)
    return eye


def _hides_curves(field: Solution) -> bool:
    """Whether most of the curves lie within the box around the other cells."""
    points, simplices = field.mesh.points, topology_of(field.mesh).simplices
    if 1 not in simplices or len(simplices) == 1 or span_of(field.mesh) < 3:
        return False
    others, middles = points[simplices[max(simplices)]], points[simplices[1]].mean(axis=1)
    return ((others.min(axis=(0, 1)) < middles) & (middles < others.max(axis=(0, 1)))).all(
        axis=1
    ).mean() > 0.3


def _add_marks(scene: Scene, field: Solution, window: Window, marks: Marks) -> None:
    size = window.size
    for region, color, label in style.styled_regions(marks.regions):
        if region.mesh is None:
            continue
        points = window.place(region.outline.points, region.mesh.point_data["depth"][region.mesh.boundary])
        for cells in region.outline.cells:
            outline = window.crop(shape_of(points, cells))
            if cells.shape[1] == 3:
                scene.add(shaded(outline), color, opacity=0.4, label=label)
            elif cells.shape[1] == 2:
                scene.add(tubes(outline, _MARK * size), color, label=label)
            else:
                scene.add(balls(points[cells[:, 0]], 1.4 * _CURVE * size), color, label=label)
    # On a curve, a path must be thicker than the curve's own tube.
    radius = size * (1.2 * _CURVE if field.mesh.dimension == 1 else _MARK)
    for line in marks.paths:
        points = window.place(line, depth_at(field, line))
        scene.add(tubes(window.crop(shape_of(points, chain(len(line)))), radius), style.PATH, label="path")
        scene.add(balls(points[:1], radius + _MARK * size), style.PATH, label="path")
    if marks.centers:
        points = np.concatenate([window.place(center.point[None], center.depth) for center in marks.centers])
        scene.add(balls(points, max(_CENTER * size, 1.6 * radius)), style.CENTER, label="center")
