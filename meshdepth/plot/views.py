"""The 3D views of a field: its surface, a landscape and a cutaway."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.analysis.marks import Marks, chain
from meshdepth.mesh.topology import faces_of, unique_rows
from meshdepth.plot import style
from meshdepth.plot.scene import THREE_QUARTERS, Scene, balls, in_space, shaded, shape_of, surface_of, tubes
from meshdepth.plot.window import window_of

if TYPE_CHECKING:
    from meshdepth.field import DepthField

Floats = NDArray[np.float64]

# Sizes, as shares of the mesh's diagonal.
_CURVE, _MARK, _CENTER, _HILL = 0.008, 0.0032, 0.011, 0.3


def build_scene(field: DepthField, view: str, levels: Floats, marks: Marks) -> Scene:
    """The scene for a view. "contours" is the surface seen from above."""
    mesh, scene = field.mesh, Scene(field.max_depth or 1.0)
    used, window = in_space(mesh.points[mesh._topology.in_use]), window_of(field)
    size = float(np.linalg.norm(window[1] - window[0]))
    rise = _HILL * size / scene.top if view == "landscape" else 0.0

    def place(points: Floats, depth: Floats) -> Floats:
        placed = in_space(points)
        placed[:, 2] += rise * np.nan_to_num(depth, nan=0.0, posinf=0.0)
        return placed

    points = place(mesh.points, field.values)
    if view == "contours":
        scene.eye, scene.up = np.array([0.0, 0.0, 1.0]), np.array([0.0, 1.0, 0.0])
    elif view != "landscape":
        scene.eye = _good_eye(used, in_space(mesh.points)[_deepest(field)])

    # Solids and surfaces turn to glass where they would hide a curve or a mark.
    opacity = (
        0.55 if _hides_curves(field) or (mesh.dimension == 3 and any(marks) and view != "cutaway") else 1
    )
    for k, cells in mesh._topology.simplices.items():
        reached = np.isfinite(field.values[cells]).all(axis=1)
        for part, lost in ((cells[reached], False), (cells[~reached], True)):
            if len(part) == 0:
                continue
            look: dict[str, Any] = {"color": style.UNREACHABLE, "label": "unreachable"} if lost else {}
            depth = None if lost else field.values
            if k == 1:
                radius = _CURVE * size * min(1.0, (2000 / len(cells)) ** 0.5)
                scene.add(tubes(shape_of(points, part, depth), radius), **look)
                continue
            skin = shape_of(points, part if k == 2 else _skin(field, part), depth)
            if lost:
                scene.add(shaded(skin), opacity=opacity, **look)
            elif k == 3 and view == "cutaway":
                solid = shape_of(points, part, depth)
                if "tail" in field.report:
                    solid = _cropped(solid, field)
                    skin = surface_of(solid)
                _cut_open(scene, field, solid, skin, levels, marks, _CENTER * size)
            else:
                skin = _cropped(skin, field) if k == 2 else skin
                _add_surface(scene, skin, levels, opacity)
    _add_marks(scene, field, marks, place, size)
    return scene


def _cropped(shape: Any, field: DepthField) -> Any:
    """The shape without what lies far out in the tails of a distribution."""
    if "tail" not in field.report:
        return shape
    low, high = in_space(window_of(field))
    for axis, normal in enumerate(np.eye(3)[: field.mesh._span]):
        if shape.n_cells and shape.bounds[2 * axis] < low[axis]:
            shape = shape.clip(-normal, origin=low)
        if shape.n_cells and shape.bounds[2 * axis + 1] > high[axis]:
            shape = shape.clip(normal, origin=high)
    return shape


def _deepest(field: DepthField) -> int:
    return int(np.argmax((field.values == field.max_depth) & field.mesh._topology.in_use))


def _skin(field: DepthField, tetrahedra: NDArray[Any]) -> NDArray[Any]:
    """The outer triangles of the reached or the unreached tetrahedra."""
    topology = field.mesh._topology
    if len(tetrahedra) == len(topology.simplices[3]):
        return topology.boundary_facets[3]
    faces, counts = unique_rows(faces_of(tetrahedra, 3))
    return faces[counts == 1]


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


def _hides_curves(field: DepthField) -> bool:
    """Whether most of the curves lie within the box around the other cells."""
    points, simplices = field.mesh.points, field.mesh._topology.simplices
    if 1 not in simplices or len(simplices) == 1 or field.mesh._span < 3:
        return False
    others, middles = points[simplices[max(simplices)]], points[simplices[1]].mean(axis=1)
    return ((others.min(axis=(0, 1)) < middles) & (middles < others.max(axis=(0, 1)))).all(
        axis=1
    ).mean() > 0.3


def _add_surface(scene: Scene, surface: Any, levels: Floats, opacity: float = 1.0) -> None:
    """Add a surface colored by depth, with its isolines."""
    surface = shaded(surface)
    scene.add(surface, opacity=opacity)
    if surface.n_cells and len(levels) and (lines := surface.contour(levels, scalars="depth")).n_cells:
        # A copy floats on either side, since the surface would cover lines that lay in it.
        lift = 5e-4 * surface.length * lines.point_data["Normals"].astype(float)
        segments = lines.lines.reshape(-1, 3)[:, 1:]
        both = shape_of(
            np.r_[lines.points + lift, lines.points - lift], np.r_[segments, segments + len(lift)]
        )
        scene.add(both, "#ffffff", width=1.1)


def _cut_open(
    scene: Scene, field: DepthField, solid: Any, skin: Any, levels: Floats, marks: Marks, reach: float
) -> None:
    """Keep the solid below a plane through the deepest point, and stand the level sets on that floor."""
    origin, (along, back, up) = _cutting_frame(field)
    scene.eye, scene.up = 0.5 * along - 0.8 * back + 0.72 * up, up
    heights = [abs((center.point - origin) @ up) for center in marks.centers]
    is_glass = bool(marks.regions or marks.paths or max(heights, default=0) > reach)

    floor = solid.slice(up, origin=origin, generate_triangles=True)
    _add_surface(scene, floor, levels, 0.6 if is_glass else 1)
    wound = skin.compute_normals(cell_normals=False)
    edges = wound.extract_feature_edges(
        40, boundary_edges=False, non_manifold_edges=False, manifold_edges=False
    )
    scene.add(edges, "#8a8f99", width=1.2)
    if is_glass:
        scene.add(shaded(skin), "#aab0bb", opacity=0.09)
    else:
        _add_surface(scene, skin.clip(up, origin=origin), levels)
        scene.add(shaded(skin.clip(-up, origin=origin)), "#aab0bb", opacity=0.09)

    for number, level in enumerate(levels):
        shell = solid.contour([level], scalars="depth")
        if is_glass and not marks.regions:
            scene.add(shaded(shell), opacity=0.16)
        if is_glass or shell.n_cells == 0 or (dome := shell.clip(-up, origin=origin)).n_cells == 0:
            continue
        # Each dome reaches further forward than the one around it, so that all can be seen.
        distances = (dome.points - origin) @ back
        forward = (number + 1) / len(levels) * (0.5 if marks.centers else 1.0)
        if forward < 1:
            cut = max(distances.max(), 0) * (1 - 2 * forward) * 0.3
            dome = dome.clip(-back, origin=origin + cut * back)
        scene.add(shaded(dome))


def _cutting_frame(field: DepthField) -> tuple[Floats, Floats]:
    """The deepest point, and three axes: the longest of the solid first, and its shortest last."""
    points = field.mesh.points
    used = points[np.isfinite(field.values) & field.mesh._topology.in_use]
    low, high = used.min(axis=0), used.max(axis=0)
    axes = np.eye(3)[np.argsort(-(high - low) * [1.2, 1.1, 1.0])]  # Near ties keep z up.
    centers = [center.point for center in field.centers()]
    if not centers:
        origin = (low + high) / 2
    elif len(centers) == 2:
        origin, along = centers[0], centers[1] - centers[0]
        along = along / np.linalg.norm(along) * np.copysign(1, along @ axes[0])
        up = axes[2] if abs(axes[2] @ along) < 0.8 else axes[1]
        up = up - (up @ along) * along
        axes = np.array([along, along, up / np.linalg.norm(up)])
    else:
        # Along a ridge, any point is as deep as the center. Its middle shows the most.
        ridge = points[np.isfinite(field.values) & (field.values >= 0.97 * field.max_depth)]
        origin = ridge[np.linalg.norm(ridge - ridge.mean(axis=0), axis=1).argmin()]
        origin = origin + ((centers[0] - origin) @ axes[2]) * axes[2]
    # A deepest point on the skin would leave nothing on one side of the floor.
    heights = used @ axes[2]
    height, margin = origin @ axes[2], 0.1 * np.ptp(heights)
    if not heights.min() + margin < height < heights.max() - margin:
        origin = origin + ((heights.min() + heights.max()) / 2 - height) * axes[2]
    axes[1] = np.cross(axes[2], axes[0])
    return origin, axes


def _add_marks(
    scene: Scene, field: DepthField, marks: Marks, place: Callable[[Floats, Floats], Floats], size: float
) -> None:
    for region, color, label in style.styled_regions(marks.regions):
        if region.mesh is None:
            continue
        points = place(region.outline.points, region.mesh.point_data["depth"][region.mesh.boundary])
        for cells in region.outline.cells:
            if cells.shape[1] == 3:
                scene.add(shaded(shape_of(points, cells)), color, opacity=0.4, label=label)
            elif cells.shape[1] == 2:
                scene.add(tubes(shape_of(points, cells), _MARK * size), color, label=label)
            else:
                scene.add(balls(points[cells[:, 0]], 1.4 * _CURVE * size), color, label=label)
    # On a curve, a path must be thicker than the curve's own tube.
    radius = size * (1.2 * _CURVE if field.mesh.dimension == 1 else _MARK)
    for line in marks.paths:
        points = place(line, field(line))
        scene.add(
            tubes(_cropped(shape_of(points, chain(len(line))), field), radius), style.PATH, label="path"
        )
        scene.add(balls(points[:1], radius + _MARK * size), style.PATH, label="path")
    if marks.centers:
        points = place(*map(np.array, zip(*((c.point, c.depth) for c in marks.centers), strict=True)))
        scene.add(balls(points, max(_CENTER * size, 1.6 * radius)), style.CENTER, label="center")
