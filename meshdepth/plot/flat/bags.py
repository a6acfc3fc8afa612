"""The bags and the centers of a bagplot, on a scatter plot in one to three columns."""

from typing import Any

import numpy as np

from meshdepth.analysis.marks import Marks
from meshdepth.mesh.core import topology_of
from meshdepth.plot import style
from meshdepth.plot.flat.line import broken_line
from meshdepth.plot.flat.marks import draw_centers, draw_outline, fill_triangles


def draw_bags(ax: Any, marks: Marks) -> None:
    """Fill each region lightly, and mark the centers. In one column, the second axis is the depth."""
    for region, color, label in style.styled_regions(marks.regions):
        if (mesh := region.mesh) is None:
            continue
        points, (border, *_) = region.outline
        if mesh.dimension == 1:
            ends = broken_line(mesh.points[:, 0], mesh.points[:, 0], topology_of(mesh).simplices[1])[0]
            look = {"color": color, "alpha": 0.22, "linewidth": 0, "zorder": 0}
            ax.fill_between(ends, 0, 1, transform=ax.get_xaxis_transform(), label=label, **look)
        elif mesh.dimension == 2:
            fill_triangles(ax, mesh.points[topology_of(mesh).simplices[2], :2], [color], alpha=0.22, zorder=0)
            draw_outline(ax, points[border], color, label)
        else:
            look = {"color": color, "alpha": 0.16, "linewidth": 0, "antialiased": False, "zorder": 3}
            ax.plot_trisurf(*points.T, triangles=border, shade=False, rasterized=True, **look)
            ax.plot([], [], [], "s", color=color, alpha=0.6, label=label)
    if marks.centers:
        places = np.array([[*center.point, center.depth] for center in marks.centers])
        draw_centers(ax, places[:, : 3 if ax.name == "3d" else 2], marks.centers)
