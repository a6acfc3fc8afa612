"""The line chart of an interval."""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection

from meshdepth.analysis.evaluate import depth_at
from meshdepth.arrays import Floats, Indices
from meshdepth.mesh.core import topology_of
from meshdepth.plot import style
from meshdepth.plot.figure import add_legend, add_title, axes_for
from meshdepth.plot.flat.marks import draw_centers, draw_path, draw_sources
from meshdepth.plot.nearest import nearest_colors
from meshdepth.plot.output import Output
from meshdepth.plot.picture import Picture
from meshdepth.plot.sampling import sample


def draw_line(picture: Picture, output: Output) -> Any:
    """Depth against x."""
    field, marks, is_own = picture.field, picture.marks, output.ax is None
    ax = axes_for(output, (7, 3.8))
    found = sample(picture, field.mesh.points, topology_of(field.mesh).simplices[1], field.values)
    x = found.rows[:, 0]
    curve = broken_line(x, found.depths, found.cells)
    (line,) = ax.plot(*curve, linewidth=2, **({"color": style.LINE} if is_own else {}))
    if picture.by_nearest:
        strips = np.stack([x, found.depths], axis=1)[found.cells[:, [0, 0, 1, 1]]]
        strips[:, [0, 3], 1] = 0
        colors = nearest_colors(picture, found.rows[found.cells].mean(axis=1))
        ax.add_collection(PolyCollection(list(strips), color=colors, linewidth=0.3))
    else:
        ax.fill_between(*curve, color=line.get_color(), alpha=0.12, linewidth=0)
    if picture.edges:
        ax.plot(field.mesh.points[:, 0], field.values, "|", color=style.INK)

    for reason, segments in found.without_depth.items():
        ends, look = broken_line(x, x, segments)[0], {"color": style.WITHOUT_DEPTH[reason], "linewidth": 0}
        ax.fill_between(ends, 0, 1, transform=ax.get_xaxis_transform(), label=reason, **look)
    for region, color, label in style.styled_regions(marks.regions):
        if mesh := region.mesh:
            part = broken_line(mesh.points[:, 0], mesh.point_data["depth"], topology_of(mesh).simplices[1])
            ax.fill_between(*part, color=color, alpha=0.45, linewidth=0, label=label)

    def on_curve(points: Floats) -> Floats:
        return np.column_stack([points[:, 0], depth_at(field, points)])

    points, outliers = picture.observations
    for rows, color, label in ((~outliers, style.INK, "observation"), (outliers, style.OUTLIER, "outlier")):
        if rows.any():
            ax.plot(points[rows, 0], np.zeros(rows.sum()), "|", markersize=14, color=color, label=label)
    for path in marks.paths:
        draw_path(ax, on_curve(path))
    draw_sources(ax, on_curve(picture.sources), numbered=picture.by_nearest)
    draw_centers(ax, np.array([(center.point[0], center.depth) for center in marks.centers]), marks.centers)

    ax.set_xlabel(picture.names[0], parse_math=False, usetex=False)
    ax.set_ylabel("depth")
    if is_own or picture.window.is_cropped:
        ax.set_xlim(picture.window.corners[:, 0])
    if is_own:
        ax.set_ylim(0, 1.06 * picture.scale.top)
        ax.grid(axis="y", alpha=0.25)
    if any(marks) or found.without_depth or len(points) or len(picture.sources):
        add_legend(ax, inside=not is_own)
    add_title(ax, picture.title, inside=not is_own)
    return ax


def broken_line(x: Floats, y: Floats, segments: Indices) -> tuple[Floats, Floats]:
    """The segments from left to right as one line, with nan at the gaps and where y is infinite."""
    segments = np.take_along_axis(segments, x[segments].argsort(axis=1), axis=1)
    segments = segments[x[segments[:, 0]].argsort()]
    apart = np.r_[True, segments[1:, 0] != segments[:-1, 1]][: len(segments)]
    rows = np.column_stack([np.full(len(segments), -1), segments])
    order = rows[np.column_stack([apart, apart, np.ones_like(apart)])][1:]
    drawn = (order >= 0) & np.isfinite(y[order])
    return np.where(drawn, x[order], np.nan), np.where(drawn, y[order], np.nan)
