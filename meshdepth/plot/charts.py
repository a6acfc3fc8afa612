"""The line chart of an interval and the contours of a flat domain, on matplotlib axes."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patheffects import withStroke
from matplotlib.tri import Triangulation
from numpy.typing import NDArray

from meshdepth.analysis.evaluate import depth_at, max_depth
from meshdepth.analysis.marks import Marks
from meshdepth.arrays import Floats
from meshdepth.mesh.core import topology_of
from meshdepth.plot import style
from meshdepth.plot.figure import add_color_bar, add_legend, axes_for, depth_colors
from meshdepth.plot.labels import label_contours
from meshdepth.plot.output import Output
from meshdepth.plot.window import Window
from meshdepth.solvers.solution import Solution

_HALO = [withStroke(linewidth=2.8, foreground="white")]


def draw_line(field: Solution, marks: Marks, output: Output) -> Any:
    """Depth against x."""
    ax = axes_for(output, (7, 3.8))
    x, segments = field.mesh.points[:, 0], topology_of(field.mesh).simplices[1]
    curve = broken_line(x, field.values, segments)
    (line,) = ax.plot(*curve, linewidth=2, **({"color": style.LINE} if output.ax is None else {}))
    ax.fill_between(*curve, color=line.get_color(), alpha=0.12, linewidth=0)

    def shade(ends: Floats, **look: Any) -> None:
        ax.fill_between(ends, 0, 1, where=np.isfinite(ends), transform=ax.get_xaxis_transform(), **look)

    if len(lost := segments[~np.isfinite(field.values[segments]).all(axis=1)]):
        shade(broken_line(x, x, lost)[0], color=style.UNREACHABLE, linewidth=0, label="unreachable")
    for region, color, label in style.styled_regions(marks.regions):
        if mesh := region.mesh:
            part = broken_line(mesh.points[:, 0], mesh.point_data["depth"], topology_of(mesh).simplices[1])
            ax.fill_between(*part, color=color, alpha=0.45, linewidth=0, label=label)
    for path in marks.paths:
        _draw_path(ax, np.column_stack([path[:, 0], depth_at(field, path)]))
    _draw_centers(ax, np.array([(center.point[0], center.depth) for center in marks.centers]))

    ax.set(xlabel="x", ylabel="depth")
    window = Window(field, marks)
    if output.ax is None or window.is_cropped:
        ax.set_xlim(window.corners[:, 0])
    if output.ax is None:
        ax.set_ylim(0, 1.06 * max_depth(field) or 1)
        ax.grid(axis="y", alpha=0.25)
    if any(marks) or len(lost):
        add_legend(ax, inside=output.ax is not None)
    return ax


def broken_line(x: Floats, y: Floats, segments: NDArray[Any]) -> tuple[Floats, Floats]:
    """The segments from left to right as one line, with nan at the gaps and where y is infinite."""
    segments = np.take_along_axis(segments, x[segments].argsort(axis=1), axis=1)
    segments = segments[x[segments[:, 0]].argsort()]
    apart = np.r_[True, segments[1:, 0] != segments[:-1, 1]]
    rows = np.column_stack([np.full(len(segments), -1), segments])
    order = rows[np.column_stack([apart, apart, np.ones_like(apart)])][1:]
    drawn = (order >= 0) & np.isfinite(y[order])
    return np.where(drawn, x[order], np.nan), np.where(drawn, y[order], np.nan)


def draw_contours(field: Solution, levels: Floats, marks: Marks, output: Output) -> Any:
    """The domain colored by depth, with labelled level sets."""
    window = Window(field, marks)
    low, high = window.corners
    width, height = high - low
    ax = axes_for(output, (7.2, 5 if window.is_slender else float(np.clip(6 * height / width + 0.8, 3, 6))))
    points, topology = field.mesh.points[:, :2], topology_of(field.mesh)
    margins = (0.0 if window.is_cropped else 0.02) * (high - low)
    if output.ax is None or window.is_cropped:
        xlim, ylim = np.transpose([low - margins, high + margins])
        ax.set(xlim=xlim, ylim=ylim)
    ax.set(xlabel="x", ylabel="y", aspect="auto" if window.is_slender else "equal")
    add_color_bar(ax, max_depth(field))

    any_lost, contours = False, None
    for k, cells in topology.simplices.items():
        reached = np.isfinite(field.values[cells]).all(axis=1)
        if k == 2 and reached.any():
            contours = _fill(ax, field, cells[reached], levels)
        elif reached.any():
            _draw_curves(ax, field, cells[reached])
        if not reached.all():
            any_lost = True
            lost = PolyCollection(list(points[cells[~reached]]), color=style.UNREACHABLE, label="unreachable")
            lost.set(linewidth=0.3 if k == 2 else 4, rasterized=True)
            ax.add_collection(lost)
    if 2 in topology.simplices:
        rim = list(points[topology.boundary_facets[2]])
        ax.add_collection(LineCollection(rim, color=style.INK, linewidth=0.7))
    ax.autoscale_view()
    if contours is not None:
        label_contours(ax, contours, depth_colors(max_depth(field)))

    for region, color, label in style.styled_regions(marks.regions):
        corners, blocks = region.outline
        for block in blocks:
            ends = corners[block, :2]
            if block.shape[1] == 2:
                outline = LineCollection(
                    list(ends), color=color, linewidth=2.2, capstyle="round", label=label
                )
                ax.add_collection(outline).set_zorder(3)
            else:
                ax.plot(*ends[:, 0].T, "o", color=color, markeredgecolor="white", label=label, zorder=3)
    for path in marks.paths:
        _draw_path(ax, path[:, :2])
    _draw_centers(ax, np.array([center.point[:2] for center in marks.centers]))
    if any(marks) or any_lost:
        add_legend(ax, inside=output.ax is not None)
    return ax


def _fill(ax: Any, field: Solution, triangles: NDArray[Any], levels: Floats) -> Any:
    """Color the triangles, and return their contour lines if there are any."""
    points = field.mesh.points[:, :2]
    values = np.nan_to_num(field.values, nan=0.0, posinf=0.0)
    colors, sheet = depth_colors(max_depth(field)), _as_sheet(points, triangles)
    if sheet is None:
        ax.tripcolor(*points.T, values, triangles=triangles, shading="gouraud", rasterized=True, **colors)
        return None
    triangulation = Triangulation(points[:, 0], points[:, 1], sheet)
    band_count = 128 if len(sheet) < 300_000 else 40  # Each band takes a pass over the mesh.
    bands = np.linspace(-1e-9, 1 + 1e-9, band_count + 1) * colors["norm"].vmax
    ax.tricontourf(triangulation, values, bands, antialiased=False, zorder=0, **colors)
    ax.set_rasterization_zorder(0.5)  # Vector bands would show seams, and make huge files.
    if len(levels) == 0:
        return None
    inks = ["white" if level < 0.62 * max_depth(field) else style.INK for level in levels]
    return ax.tricontour(triangulation, values, levels, colors=inks, linewidths=0.7, alpha=0.85)


def _as_sheet(points: Floats, triangles: NDArray[Any]) -> NDArray[Any] | None:
    """The triangles with an area, wound one way; None if they fold over, which matplotlib cannot trace."""
    (ax, ay), (bx, by) = ((points[triangles[:, corner]] - points[triangles[:, 0]]).T for corner in (1, 2))
    areas = ax * by - ay * bx
    sheet = np.where(areas[:, None] > 0, triangles, triangles[:, ::-1])[areas != 0].astype(np.int64)
    edges = np.sort((sheet * len(points) + np.roll(sheet, 1, axis=1)).ravel())
    return None if len(sheet) == 0 or (edges[1:] == edges[:-1]).any() else sheet


def _draw_curves(ax: Any, field: Solution, segments: NDArray[Any]) -> None:
    """Thick lines, cut short enough for their color to vary along each segment."""
    cuts = np.linspace(0, 1, int(np.clip(4000 // len(segments), 1, 48)) + 1)[:, None]
    ends = np.column_stack([field.mesh.points[:, :2], field.values])[segments]
    rows = (1 - cuts) * ends[:, :1] + cuts * ends[:, 1:]
    pieces = np.stack([rows[:, :-1], rows[:, 1:]], axis=2).reshape(-1, 2, 3)
    lines = LineCollection(list(pieces[..., :2]), linewidth=4, capstyle="round")
    lines.set(array=pieces[..., 2].mean(axis=1), **depth_colors(max_depth(field)))
    ax.add_collection(lines)


def _draw_path(ax: Any, line: Floats) -> None:
    ax.plot(*line.T, "o-", markevery=[0], markersize=4.5, color=style.PATH, linewidth=1.8, label="path",
            path_effects=_HALO, zorder=4)  # fmt: skip


def _draw_centers(ax: Any, points: Floats) -> None:
    if len(points):
        ax.plot(*points.T, "o", markersize=7, color=style.CENTER, markeredgecolor="white",
                markeredgewidth=1.2, label="center", zorder=5, clip_on=False)  # fmt: skip
