"""``meshdepth solve``"""

from __future__ import annotations

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from meshdepth.cli import options
from meshdepth.cli.messages import printable
from meshdepth.cli.results import Results, parse_levels
from meshdepth.cli.summary import summary_lines, summary_object
from meshdepth.cli.warm_up import compiling_ahead
from meshdepth.errors import OptionError, warn

if TYPE_CHECKING:
    from meshdepth.arrays import Floats, Mask
    from meshdepth.field import DepthField
    from meshdepth.mesh.core import Mesh
    from meshdepth.studies.cases import Case

# The cells along the sharp edges of a coarse but sound mesh stay below this share.
_THIN_SHARE = 0.15
_FRONTS, _MARKS, _PICTURES = "Sources, limits and metrics", "What to read off the depth", "Pictures"


def _option(panel: str, metavar: str | None, help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, rich_help_panel=panel)


def solve(
    input: options.Input,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT.vtu",
            help="Save the depth: .vtu, .vtk, .vtp, .xdmf, .msh, .ply or .csv.",
        ),
    ] = None,
    density: options.Density = None,
    data: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Estimate the density from these observations.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="The coordinates in --data. By default, found by their names."),
    ] = None,
    alpha: options.Alpha = "1",
    boundary: options.Boundary = None,
    size: options.Size = None,
    tolerance: Annotated[
        float | None,
        typer.Option(metavar="T", help="Refine until the error is below this share of the largest depth."),
    ] = None,
    solid: options.Solid = False,
    weld: options.Weld = None,
    method: options.Method = "marching",
    order: options.Order = 2,
    viscosity: options.Viscosity = None,
    source: Annotated[
        list[str] | None, _option(_FRONTS, "X,Y", "Measure from this point. It may be repeated.")
    ] = None,
    start: Annotated[
        list[str] | None,
        _option(_FRONTS, "S", "The depth to start at: a number, a formula, or a number for each source."),
    ] = None,
    limit: Annotated[float | None, _option(_FRONTS, "L", "Stop at this depth.")] = None,
    metric: Annotated[
        str | None, _option(_FRONTS, "FIELD", "A tensor field's name, or a constant tensor such as 4,0,0,1.")
    ] = None,
    centers: Annotated[bool, _option(_MARKS, None, "Mark the centers.", "--centers")] = False,
    region: Annotated[
        list[float] | None, _option(_MARKS, "MASS", "Mark the central region that holds this share.")
    ] = None,
    path: Annotated[list[str] | None, _option(_MARKS, "X,Y", "Mark the cheapest way out from here.")] = None,
    marks: Annotated[Path | None, _option(_MARKS, "OUT.vtp", "Save the centers, regions and paths.")] = None,
    level_sets: Annotated[
        Path | None, _option(_MARKS, "OUT.vtp", "Save level sets, as lines or surfaces.")
    ] = None,
    levels: Annotated[
        str | None, _option(_MARKS, "L", "For level sets and pictures: a count, or depths such as 0.1,0.25.")
    ] = None,
    thickness: Annotated[
        bool, _option(_MARKS, None, "Measure a solid's walls, and add that to --output.", "--thickness")
    ] = False,
    plot: Annotated[
        Path | None, _option(_PICTURES, "OUT.png", "Save a picture, or an interactive .html page.")
    ] = None,
    show: Annotated[bool, _option(_PICTURES, None, "Open the picture in a window.", "--show")] = False,
    view: Annotated[
        str,
        _option(_PICTURES, "V", "line, contours, map, landscape, surface, cutaway, thickness or nearest."),
    ] = "auto",
    cut: Annotated[
        str | None, _option(_PICTURES, "x|y|z", "Cut across this axis, or at a plane such as z=2.5.")
    ] = None,
    camera: Annotated[
        str | None,
        _option(_PICTURES, "C", "Look from a side such as z, -x or iso, or from AZIMUTH,ELEVATION."),
    ] = None,
    cmap: Annotated[str | None, _option(_PICTURES, "NAME", "A matplotlib color map.")] = None,
    edges: Annotated[bool, _option(_PICTURES, None, "Draw the edges of the cells.", "--edges")] = False,
    title: Annotated[str | None, _option(_PICTURES, "TEXT", "Write this above the picture.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")] = False,
) -> None:
    """Compute the depth on a mesh, a CAD file, a map or a shape."""
    from meshdepth.solve import depth

    results = Results(
        output=output,
        level_sets=level_sets,
        levels=parse_levels(levels),
        marks=marks,
        centers=centers,
        masses=region or [],
        origins=options.parse_points(path, "--path"),
        thickness=thickness or view == "thickness",
        plot=plot,
        show=show,
        look={"view": view, "cut": cut, "camera": camera, "cmap": cmap, "edges": edges, "title": title},
    )
    results.check()
    sources = options.parse_points(source, "--source")
    if data and density:
        raise OptionError("--data and --density are both given. Choose one.")
    if columns and not data:
        raise OptionError("--columns has no effect by itself. Add --data.")

    # Whatever a library prints must not end up in the JSON.
    with redirect_stdout(sys.stderr), compiling_ahead():
        case = _case_called(input)
        mesh = case.shape(size=size) if case else options.load_mesh(input, size, weld, solid)
        results.check_against(mesh)
        given = {
            "density": options.parse_density(density, mesh),
            "boundary": options.parse_boundary(boundary, mesh),
        }
        if data:
            results.observations, given["density"], outlets = _observed(mesh, data, columns)
            if not (boundary or sources):
                given["boundary"] = outlets
        elif not density and (case or results.thickness):
            given["density"] = case.density if case else 1.0
        field = depth(
            mesh,
            alpha=options.parse_alpha(alpha),
            method=method,  # type: ignore[arg-type]
            order=order,
            viscosity=viscosity,
            sources=sources or None,
            start=options.parse_start(start),
            limit=limit,
            tolerance=tolerance,
            metric=options.parse_metric(metric, mesh),
            **given,
        )
    _warn_of_thin_walls(field)

    try:
        with redirect_stdout(sys.stderr):
            results.write(field)
    finally:
        # A failed picture does not take the result with it.
        if as_json:
            print(json.dumps(summary_object(field, results), allow_nan=False), flush=True)
        else:
            print(*map(printable, summary_lines(field, results)), sep="\n", flush=True)
    if show:
        with redirect_stdout(sys.stderr):
            results.draw(field, show=True)


def _case_called(input: str) -> Case | None:
    """The case of ``converge`` with that name, unless a file or a shape has it too."""
    if Path(input).is_file() or not (name := input.lower().replace("-", "_")).isidentifier():
        return None
    from meshdepth.meshing import shapes
    from meshdepth.studies.cases import CASES

    return None if name in shapes.__all__ else CASES.get(name)


def _observed(mesh: Mesh, table: Path, columns: list[str] | None) -> tuple[Floats, Floats, Mask | None]:
    """The observations in a table, their density, and the boundary if the mesh's own will not do."""
    from meshdepth.density.observed import are_places, escape_boundary
    from meshdepth.observations import estimate_density
    from meshdepth.tables.coordinates import read_observations

    points = read_observations(mesh, table, options.split_list(columns or []))
    density = estimate_density(mesh, points)
    outlets = escape_boundary(mesh, density)
    return points[are_places(mesh, points)], density, None if (outlets == mesh.boundary).all() else outlets


def _warn_of_thin_walls(field: DepthField) -> None:
    """A wall that is one cell thick has no vertex inside, and so zeros in a saved file."""
    from meshdepth.mesh.core import topology_of
    from meshdepth.mesh.measure import simplex_measures

    mesh = field.mesh
    cells = topology_of(mesh).simplices[mesh.dimension]
    spanning = cells[(field.boundary & mesh.boundary)[cells].all(axis=1)]
    # The solver itself warns where no vertex at all is inside.
    if len(spanning) in (0, len(cells)):
        return
    share = simplex_measures(mesh.points, spanning).sum() / mesh.measure
    if share > _THIN_SHARE:
        warn(
            f"{share:.0%} of the mesh is only one cell thick, so no vertex holds its depth, and a saved "
            "file shows zero there. For vertices inside the walls, add --tolerance 0.01."
        )
