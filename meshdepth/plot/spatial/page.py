"""Interactive pages. Plotly writes them whole, with its script inside, and needs no OpenGL to do so."""

from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray

from meshdepth.analysis.evaluate import depth_at, max_depth
from meshdepth.analysis.marks import Marks
from meshdepth.arrays import Floats, Mask
from meshdepth.io.atomic import replacing
from meshdepth.mesh.core import topology_of
from meshdepth.plot import style
from meshdepth.plot.spatial.scene import Layer, Scene
from meshdepth.plot.window import Window
from meshdepth.solvers.solution import Solution

_LIGHTING = {"ambient": 0.62, "diffuse": 0.5, "specular": 0.08, "roughness": 0.6, "fresnel": 0.05}


def write_scene(scene: Scene, path: Path) -> go.Figure:
    """A page on which the scene can be turned, and probed for its depth."""
    low, high = scene.bounds
    size = float(np.linalg.norm(high - low)) or 1.0
    named: set[str | None] = {None}
    traces = []
    for layer in scene.layers:
        if layer.is_veil:  # It would catch the pointer, and hide the depth of all behind it.
            continue
        # A browser draws in single precision, whatever the mesh's place and scale.
        points = ((layer.shape.points - (low + high) / 2) / size).astype(np.float32)
        trace = _trace(layer, points, scene.eye)
        traces.append(
            trace.update(name=layer.label, legendgroup=layer.label, showlegend=layer.label not in named)
        )
        named.add(layer.label)

    ratios = np.maximum((high - low) / size, 0.02) * 1.02
    axes = {
        f"{name}axis": {"visible": False, "range": [-r / 2, r / 2]}
        for name, r in zip("xyz", ratios, strict=True)
    }
    camera = {"eye": _xyz(1.15 * scene.eye / np.linalg.norm(scene.eye)), "up": _xyz(scene.up)}
    view = {
        "aspectmode": "manual",
        "aspectratio": _xyz(ratios),
        "camera": camera,
        "dragmode": "orbit",
        **axes,
    }
    return _write(go.Figure(traces, {"scene": view, "margin": dict.fromkeys("lrtb", 0)}), scene.top, path)


def write_line(field: Solution, marks: Marks, path: Path) -> go.Figure:
    """A page with the depth against x."""
    from meshdepth.plot.charts import broken_line

    figure = go.Figure(layout={"xaxis_title": "x", "yaxis_title": "depth"})
    figure.update_xaxes(range=Window(field, marks).corners[:, 0])
    x, segments = field.mesh.points[:, 0], topology_of(field.mesh).simplices[1]

    def add(name: str, color: str, x: Any, y: Any, mode: str = "lines", width: float = 3) -> None:
        look = {"line": {"color": color, "width": width}, "marker": {"color": color, "size": 11}}
        figure.add_scatter(x=x, y=y, name=name, mode=mode, **look)

    add("depth", style.LINE, *broken_line(x, field.values, segments))
    if len(lost := segments[~np.isfinite(field.values[segments]).all(axis=1)]):
        add("unreachable", style.UNREACHABLE, *broken_line(x, 0 * x, lost), width=10)
    for region, color, label in style.styled_regions(marks.regions):
        if mesh := region.mesh:
            level = np.full(len(mesh.points), region.level)
            add(label, color, *broken_line(mesh.points[:, 0], level, topology_of(mesh).simplices[1]))
    for line in marks.paths:
        add("path", style.PATH, line[:, 0], depth_at(field, line))
    if centers := marks.centers:
        add("center", style.CENTER, [c.point[0] for c in centers], [c.depth for c in centers], "markers")
    return _write(figure, max_depth(field), path)


def write_points(
    points: Floats,
    values: Floats,
    groups: dict[str, Mask],
    names: list[str],
    top: float,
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
    figure = go.Figure()
    for name, rows in groups.items():
        if rows.any():
            trace = (go.Scatter3d if in_space else go.Scatter)(
                **dict(zip("xyz", points[rows].T, strict=False)),
                mode="markers",
                marker=markers[name],
                name=name,
                showlegend=name != "reached",
                text=[f"depth {value:.4g}" for value in values[rows]],
            )
            figure.add_trace(trace)
    # Plotly reads tags, entities and TeX in its labels.
    titles = [escape(name, quote=False).replace("$", "&#36;") for name in names]
    axes = {f"{axis}axis": {"title": {"text": title}} for axis, title in zip("xyz", titles, strict=False)}
    return _write(figure.update_layout({"scene": axes} if in_space else axes), top, path)


def _trace(layer: Layer, points: NDArray[np.float32], eye: Floats) -> Any:
    shape = layer.shape
    if shape.n_lines:
        ends = points[shape.lines.reshape(-1, 3)[:, 1:]]
        broken = np.pad(ends, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 3)
        line = {"color": layer.color, "width": 1.5 * layer.width}
        return go.Scatter3d(**_xyz(broken.T), mode="lines", line=line, hoverinfo="skip")
    look: dict[str, Any] = {"color": layer.color, "hoverinfo": "name" if layer.label else "skip"}
    if layer.color is None:
        hover = "depth %{intensity:.4g}<extra></extra>"
        look = {"intensity": np.array(shape["depth"]), "coloraxis": "coloraxis", "hovertemplate": hover}
    triangles = shape.regular_faces
    if layer.opacity < 1:  # Plotly blends them in the order given.
        triangles = triangles[(points @ eye)[triangles].sum(axis=1).argsort()]
    corners = dict(zip("ijk", triangles.T.astype(np.uint32), strict=True))
    # Plotly takes small triangles to have no normal, unless told otherwise.
    lighting = _LIGHTING | {"facenormalsepsilon": 0, "vertexnormalsepsilon": 0}
    return go.Mesh3d(**_xyz(points.T), **corners, opacity=layer.opacity, lighting=lighting, **look)


def _xyz(rows: Any) -> dict[str, Any]:
    return dict(zip("xyz", rows, strict=True))


def _write(figure: go.Figure, top: float, path: Path) -> go.Figure:
    bar = {"title": {"text": "depth"}, "len": 0.6, "thickness": 18, "outlinewidth": 0, "exponentformat": "e"}
    figure.update_layout(
        template="plotly_white",
        font={"size": 15, "color": style.INK},
        coloraxis={"colorscale": style.COLOR_MAP, "cmin": 0, "cmax": top or 1.0, "colorbar": bar},
        legend={"x": 0.01, "y": 0.99},
    )
    config = {"displaylogo": False, "showSendToCloud": False}
    page = figure.to_html(include_plotlyjs=True, config=config, default_height="100vh")
    head = "<head><title>depth</title><style>body { margin: 0 }</style>"
    with replacing(path) as temporary:
        temporary.write_text(page.replace("<head>", head, 1), encoding="utf-8")
    return figure
