"""A cloud of points as a scene."""

import numpy as np
from scipy.spatial import KDTree

from meshdepth.arrays import Floats, Mask
from meshdepth.plot import style
from meshdepth.plot.spatial.scene import Scene
from meshdepth.plot.spatial.shapes import shape_of
from meshdepth.plot.viewpoint import direction

_NEIGHBORS, _PROBES = 12, 500
_DIAGONAL = 900  # about so many pixels


def cloud_scene(points: Floats, depths: Floats, groups: dict[str, Mask], scale: style.Scale) -> Scene:
    """Dots by depth. Those of a surface are wide enough to close it, or its far side would speckle it."""
    scene = Scene(scale, eye=direction(-57, 24))
    width, reached = float(np.clip(500 / np.sqrt(len(points)), 3, 14)), groups["reached"]

    def add(rows: Mask, width: float, color: str | None = None, label: str | None = None) -> None:
        scene.add(shape_of(points, np.argwhere(rows), depths), color, width=width, label=label, is_lit=False)

    if (spacing := _spacing_on_a_surface(points)) is None:
        add(reached, width)
    else:
        # A wedge stays open if the surface would hide the deepest point.
        offsets = points - (points.min(axis=0) + points.max(axis=0)) / 2
        size, deepest = np.linalg.norm(np.ptp(points, axis=0)), np.where(reached, depths, -1).argmax()
        radii = np.linalg.norm(offsets, axis=1)
        in_wedge = (offsets[:, :2] * scene.eye[:2] > 0).all(axis=1) & (
            radii[deepest] < 0.3 * np.median(radii)
        )
        add(reached & ~in_wedge, max(width, _DIAGONAL * spacing / size))
        add(reached & in_wedge, 3)
    add(groups["unreachable"], width, style.UNREACHABLE, "unreachable")
    add(groups["outlier"], width + 3, style.OUTLIER, "outlier")
    return scene


def _spacing_on_a_surface(points: Floats) -> float | None:
    """The usual distance to the farthest of some neighbors, if those mostly lie in a plane."""
    if len(points) < _PROBES:
        return None
    distances, neighbors = KDTree(points).query(points[:: len(points) // _PROBES], _NEIGHBORS)
    around = points[neighbors] - points[neighbors].mean(axis=1, keepdims=True)
    spreads = np.linalg.svd(around, compute_uv=False)
    is_flat = spreads[:, 2] < 0.15 * spreads[:, 1]
    return float(np.median(distances[is_flat, -1])) if is_flat.mean() > 0.7 else None
