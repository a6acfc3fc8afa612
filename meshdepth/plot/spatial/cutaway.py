"""A solid cut open: its lower part, with the level sets standing on the cut as nested domes."""

from typing import Any

import numpy as np

from meshdepth.analysis.centers import find_centers
from meshdepth.analysis.marks import Marks
from meshdepth.arrays import Floats
from meshdepth.plot.spatial.scene import Scene, shaded, surface_of
from meshdepth.plot.window import Window
from meshdepth.solvers.solution import Solution

_GHOST, _GHOST_EDGES = "#aab0bb", "#8a8f99"


def cut_open(scene: Scene, field: Solution, window: Window, solid: Any, levels: Floats, marks: Marks) -> None:
    """Add the solid to the scene, and turn the scene to face the cut."""
    if window.is_cropped:  # A distribution has no skin of its own, so a shallow level set stands in.
        solid = solid.clip_scalar(scalars="depth", value=levels.min(initial=scene.top) / 6, invert=False)
    skin = surface_of(solid)
    origin, (along, back, up) = _cutting_frame(field, window, solid)
    scene.eye, scene.up = 0.5 * along - 0.8 * back + 0.72 * up, up
    # All turns to glass if a mark would be hidden otherwise.
    heights = [abs((window.place(center.point[None])[0] - origin) @ up) for center in marks.centers]
    is_glass = bool(marks.regions or marks.paths or max(heights, default=0) > 0.01 * window.size)

    scene.add_surface(solid.slice(up, origin=origin, generate_triangles=True), levels, 0.6 if is_glass else 1)
    if not window.is_cropped:
        scene.add(_sharp_edges(skin), _GHOST_EDGES, width=1.2)
    scene.add(
        shaded(skin if is_glass else skin.clip(-up, origin=origin)),
        _GHOST,
        opacity=0.09,
        is_veil=not is_glass,
    )
    if not is_glass:
        scene.add_surface(skin.clip(up, origin=origin), levels)

    for number, level in enumerate(levels):
        shell = solid.contour([level], scalars="depth")
        if is_glass and not marks.regions:
            scene.add(shaded(shell), opacity=0.16)
        if is_glass or shell.n_cells == 0 or (dome := shell.clip(-up, origin=origin)).n_cells == 0:
            continue
        # Each dome reaches further forward than the one around it, so that all can be seen.
        # The innermost is whole, unless it would cover a center.
        forward = (number + 1) / len(levels) * (0.5 if marks.centers else 1.0)
        if forward < 1:
            reach = max(((dome.points - origin) @ back).max(), 0)
            dome = dome.clip(-back, origin=origin + 0.3 * reach * (1 - 2 * forward) * back)
        scene.add(shaded(dome))


def _sharp_edges(skin: Any) -> Any:
    wound_alike = skin.compute_normals(cell_normals=False)
    only_sharp = {"boundary_edges": False, "non_manifold_edges": False, "manifold_edges": False}
    return wound_alike.extract_feature_edges(40, **only_sharp)


def _cutting_frame(field: Solution, window: Window, solid: Any) -> tuple[Floats, Floats]:
    """A deepest point, and three axes: the longest of the solid first, and its shortest last."""
    points, depths = np.asarray(solid.points), np.asarray(solid["depth"])
    axes = np.eye(3)[np.argsort(-np.ptp(points, axis=0) * [1.2, 1.1, 1.0])]  # Near ties keep z up.
    centers = [window.place(center.point[None])[0] for center in find_centers(field, None)]
    origin = centers[0] if centers else points.mean(axis=0)
    if len(centers) == 2:  # Cut through both.
        along = centers[1] - centers[0]
        along *= np.copysign(1, along @ axes[0]) / np.linalg.norm(along)
        up = axes[2] if abs(axes[2] @ along) < 0.8 else axes[1]
        up = up - (up @ along) * along
        axes[0], axes[2] = along, up / np.linalg.norm(up)
    elif centers:
        # Along a ridge, any point is as deep as the center. Its middle shows the most.
        shift = points[depths >= 0.9 * depths.max()].mean(axis=0) - origin
        origin = origin + shift - (shift @ axes[2]) * axes[2]
    axes[1] = np.cross(axes[2], axes[0])

    # A deepest point on the skin would leave nothing on one side of the cut.
    heights, height = points @ axes[2], origin @ axes[2]
    middle = (heights.min() + heights.max()) / 2
    if abs(height - middle) > 0.4 * np.ptp(heights):
        origin = origin + (middle - height) * axes[2]
    return origin, axes
