"""A cloud of points as a scene."""

import numpy as np
import pyvista as pv
from scipy.spatial import KDTree

from meshdepth.arrays import Floats, Mask
from meshdepth.plot import style
from meshdepth.plot.spatial.scene import Scene
from meshdepth.plot.spatial.shapes import shape_of
from meshdepth.plot.viewpoint import direction

_NEIGHBORS = 24
_FEWEST = 500  # points that may be taken for a surface


def cloud_scene(points: Floats, depths: Floats, groups: dict[str, Mask], scale: style.Scale) -> Scene:
    """Dots by depth. Those that sample a surface are joined, or its far side would speckle it."""
    scene, reached = Scene(scale, eye=direction(-57, 24)), groups["reached"]
    width, shown = float(np.clip(500 / np.sqrt(len(points)), 3, 14)), np.ones(len(points), bool)
    rows = np.c_[points, depths]
    if _joined(rows[reached], 2000)[0].n_cells:
        # A wedge stays open if the surface would hide the deepest point.
        offsets = points - (points.min(axis=0) + points.max(axis=0)) / 2
        radii = np.linalg.norm(offsets, axis=1) / np.median(np.linalg.norm(offsets, axis=1))
        if radii[np.where(reached, depths, -1).argmax()] < 0.3:
            shown = ~(offsets[:, :2] * scene.eye[:2] > 0.02 * np.ptp(points, axis=0)[:2]).all(axis=1)
        sheet, shown[reached & shown] = _joined(rows[reached & shown], 20_000)
        scene.add(sheet)
        width *= 2

    def add(rows: Mask, width: float, color: str | None = None, label: str | None = None) -> None:
        scene.add(shape_of(points, np.argwhere(rows), depths), color, width=width, label=label, is_lit=False)

    add(reached & shown, width)
    add(groups["unreachable"], width, style.UNREACHABLE, "unreachable")
    add(groups["outlier"], width + 3, style.OUTLIER, "outlier")
    return scene


def _joined(rows: Floats, most: int) -> tuple[pv.PolyData, Mask]:
    """Overlapping fans from points to their neighbors, if those lie in planes; and the rows left bare.

    A row ends with the depth.
    """
    nothing = pv.PolyData(), np.ones(len(rows), bool)
    if len(rows) < _FEWEST:
        return nothing
    points, depths = np.split(np.random.default_rng(0).permutation(rows)[:most], [3], axis=1)
    tree = KDTree(points)
    neighbors = tree.query(points, _NEIGHBORS + 1)[1]
    fans = points[neighbors]
    _, spreads, axes = np.linalg.svd(fans - fans.mean(axis=1, keepdims=True), full_matrices=False)
    is_flat = (spreads[:, 2] < 0.2 * spreads[:, 1]) & (spreads[:, 1] > 0.05 * spreads[:, 0])
    if is_flat.mean() < 0.7:
        return nothing
    fans, axes = fans[is_flat], axes[is_flat]
    x, y = np.einsum("pnd,pkd->kpn", fans[:, 1:] - fans[:, :1], axes[:, :2])
    order = np.arctan2(y, x).argsort(axis=1)
    angles = np.take_along_axis(np.arctan2(y, x), order, axis=1)
    is_inside = (np.roll(angles, -1, axis=1) - angles) % (2 * np.pi) < np.pi  # and not beyond the rim
    triangles = np.stack([0 * order, 1 + order, 1 + np.roll(order, -1, axis=1)], axis=2)
    triangles += (_NEIGHBORS + 1) * np.arange(len(fans))[:, None, None]
    normals = np.repeat(np.cross(axes[:, 0], axes[:, 1]), _NEIGHBORS + 1, axis=0)
    sheet = shape_of(
        fans.reshape(-1, 3), triangles[is_inside], depths[neighbors[is_flat]].ravel(), Normals=normals
    )
    return sheet, ~is_flat[tree.query(rows[:, :3])[1]]
