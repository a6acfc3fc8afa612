"""A flat domain or a map, colored by depth, with labelled level sets."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.tri import Triangulation

from meshdepth.analysis.evaluate import depth_at
from meshdepth.analysis.marks import chain
from meshdepth.arrays import Floats, Indices, in_3d
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.topology import faces_of, unique_rows
from meshdepth.plot import style
from meshdepth.plot.figure import add_color_bar, add_legend, add_title
from meshdepth.plot.flat.frames import Frame, Plain
from meshdepth.plot.flat.labels import label_contours
from meshdepth.plot.flat.maps import map_frame
from meshdepth.plot.flat.marks import (
    draw_centers,
    draw_observations,
    draw_outline,
    draw_path,
    draw_sources,
    fill_triangles,
)
from meshdepth.plot.nearest import nearest_colors
from meshdepth.plot.output import Output
from meshdepth.plot.picture import Picture
from meshdepth.plot.sampling import sample, split_to_length

_STRAIGHT_ON_A_MAP = 300  # km


def draw_contours(picture: Picture, output: Output) -> Any:
    """Draw the picture, and return its axes."""
    field, topology = picture.field, topology_of(picture.field.mesh)
    frame = map_frame(picture, output) if picture.view == "map" else Plain(picture)
    ax = frame.axes(output)
    if not picture.by_nearest:
        add_color_bar(ax, picture.scale)
    named_before, contours = len(ax.get_legend_handles_labels()[0]), None

    def lines(segments: Indices, **look: Any) -> None:
        places, _, segments = frame.lay(field.mesh.points, segments)
        ax.add_collection(LineCollection(list(places[segments]), **look))

    for k, cells in topology.simplices.items():
        points, depths = field.mesh.points, field.values
        if picture.view == "map" and k == 2:
            points, cells = split_to_length(points, cells, _STRAIGHT_ON_A_MAP)
            depths = np.r_[depths, depth_at(field, points[len(depths) :])]
        found = sample(picture, points, cells, depths)
        if len(found.cells):
            laid = frame.lay(np.c_[found.rows, found.depths], found.cells)
            if k == 2:
                contours = _fill(ax, picture, *laid)
            else:
                _draw_curves(ax, picture, *laid)
        for reason, lost in found.without_depth.items():
            places, _, lost = frame.lay(found.rows, lost)
            color = style.WITHOUT_DEPTH[reason]
            if k == 2:
                fill_triangles(ax, places[lost], [color])
            else:
                ax.add_collection(LineCollection(list(places[lost]), color=color, linewidth=4))
            ax.fill([], [], color=color, label=reason)
    if 2 in topology.simplices:
        lines(topology.boundary_facets[2], color=style.INK, linewidth=0.7)
        if picture.edges:
            edges = unique_rows(faces_of(topology.simplices[2], 2))[0]
            lines(
                edges,
                color="#8b919c",
                linewidth=min(0.4, 25 / len(edges) ** 0.5),
                zorder=1.2,
                rasterized=len(edges) > 20_000,
            )
    ax.autoscale_view()
    if contours is not None:
        scale = picture.scale
        label_contours(
            ax, contours, lambda level: "white" if picture.by_nearest else scale.cmap(scale.share(level))
        )
    _draw_marks(ax, picture, frame)
    if len(ax.get_legend_handles_labels()[0]) > named_before:
        add_legend(ax, inside=output.ax is not None)
    add_title(ax, picture.title, inside=output.ax is not None)
    return ax


def _draw_marks(ax: Any, picture: Picture, frame: Frame) -> None:
    marks = picture.marks
    points, outliers = picture.observations
    if len(points):
        draw_observations(ax, frame.place(points), outliers, picture.is_dark_at(points))
    for region, color, label in style.styled_regions(marks.regions):
        for block in region.outline.cells:
            places, _, block = frame.lay(region.outline.points, block)
            draw_outline(ax, places[block], color, label, width=2 if len(region.pieces) < 8 else 1)
    for path in marks.paths:
        places = frame.place(path)
        if picture.view == "map":  # A path may leave at one side and come back at the other.
            jumps = np.abs(np.diff(places[:, 0])) > 0.5 * np.ptp(ax.get_xlim())
            places = np.insert(places, np.flatnonzero(jumps) + 1, np.nan, axis=0)
        draw_path(ax, places)
    draw_sources(ax, frame.place(picture.sources), numbered=picture.by_nearest)
    if marks.centers:
        centers = np.array([center.point for center in marks.centers])
        draw_centers(ax, frame.place(centers), marks.centers)


def _fill(ax: Any, picture: Picture, places: Floats, rows: Floats, triangles: Indices) -> Any:
    """Color the triangles, and return their contour lines if there are any. A row ends with the depth."""
    scale, depths = picture.scale, rows[:, -1].clip(picture.scale.bottom, picture.scale.top)
    sheet = _as_sheet(places, triangles, rows[:, :3] if picture.view == "map" else None)
    if picture.by_nearest:
        colors = nearest_colors(picture, rows[triangles].mean(axis=1))
        fill_triangles(ax, places[triangles], colors)
    elif sheet is None:
        ax.tripcolor(
            *places.T, depths, triangles=triangles, shading="gouraud", rasterized=True, **scale.keywords
        )
    if sheet is None:
        return None
    triangulation = Triangulation(places[:, 0], places[:, 1], sheet)
    if not picture.by_nearest:
        band_count = 128 if len(sheet) < 300_000 else 40  # Each band takes a pass over the mesh.
        bands = scale.bottom + np.linspace(-1e-9, 1 + 1e-9, band_count + 1) * (scale.top - scale.bottom)
        ax.tricontourf(triangulation, depths, bands, antialiased=False, zorder=0, **scale.keywords)
        ax.set_rasterization_zorder(0.5)  # Vector bands would show seams, and make huge files.
    if len(levels := picture.traceable_levels(in_3d(places)[sheet], depths[sheet])) == 0:
        return None
    inks = np.where(scale.is_dark_at(levels) & (not picture.by_nearest), "white", style.INK)
    return ax.tricontour(triangulation, depths, levels, colors=list(inks), linewidths=0.6, alpha=0.8)


def _as_sheet(places: Floats, triangles: Indices, on_earth: Floats | None) -> Indices | None:
    """The triangles with an area, wound one way; None if they fold over, which matplotlib cannot trace."""
    (ax, ay), (bx, by) = ((places[triangles[:, corner]] - places[triangles[:, 0]]).T for corner in (1, 2))
    areas = ax * by - ay * bx
    # A projection turns a few slivers over, which is no fold.
    is_kept = areas != 0 if on_earth is None else areas * np.linalg.det(on_earth[triangles]) > 0
    sheet = np.where(areas[:, None] > 0, triangles, triangles[:, ::-1])[is_kept].astype(np.int64)
    edges = np.sort((sheet * len(places) + np.roll(sheet, 1, axis=1)).ravel())
    return None if len(sheet) == 0 or (edges[1:] == edges[:-1]).any() else sheet


def _draw_curves(ax: Any, picture: Picture, places: Floats, rows: Floats, segments: Indices) -> None:
    """Thick lines, cut short enough for their color to vary along each segment."""
    cuts = np.linspace(0, 1, int(np.clip(4000 // len(segments), 1, 48)) + 1)[:, None]
    ends = np.c_[places, rows][segments]
    stops = (1 - cuts) * ends[:, :1] + cuts * ends[:, 1:]
    pieces = stops[:, chain(len(cuts))].reshape(-1, 2, ends.shape[2])
    lines, middles = LineCollection(list(pieces[..., :2]), linewidth=4, capstyle="round"), pieces.mean(axis=1)
    if picture.by_nearest:
        lines.set(color=nearest_colors(picture, middles[:, 2:]))
    else:
        lines.set(array=middles[:, -1], **picture.scale.keywords)
    ax.add_collection(lines)
