"""The picture of the difference between the two methods."""

from os import PathLike
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection

from meshdepth.arrays import Floats, in_3d
from meshdepth.errors import OptionError
from meshdepth.mesh.core import Mesh, span_of, topology_of
from meshdepth.plot import style
from meshdepth.plot.convergence import check_chart_destination
from meshdepth.plot.figure import axes_for, deliver
from meshdepth.plot.flat.line import broken_line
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
    from meshdepth.plot.spatial.render import render
    from meshdepth.plot.spatial.scene import Scene
    from meshdepth.plot.spatial.shapes import shaded, shape_of, tubes

    points, scene = in_3d(mesh.points), Scene(style.Scale(_LABEL, reach, colormaps[_COLOR_MAP], -reach))
    for k, cells in known.items():
        shape = shape_of(points, cells, values)
        if k == 3 and len(cells):
            worst = points[cells[np.abs(values[cells]).sum(axis=1).argmax()]].mean(axis=0)
            scene.add(shape_of(points, topology_of(mesh).boundary_facets[3]), "#aab0bb", opacity=0.13)
            for normal in "xyz":
                scene.add(shape.slice(normal, origin=worst, generate_triangles=True))
        elif k == 2:
            scene.add(shaded(shape), opacity=0.6 if 1 in known else 1)
        else:
            scene.add(tubes(shape, 0.008 * np.ptp(points, axis=0).max()))
    return render(scene, output)
