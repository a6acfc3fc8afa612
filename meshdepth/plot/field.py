"""Check what is asked of a field's picture, and choose its view and the library that draws it."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.analysis.evaluate import least_depth, max_depth
from meshdepth.analysis.marks import Marks
from meshdepth.analysis.thickness import check_thickness
from meshdepth.errors import OptionError
from meshdepth.mesh.core import Mesh, provenance_of, span_of
from meshdepth.mesh.earth import on_earth
from meshdepth.mesh.locate import query_points
from meshdepth.plot.output import Output
from meshdepth.plot.picture import Observations, Picture
from meshdepth.plot.style import Scale, choose_levels
from meshdepth.plot.viewpoint import eye_of, plane_of
from meshdepth.solvers.solution import Solution

_CHARTS = ("line", "contours", "map")
_WITH_CUT = {2: "surface", 3: "cutaway"}  # by the mesh's dimension
_LEVEL_COUNTS = {
    "line": 0,
    "contours": 10,
    "map": 6,
    "landscape": 12,
    "surface": 12,
    "cutaway": 6,
    "thickness": 0,
}


def plot_field(
    field: Solution,
    path: str | PathLike[str] | None,
    *,
    show: bool | None = None,
    ax: Any = None,
    plotter: Any = None,
    **options: Any,
) -> Any:
    """See `DepthField.plot`. The options are those of `compose`."""
    output = Output.of(path, show, ax, plotter)
    return _deliver(compose(field, output, **options), output)


def compose(
    field: Solution,
    output: Output,
    *,
    marks: Marks,
    view: str = "auto",
    levels: int | Sequence[float] | None = None,
    points: ArrayLike | None = None,
    outliers: ArrayLike | None = None,
    labels: Sequence[str] | None = None,
    cut: Any = None,
    camera: Any = None,
    cmap: Any = None,
    edges: bool = False,
    title: str | None = None,
) -> Picture:
    """The checked picture. ``outliers`` is a mask of the ``points``, and ``labels`` names the axes."""
    mesh = field.mesh
    shown = _choose_view(mesh, view, output, cut, camera)
    if view == "thickness":
        check_thickness(field)
    observed = mesh.points[:0] if points is None else query_points(mesh, points)
    flagged = np.zeros(len(observed), bool) if outliers is None else np.asarray(outliers, bool)
    return Picture(
        field,
        shown,
        Scale.of(max_depth(field), cmap, least_depth(field)),
        choose_levels(levels, least_depth(field), max_depth(field), _LEVEL_COUNTS[shown]),
        marks,
        Observations(observed, flagged),
        _axis_names(mesh, labels),
        by_nearest=view == "nearest",
        cut=plane_of(cut),
        eye=eye_of(camera),
        edges=bool(edges),
        title=None if title is None else str(title),
    )


def check_picture(
    mesh: Mesh,
    path: str | PathLike[str] | None,
    view: str,
    cut: Any = None,
    camera: Any = None,
    cmap: Any = None,
) -> None:
    """Refuse options or a file that do not suit the mesh. Cheap enough to call before a solve."""
    output = Output.of(path, False, None, None)
    if _choose_view(mesh, view, output, cut, camera) not in _CHARTS:
        output.check_holds_scene()
    plane_of(cut)
    eye_of(camera)
    Scale.of(1.0, cmap)


def _deliver(picture: Picture, output: Output) -> Any:
    def scene() -> Any:
        from meshdepth.plot.spatial.views import build_scene

        return build_scene(picture)

    if output.path and output.is_page:
        from meshdepth.plot.spatial.page import write_line, write_scene

        page = (
            write_line(picture, output.path) if picture.view == "line" else write_scene(scene(), output.path)
        )
        if not output.show:
            return page
        output = replace(output, path=None)

    if picture.view in _CHARTS and output.plotter is None:
        from meshdepth.plot.figure import deliver
        from meshdepth.plot.flat.contours import draw_contours
        from meshdepth.plot.flat.line import draw_line

        return deliver((draw_line if picture.view == "line" else draw_contours)(picture, output), output)

    from meshdepth.plot.spatial.render import render

    return render(scene(), output)


def _choose_view(mesh: Mesh, view: str, output: Output, cut: Any, camera: Any) -> str:
    """The view that was asked for if it suits the mesh and the output, or the best that does."""
    views = _views_of(mesh)
    if output.ax is not None:
        views = [name for name in views if name in _CHARTS]
        if not views:
            raise OptionError("This mesh is in 3D, which ax= cannot show. Give a pyvista plotter= instead.")
        if output.ax.name == "3d":
            raise OptionError("ax= has a 3D projection. Give flat axes, or a pyvista plotter= for 3D.")
    elif output.plotter is not None or camera is not None or (output.is_page and span_of(mesh) > 1):
        views = sorted((name for name in views if name not in ("line", "map")), key=_CHARTS.__contains__)

    if view not in ("auto", "nearest", *views):
        where = " on ax=" if output.ax is not None else " in plotter=" if output.plotter is not None else ""
        raise OptionError(
            f"view is {view!r}. For this mesh{where}, choose from {['auto', *views, 'nearest']}."
        )
    chosen = view if view in views else views[0]
    if camera is not None and chosen in _CHARTS and output.plotter is None and not output.is_page:
        raise OptionError(f"The view {chosen!r} is a flat chart, and has no camera. Choose a 3D view.")
    if cut is not None and (span_of(mesh) < 3 or chosen != _WITH_CUT.get(mesh.dimension)):
        raise OptionError(f"The view {chosen!r} has no cut. Only a cutaway or a surface in space has one.")
    return chosen


def _views_of(mesh: Mesh) -> list[str]:
    """The default comes first."""
    if mesh.dimension == 3:
        return ["cutaway", "surface", "thickness"]
    if on_earth(mesh):
        return ["map", "surface"]
    return {1: ["line", "surface"], 2: ["contours", "landscape", "surface"], 3: ["surface"]}[span_of(mesh)]


def _axis_names(mesh: Mesh, labels: Sequence[str] | None) -> list[str]:
    if labels is not None and not on_earth(mesh):
        return [str(label) for label in labels]
    unit = provenance_of(mesh).unit
    return [f"{name} ({unit})" if unit else name for name in "xyz"[: span_of(mesh)]]
