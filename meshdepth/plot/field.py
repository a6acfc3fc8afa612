"""Choose the view of a field, and the library that draws it."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from meshdepth.analysis.evaluate import max_depth
from meshdepth.analysis.marks import Marks
from meshdepth.errors import OptionError
from meshdepth.mesh.core import Mesh, span_of
from meshdepth.plot.output import Output
from meshdepth.plot.style import choose_levels
from meshdepth.solvers.solution import Solution

_CHARTS = ("line", "contours")
_LEVEL_COUNTS = {"line": 0, "contours": 10, "landscape": 12, "surface": 14, "cutaway": 5}


def plot_field(
    field: Solution,
    path: str | PathLike[str] | None,
    *,
    show: bool | None,
    ax: Any,
    plotter: Any,
    view: str,
    levels: int | Sequence[float] | None,
    marks: Marks,
) -> Any:
    """See `DepthField.plot`."""
    output = Output.of(path, show, ax, plotter)
    view = _choose_view(field.mesh, view, output)
    depths = choose_levels(levels, max_depth(field), _LEVEL_COUNTS[view])

    def scene() -> Any:
        from meshdepth.plot.spatial.views import build_scene

        return build_scene(field, view, depths, marks)

    if output.path and output.is_page:
        from meshdepth.plot.spatial.page import write_line, write_scene

        page = write_line(field, marks, output.path) if view == "line" else write_scene(scene(), output.path)
        if not output.show:
            return page
        output = replace(output, path=None)

    if view in _CHARTS and plotter is None:
        from meshdepth.plot.charts import draw_contours, draw_line
        from meshdepth.plot.figure import deliver

        ax = (
            draw_line(field, marks, output) if view == "line" else draw_contours(field, depths, marks, output)
        )
        return deliver(ax, output)

    from meshdepth.plot.spatial.render import render

    return render(scene(), output)


def check_picture(mesh: Mesh, path: str | PathLike[str] | None, view: str) -> None:
    """Refuse a view or a file that does not suit the mesh. Cheap enough to call before a solve."""
    output = Output.of(path, False, None, None)
    if _choose_view(mesh, view, output) not in _CHARTS:
        output.check_holds_scene()


def _choose_view(mesh: Mesh, view: str, output: Output) -> str:
    """The view that was asked for if it suits the mesh and the output, or the best that does."""
    if span_of(mesh) == 1:
        views = ["line", "surface"]
    elif span_of(mesh) == 2:
        views = ["contours", "landscape", "surface"]
    else:
        views = ["cutaway", "surface"] if mesh.dimension == 3 else ["surface"]

    if output.ax is not None:
        views = [name for name in views if name in _CHARTS]
        if not views:
            raise OptionError("This mesh is in 3D, which ax= cannot show. Give a pyvista plotter= instead.")
        if output.ax.name == "3d":
            raise OptionError("ax= has a 3D projection. Give flat axes, or a pyvista plotter= for 3D.")
    elif output.plotter is not None or (output.is_page and span_of(mesh) == 2):
        views = sorted((name for name in views if name != "line"), key=lambda name: name in _CHARTS)

    if view == "auto":
        return views[0]
    if view not in views:
        where = " on ax=" if output.ax is not None else " in plotter=" if output.plotter is not None else ""
        raise OptionError(f"view is {view!r}. For this mesh{where}, choose from {['auto', *views]}.")
    return view
