"""How each kind of mark looks on matplotlib axes. Points are in the coordinates of the axes."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from meshdepth.analysis.centers import Center
from meshdepth.arrays import Floats, Mask
from meshdepth.plot import style

_HALO = [withStroke(linewidth=2.8, foreground="white")]
_PER_PATH = 20_000  # triangles; the renderer refuses very long paths


def fill_triangles(ax: Any, corners: Floats, colors: Any, **look: Any) -> None:
    """Fill triangles of shape (m, 3, 2), in one color or one each. Those of a color share their paths."""
    shades, shade_of = np.unique(np.round(to_rgba_array(colors), 2), axis=0, return_inverse=True)
    shade_of = np.broadcast_to(shade_of.ravel(), len(corners))
    order = np.argsort(shade_of, kind="stable")
    starts = np.union1d(np.searchsorted(shade_of[order], range(len(shades))), range(0, len(order), _PER_PATH))
    paths = [Path.make_compound_path_from_polys(part) for part in np.split(corners[order], starts[1:])]
    # Smoothing would show the seams between the paths.
    look = {"linewidth": 0, "antialiased": False, "snap": False, "rasterized": True, **look}
    ax.add_collection(PathCollection(paths, facecolors=shades[shade_of[order[starts]]], **look))


def draw_outline(ax: Any, ends: Floats, color: str, label: str, width: float = 2) -> None:
    """The border of a region, as segments or single points: shape (m, 2 or 1, 2)."""
    if ends.shape[1] == 2:
        look: dict[str, Any] = {"color": color, "linewidth": width, "capstyle": "round", "zorder": 3.5}
        ax.add_collection(LineCollection(list(ends), label=label, **look), autolim=False)
    else:
        ax.plot(*ends[:, 0].T, "o", color=color, markeredgecolor="white", label=label, zorder=3.5)


def draw_path(ax: Any, line: Floats) -> None:
    look = {"color": style.PATH, "linewidth": 1.8, "markersize": 4.5, "path_effects": _HALO, "zorder": 4}
    ax.plot(*line.T, "o-", markevery=[0], label="path", **look)


def draw_centers(ax: Any, points: Floats, centers: list[Center]) -> None:
    look = {"color": style.CENTER, "markeredgecolor": "white", "zorder": 5, "clip_on": False}
    sizes = style.center_sizes(centers)
    for row in np.argsort(sizes):  # The legend takes the last.
        marker = {"markersize": 9 * sizes[row], "markeredgewidth": 1.3 * sizes[row]}
        ax.plot(*points[row, :, None], "o", label="center", **marker, **look)


def draw_sources(ax: Any, points: Floats, *, numbered: bool = False) -> None:
    if len(points):
        size = float(np.clip(40 / np.sqrt(len(points)), 2.5, 6.5))
        look = {"color": style.SOURCE, "markeredgecolor": style.INK, "markeredgewidth": 0.12 * size}
        ax.plot(*points.T, "D", markersize=size, label="source", zorder=5, clip_on=False, **look)
    for number, point in enumerate(points if numbered and len(points) <= 30 else []):
        ax.annotate(str(number), point, (5, 4), textcoords="offset points", fontsize=9, path_effects=_HALO)


def draw_observations(ax: Any, points: Floats, outliers: Mask, on_dark: Mask) -> None:
    """Dots that stand out from their ground, smaller the more there are."""
    area = float(np.clip(5000 / len(points), 0.45, 12))
    look = {"linewidths": 0, "rasterized": len(points) > 5000, "zorder": 3}
    colors = np.where(on_dark, "white", style.INK)[~outliers]
    ax.scatter(*points[~outliers].T, s=area, c=colors, alpha=0.75, **look)
    ax.plot([], [], "o", markersize=3, color="#6c727d", label="observation")
    if outliers.any():
        ax.scatter(*points[outliers].T, s=2 * area + 2.5, color=style.OUTLIER_DOT, **look)
        ax.plot([], [], "o", markersize=4, color=style.OUTLIER_DOT, label="outlier")
