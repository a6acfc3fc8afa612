"""The picture of the difference between the two methods."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from meshdepth.arrays import Floats, in_3d
from meshdepth.errors import OptionError
from meshdepth.mesh.core import Mesh, span_of, topology_of
from meshdepth.plot import style
from meshdepth.plot.charts import broken_line
from meshdepth.plot.convergence import check_chart_destination
from meshdepth.plot.figure import axes_for, deliver
from meshdepth.plot.output import Output

_LABEL = "viscous - marching"
_COLOR_MAP = "coolwarm"


def plot_difference(
    mesh: Mesh, values: Floats, path: str | PathLike[str] | None, show: bool | None, ax: Any, plotter: Any
) -> Any:
    """See `Difference.plot`."""
    if path is not None:
        check_chart_destination(path)
    output = Output.of(path, show, ax, plotter)
    reach = float(np.nanmax(np.abs(values))) or 1.0
    known = {
        k: cells[np.isfinite(values[cells]).all(axis=1)] for k, cells in topology_of(mesh).simplices.items()
    }
    if span_of(mesh) == 3 and ax is not None:
        raise OptionError("This mesh is in 3D, which ax= cannot show. Give a pyvista plotter= instead.")
    if span_of(mesh) == 3 or plotter is not None:
        return _render(mesh, known, values, reach, output)

    ax = axes_for(output, (7, 3.8) if span_of(mesh) == 1 else (7.2, 5.6))
    if span_of(mesh) == 1:
        ax.axhline(0, color=style.INK, linewidth=0.6)
        ax.plot(*broken_line(mesh.points[:, 0], values, topology_of(mesh).simplices[1]), color=style.LINE)
        ax.set(xlabel="x", ylabel=_LABEL)
    else:
        _draw_flat(ax, mesh.points[:, :2], known, values, reach)
    return deliver(ax, output)


def _draw_flat(ax: Any, points: Floats, known: dict[int, Any], values: Floats, reach: float) -> None:
    colors: dict[str, Any] = {"cmap": _COLOR_MAP, "clim": (-reach, reach)}
    artist = LineCollection([], **colors)
    if len(triangles := known.get(2, ())):
        shades = np.nan_to_num(values)
        ax.tripcolor(*points.T, shades, triangles=triangles, shading="gouraud", rasterized=True, **colors)
    if len(segments := known.get(1, ())):
        artist.set(segments=points[segments], array=values[segments].mean(axis=1), linewidth=4)
        ax.add_collection(artist)
    ax.autoscale_view()
    ax.set(xlabel="x", ylabel="y", aspect="equal")
    ax.figure.colorbar(artist, ax=ax, label=_LABEL, aspect=25, pad=0.03).outline.set_visible(False)


def _render(mesh: Mesh, known: dict[int, Any], values: Floats, reach: float, output: Output) -> Any:
    """Curves as tubes, surfaces as they are, and a solid as three slices through the largest difference."""
    from meshdepth.plot.spatial import opengl
    from meshdepth.plot.spatial.render import own_plotter, render
    from meshdepth.plot.spatial.scene import Scene, shape_of, tubes

    points, backdrop, shapes = in_3d(mesh.points), Scene(reach), []
    for k, cells in known.items():
        shape = shape_of(points, cells, values)
        if k == 3 and len(cells):
            worst = cells[np.abs(values[cells]).sum(axis=1).argmax()]
            backdrop.add(shape_of(points, topology_of(mesh).boundary_facets[3]), "#aab0bb", opacity=0.13)
            x, y, z = points[worst].mean(axis=0)
            shapes.append(shape.slice_orthogonal(x=x, y=y, z=z).combine())
        elif len(cells):
            shapes.append(tubes(shape, 0.008 * np.ptp(points, axis=0).max()) if k == 1 else shape)
            backdrop.add(shapes[-1], "white", opacity=0.0)  # for the camera to aim at

    def drawn(plotter: Any) -> Any:
        bar = {
            "title": _LABEL,
            "color": style.INK,
            "fmt": "%.2g",
            "title_font_size": 22,
            "label_font_size": 18,
        }
        place = {"vertical": True, "position_x": 0.86, "position_y": 0.2, "height": 0.6, "width": 0.06}
        for shape in shapes:
            look = {"cmap": _COLOR_MAP, "clim": (-reach, reach), "ambient": 0.7, "diffuse": 0.35}
            is_glass = len(shapes) > 1 and shape is shapes[0]
            plotter.add_mesh(
                shape, scalars="depth", opacity=0.6 if is_glass else 1, scalar_bar_args=bar | place, **look
            )
        return plotter

    if output.plotter is not None:
        drawn(output.plotter)
        return render(backdrop, output)
    opengl.window_class()
    if output.path:
        plotter = drawn(own_plotter(backdrop, off_screen=True))
        render(Scene(reach), replace(output, plotter=plotter, show=False))
    if output.show or not output.path:
        plotter = drawn(own_plotter(backdrop, off_screen=not opengl.has_display()))
        render(Scene(reach), replace(output, plotter=plotter, path=None))
    return plotter
