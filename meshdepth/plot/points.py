"""Scatter plots of a cloud, colored by depth. With its centers and central regions, that is a bagplot."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.analysis.marks import Marks
from meshdepth.arrays import Floats, Mask, in_3d
from meshdepth.errors import DataError, OptionError
from meshdepth.plot import style
from meshdepth.plot.figure import add_color_bar, add_legend, axes_for, deliver
from meshdepth.plot.flat.bags import draw_bags
from meshdepth.plot.output import Output

Groups = dict[str, Mask]


def plot_points(
    points: ArrayLike,
    values: ArrayLike,
    path: str | PathLike[str] | None = None,
    *,
    show: bool | None = None,
    ax: Any = None,
    plotter: Any = None,
    outliers: ArrayLike | None = None,
    labels: Sequence[str] | None = None,
    marks: Marks | None = None,
) -> Any:
    """Draw points in one to three dimensions by their depth. In one, the depth is the second axis.

    Parameters
    ----------
    points : array_like, shape (n, d)
    values : array_like, shape (n,)
        The depths. Points with inf are drawn as unreachable, and those with nan are left out.
    path, show, ax, plotter
        As for `DepthField.plot`.
    outliers : array_like of bool, shape (n,), optional
        The points to ring.
    labels : sequence of str, optional
        The names of the d axes. Columns with names may have different units, so each gets its own scale.
    marks : Marks, optional
        Centers and central regions, in the coordinates of the points.

    Returns
    -------
    matplotlib.axes.Axes, pyvista.Plotter or plotly.graph_objects.Figure
    """
    output = Output.of(path, show, ax, plotter)
    cloud, depths = np.asarray(points, float), np.asarray(values, float)
    cloud = cloud[:, None] if cloud.ndim == 1 else cloud
    flagged = np.zeros(depths.shape, bool) if outliers is None else np.asarray(outliers, bool)
    if cloud.ndim != 2 or not 1 <= cloud.shape[1] <= 3 or len(cloud) == 0:
        raise DataError(f"Points of shape {cloud.shape} cannot be drawn. Project them to at most 3 columns.")
    if not depths.shape == flagged.shape == (len(cloud),):
        raise DataError(f"There are {len(cloud):,} points to draw. Give one depth and one flag for each.")
    names = list("xyz"[: cloud.shape[1]]) if labels is None else [str(label) for label in labels]
    if len(names) != cloud.shape[1]:
        raise OptionError(f"labels is {labels!r}. Give one name for each of the {cloud.shape[1]} columns.")

    order = np.argsort(depths)  # the deepest on top
    cloud, depths, flagged = cloud[order], depths[order], flagged[order]
    groups = {"reached": np.isfinite(depths), "unreachable": depths == np.inf, "outlier": flagged}
    scale = style.Scale.of(float(depths.max(where=groups["reached"], initial=0.0)))
    marks = Marks([], [], []) if marks is None else marks
    is_true_shape = labels is None and cloud.shape[1] > 1
    if cloud.shape[1] == 1 and plotter is None:
        cloud, names = np.column_stack([cloud, np.where(groups["reached"], depths, 0.0)]), [*names, "depth"]

    if output.path and output.is_page:
        from meshdepth.plot.spatial.page import write_points

        page = write_points(cloud, depths, groups, names, scale, marks, output.path)
        if not output.show:
            return page
        output = replace(output, path=None)
    if plotter is not None or (is_true_shape and cloud.shape[1] == 3 and ax is None):
        from meshdepth.plot.spatial.cloud import cloud_scene
        from meshdepth.plot.spatial.render import render

        return render(cloud_scene(in_3d(cloud), depths, groups, scale), output)
    return deliver(_scatter(cloud, depths, groups, scale, marks, names, is_true_shape, output), output)


def _scatter(
    cloud: Floats,
    depths: Floats,
    groups: Groups,
    scale: style.Scale,
    marks: Marks,
    names: list[str],
    is_true_shape: bool,
    output: Output,
) -> Any:
    in_space = cloud.shape[1] == 3
    may_zoom = not (in_space or is_true_shape) and output.ax is None
    is_near = _bulk_if_squashed(cloud) if may_zoom else None
    ax = axes_for(output, (7.2, 5.6) if is_near is None else (11.0, 5.0), "3d" if in_space else None)
    if in_space and output.ax is None:
        ax.computed_zorder = False  # or else the points would bury the bags and the centers
    if in_space != (ax.name == "3d"):
        remedy = "axes with projection='3d', or a pyvista plotter=" if in_space else "flat axes"
        raise OptionError(f"ax= does not suit points in {cloud.shape[1]} columns. Give {remedy}.")
    last = ax
    if is_near is not None:
        halves = ax.figure.add_gridspec(1, 2)
        ax.set_subplotspec(halves[0])
        last = ax.figure.add_subplot(halves[1])
        last.spines[["top", "right"]].set_visible(False)
        last.set_title(f"closer, without the {(~is_near).sum():,} farthest", fontsize="medium")
        near_groups = {name: rows[is_near] for name, rows in groups.items()}
        _draw(last, cloud[is_near], depths[is_near], near_groups, scale, names)
        draw_bags(last, marks)
    _draw(ax, cloud, depths, groups, scale, names)
    draw_bags(ax, marks)
    if is_true_shape:
        ax.set_aspect("equal")
    add_color_bar(last, scale)
    if groups["unreachable"].any() or groups["outlier"].any() or any(marks):
        add_legend(ax, inside=output.ax is not None)
    return ax


def _bulk_if_squashed(cloud: Floats) -> Mask | None:
    """All but the far points, if those leave the others less than a third of an axis."""
    low, high = np.quantile(cloud, [0.1, 0.9], axis=0)
    reach = np.where(high > low, 2 * (high - low), np.inf)
    is_near = np.all((cloud >= low - reach) & (cloud <= high + reach), axis=1)
    is_squashed = is_near.any() and (3 * np.ptp(cloud[is_near], axis=0) < np.ptp(cloud, axis=0)).any()
    return is_near if is_squashed else None


def _draw(
    ax: Any, cloud: Floats, depths: Floats, groups: Groups, scale: style.Scale, names: list[str]
) -> None:
    in_space = cloud.shape[1] == 3
    area = float(np.clip(24_000 / len(cloud), 2, 30))
    looks: dict[str, dict[str, Any]] = {
        "reached": {"c": depths[groups["reached"]], "s": area, "linewidths": 0, **scale.keywords},
        "unreachable": {"color": style.UNREACHABLE, "s": area, "linewidths": 0, "label": "unreachable"},
        "outlier": {
            "facecolors": "none",
            "edgecolors": style.OUTLIER,
            "s": 2 * area + 22,
            "label": "outlier",
        },
    }
    for name, rows in groups.items():
        if rows.any():
            extra = {"depthshade": False} if in_space else {}
            ax.scatter(*cloud[rows].T, rasterized=len(cloud) > 5000, **looks[name], **extra)
    for axis, name in zip("xyz", names, strict=False):
        getattr(ax, f"set_{axis}label")(
            name, parse_math=False, usetex=False, labelpad=10 if in_space else None
        )
