"""Interactive pages. Plotly writes them whole, with its script inside, and needs no OpenGL to do so."""

from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from meshdepth.analysis.evaluate import depth_at
from meshdepth.analysis.marks import Marks
from meshdepth.analysis.regions import Superlevel
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.io.atomic import replacing
from meshdepth.mesh.core import topology_of
from meshdepth.plot import style
from meshdepth.plot.flat.line import broken_line
from meshdepth.plot.picture import Picture
from meshdepth.plot.sampling import sample
from meshdepth.plot.spatial.rulers import ticks_of
from meshdepth.plot.spatial.scene import Layer, Scene
from meshdepth.plot.spatial.shapes import segments_of

# Plotly takes small triangles to have no normal, unless told otherwise.
_UNLIT = {"ambient": 1.0, "diffuse": 0.0, "specular": 0.0, "facenormalsepsilon": 0, "vertexnormalsepsilon": 0}
_LIT = _UNLIT | {"ambient": 0.7, "diffuse": 0.42, "specular": 0.12, "roughness": 0.6, "fresnel": 0.05}


def write_scene(scene: Scene, path: Path) -> go.Figure:
    """A page on which the scene can be turned, and probed for its depth."""
    low, high = scene.bounds
    middle, size = (low + high) / 2, float(np.linalg.norm(high - low)) or 1.0
    # Nothing shines through in a browser, so what may cover a mark turns to glass.
    has_marks = any(layer.shines_through for layer in scene.layers)
    named: set[str | None] = {None}
    traces = []
    for layer in scene.layers:
        if layer.is_veil:  # It would catch the pointer, and hide the depth of all behind it.
            continue
        if has_marks and layer.is_cover:
            layer = replace(layer, opacity=0.7 if layer.is_on_scale else 0.25)
        # A browser draws in single precision, whatever the mesh's place and scale.
        trace = _trace(layer, ((layer.shape.points - middle) / size).astype(np.float32), scene)
        traces.append(
            trace.update(name=layer.label, legendgroup=layer.label, showlegend=layer.label not in named)
        )
        named.add(layer.label)

    ratios = np.maximum((high - low) / size, 0.02) + 0.02
    view: dict[str, Any] = {"aspectmode": "manual", "aspectratio": _xyz(ratios), "dragmode": "turntable"}
    view["camera"] = {"eye": _xyz(1.6 * scene.eye), "up": _xyz(scene.up)}
    for k, name in enumerate("xyz"):
        axis = view[f"{name}axis"] = {"visible": False, "range": [-ratios[k] / 2, ratios[k] / 2]}
        if k < len(scene.axes) and high[k] - low[k] > 1e-6 * size:
            ticks = ticks_of(scene.axes[k], low[k], high[k], 0.07 * size)
            axis.update(visible=True, title={"text": _plain(scene.axes[k].name)}, tickfont={"size": 12})
            axis.update(tickvals=[(at - middle[k]) / size for at in ticks], ticktext=list(ticks.values()))
            axis.update(zeroline=False, showspikes=False, gridcolor=style.GRID)
    figure = go.Figure(traces, {"scene": view, "margin": dict.fromkeys("lrtb", 0)})
    return _write(figure, scene.scale, scene.title, path)


def write_line(picture: Picture, path: Path) -> go.Figure:
    """A page with the depth against x."""
    field, marks = picture.field, picture.marks
    figure = go.Figure(layout={"xaxis_title": _plain(picture.names[0]), "yaxis_title": "depth"})
    figure.update_xaxes(range=picture.window.corners[:, 0])
    found = sample(picture, field.mesh.points, topology_of(field.mesh).simplices[1], field.values)
    x = found.rows[:, 0]

    def add(name: str, color: str, x: Any, y: Any, mode: str = "lines", width: float = 3) -> None:
        look = {"line": {"color": color, "width": width}, "marker": {"color": color, "size": 11}}
        if len(x):
            figure.add_scatter(x=x, y=y, name=name, mode=mode, **look)

    add("depth", style.LINE, *broken_line(x, found.depths, found.cells))
    for reason, segments in found.without_depth.items():
        add(reason, style.WITHOUT_DEPTH[reason], *broken_line(x, 0 * x, segments), width=10)
    for region, color, label in style.styled_regions(marks.regions):
        if mesh := region.mesh:
            level = np.full(len(mesh.points), region.level)
            add(label, color, *broken_line(mesh.points[:, 0], level, topology_of(mesh).simplices[1]))
    for line in marks.paths:
        add("path", style.PATH, line[:, 0], depth_at(field, line))
    observed, outliers = picture.observations
    for name, color, points in (
        ("observation", style.INK, observed[~outliers]),
        ("outlier", style.OUTLIER, observed[outliers]),
        ("source", style.SOURCE, picture.sources),
    ):
        add(name, color, points[:, 0], depth_at(field, points), "markers")
    places, depths = [c.point[0] for c in marks.centers], [c.depth for c in marks.centers]
    add("center", style.CENTER, places, depths, "markers")
    return _write(figure, picture.scale, picture.title, path)


def write_points(
    points: Floats,
    values: Floats,
    groups: dict[str, Mask],
    names: list[str],
    scale: style.Scale,
    marks: Marks,
    path: Path,
) -> go.Figure:
    """A page with a scatter plot in two or three dimensions."""
    in_space = points.shape[1] == 3
    size = float(np.clip(300 / np.sqrt(len(points)), 3, 9)) * (0.6 if in_space else 1)
    markers = {
        "reached": {"color": values[groups["reached"]], "coloraxis": "coloraxis", "size": size},
        "unreachable": {"color": style.UNREACHABLE, "size": size},
        "outlier": {"color": style.OUTLIER, "size": size + 4, "symbol": "circle-open"},
    }
    figure, scatter = go.Figure(), go.Scatter3d if in_space else go.Scatter
    for name, rows in groups.items():
        if rows.any():
            trace = scatter(
                **_xyz(points[rows].T),
                mode="markers",
                marker=markers[name],
                name=name,
                showlegend=name != "reached",
                text=[f"depth {value:.4g}" for value in values[rows]],
            )
            figure.add_trace(trace)
    for region, color, label in style.styled_regions(marks.regions):
        for cells in region.outline.cells:
            figure.add_trace(_bag(region, cells, color).update(name=label, showlegend=True))
    if marks.centers:
        places = np.array([[*center.point, center.depth] for center in marks.centers])[:, : points.shape[1]]
        marker = {"color": style.CENTER, "size": (8 if in_space else 14) * style.center_sizes(marks.centers)}
        figure.add_trace(scatter(**_xyz(places.T), mode="markers", marker=marker, name="center"))
    axes = {
        f"{axis}axis": {"title": {"text": _plain(name)}} for axis, name in zip("xyz", names, strict=False)
    }
    return _write(figure.update_layout({"scene": axes} if in_space else axes), scale, None, path)


def _bag(region: Superlevel, cells: Indices, color: str) -> Any:
    points = region.outline.points
    if cells.shape[1] == 3:
        return go.Mesh3d(**_xyz(points.T), **_corners(cells), color=color, opacity=0.3, hoverinfo="skip")
    if cells.shape[1] == 1:
        return go.Scatter(x=points[:, 0], y=[region.level] * len(points), mode="markers", marker_color=color)
    return go.Scatter(**_xyz(_apart(points[cells]).T), mode="lines", line_color=color, hoverinfo="skip")


def _trace(layer: Layer, points: NDArray[np.float32], scene: Scene) -> Any:
    shape = layer.shape
    if shape.n_lines:
        line = {"color": layer.color, "width": 1.8 * layer.width}
        return go.Scatter3d(
            **_xyz(_apart(points[segments_of(shape)]).T), mode="lines", line=line, hoverinfo="skip"
        )
    if shape.n_verts:
        marker = {"color": layer.color, "size": 0.6 * layer.width, "line": {"color": style.INK, "width": 0.5}}
        return go.Scatter3d(**_xyz(points.T), mode="markers", marker=marker, hoverinfo="name")
    triangles, order = shape.regular_faces, slice(None)
    if layer.opacity < 1:  # Plotly blends them in the order given.
        order = (points @ scene.eye)[triangles].sum(axis=1).argsort()
    look: dict[str, Any] = {"color": layer.color, "hoverinfo": "name" if layer.label else "skip"}
    if layer.is_on_scale:
        hover = scene.scale.label + " %{intensity:.4g}<extra></extra>"
        look = {"intensity": np.array(shape["value"]), "coloraxis": "coloraxis", "hovertemplate": hover}
    elif layer.color is None:
        look["facecolor"] = ["#" + color.tobytes().hex() for color in np.asarray(shape["color"])[order]]
    look |= {"opacity": layer.opacity, "lighting": _LIT if layer.is_lit else _UNLIT}
    return go.Mesh3d(**_xyz(points.T), **_corners(triangles[order]), **look)


def _apart(segments: NDArray[Any]) -> NDArray[Any]:
    """Segments of shape (m, 2, d) as one line, broken by nan."""
    return np.pad(segments, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, segments.shape[2])


def _corners(triangles: Indices) -> dict[str, Any]:
    return dict(zip("ijk", triangles.T.astype(np.uint32), strict=True))


def _xyz(rows: Any) -> dict[str, Any]:
    return dict(zip("xyz", rows, strict=False))


def _plain(text: str) -> str:
    """Plotly reads tags, entities and TeX in its labels."""
    return escape(text, quote=False).replace("$", "&#36;")


def _write(figure: go.Figure, scale: style.Scale, title: str | None, path: Path) -> go.Figure:
    bar = {
        "title": {"text": scale.label},
        "len": 0.6,
        "thickness": 18,
        "outlinewidth": 0,
        "exponentformat": "e",
    }
    colors = [[share, to_hex(scale.cmap(share))] for share in np.linspace(0, 1, 33).tolist()]
    figure.update_layout(
        template="plotly_white",
        font={"size": 15, "color": style.INK},
        coloraxis={"colorscale": colors, "cmin": scale.bottom, "cmax": scale.top, "colorbar": bar},
        legend={"x": 0.01, "y": 0.99},
        title={"text": _plain(title or ""), "x": 0.5, "y": 0.97},
    )
    config = {"displaylogo": False, "showSendToCloud": False}
    page = figure.to_html(include_plotlyjs=True, config=config, default_height="100vh")
    head = f"<head><title>{escape(title or scale.label)}</title><style>body {{ margin: 0 }}</style>"
    with replacing(path) as temporary:
        temporary.write_text(page.replace("<head>", head, 1), encoding="utf-8")
    return figure
