"""``meshdepth solve``"""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from meshdepth.cli import options
from meshdepth.cli.messages import printable
from meshdepth.cli.summary import summary_lines, summary_object
from meshdepth.errors import OptionError, warn
from meshdepth.mesh.core import topology_of

if TYPE_CHECKING:
    from meshdepth.field import DepthField

# The cells along the sharp edges of a coarse but sound mesh stay below this share.
_THIN_SHARE = 0.15


def solve(
    input: options.Input,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="OUT.vtu", help="Save the depth: .vtu, .vtk, .vtp, .xdmf, .msh or .ply."
        ),
    ] = None,
    density: options.Density = None,
    alpha: options.Alpha = "1",
    boundary: options.Boundary = None,
    size: options.Size = None,
    weld: options.Weld = None,
    method: options.Method = "marching",
    order: options.Order = 2,
    viscosity: options.Viscosity = None,
    level_sets: Annotated[
        Path | None, typer.Option(metavar="OUT.vtp", help="Save level sets, as lines or surfaces.")
    ] = None,
    levels: Annotated[
        str | None,
        typer.Option(metavar="L", help="For level sets and pictures: a count, or depths such as 0.1,0.25."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="OUT.png", help="Save a picture, or an interactive .html page.")
    ] = None,
    view: Annotated[
        str, typer.Option(metavar="V", help="auto, line, contours, landscape, surface or cutaway.")
    ] = "auto",
    show: options.Show = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")] = False,
) -> None:
    """Compute the depth on a mesh, a CAD file or a shape."""
    from meshdepth.io.write import check_field_destination
    from meshdepth.solve import depth

    chosen_levels = _parse_levels(levels)
    _check_requests(output, level_sets, plot, show, levels, view)
    # Whatever a library prints must not end up in the JSON.
    with redirect_stdout(sys.stderr):
        mesh = options.load_mesh(input, size, weld)
        if output:
            check_field_destination(output, mesh)
        if plot or show:
            from meshdepth.plot.field import check_picture

            check_picture(mesh, plot, view)
        field = depth(
            mesh,
            options.parse_density(density, mesh),
            alpha=options.parse_alpha(alpha),
            boundary=options.parse_boundary(boundary, mesh),
            method=method,  # type: ignore[arg-type]
            order=order,
            viscosity=viscosity,
        )
    _warn_of_thin_walls(field)

    written = []
    try:
        with redirect_stdout(sys.stderr):
            if output:
                field.save(output)
                written.append(output)
            if level_sets:
                field.save(level_sets, levels=10 if chosen_levels is None else chosen_levels)
                written.append(level_sets)
            if plot:
                field.plot(plot, view=view, levels=chosen_levels)
                written.append(plot)
    finally:
        # A failed picture does not take the result with it.
        if as_json:
            print(json.dumps(summary_object(field, written), allow_nan=False), flush=True)
        else:
            lines = summary_lines(field, written, default_density=not density)
            print(*map(printable, lines), sep="\n", flush=True)
    if show:
        with redirect_stdout(sys.stderr):
            field.plot(show=True, view=view, levels=chosen_levels)


def _warn_of_thin_walls(field: "DepthField") -> None:
    """A wall that is one cell thick has no vertex inside, and so a depth of zero throughout."""
    from meshdepth.mesh.measure import simplex_measures

    mesh = field.mesh
    cells = topology_of(mesh).simplices[mesh.dimension]
    spanning = cells[(field.boundary & mesh.boundary)[cells].all(axis=1)]
    # The solver itself warns where the depth is zero everywhere.
    if not len(spanning) or not field.max_depth:
        return
    share = simplex_measures(mesh.points, spanning).sum() / mesh.measure
    if share > _THIN_SHARE:
        warn(
            f"{share:.0%} of the mesh is only one cell thick, so the depth there is zero. Use smaller cells "
            "(--size), or measure across a wall by giving one of its sides as --boundary."
        )


def _parse_levels(text: str | None) -> int | list[float] | None:
    if text is None:
        return None
    try:
        return int(text) if text.isdecimal() else [float(item) for item in text.split(",")]
    except ValueError:
        raise OptionError(
            f"--levels is {text!r}. Give a count such as 8, or depths such as 0.1,0.25."
        ) from None


def _check_requests(
    output: Path | None, level_sets: Path | None, plot: Path | None, show: bool, levels: str | None, view: str
) -> None:
    """Refuse what could not be delivered, before the time for a solve is spent."""
    from meshdepth.io.write import check_field_destination

    for destination in filter(None, (output, level_sets)):
        check_field_destination(destination)
    if output and level_sets and output.resolve() == level_sets.resolve():
        raise OptionError(f"--output and --level-sets are both {str(output)!r}. Give each its own file.")
    if plot:
        from meshdepth.plot.output import check_picture_destination

        check_picture_destination(plot)
    if levels is not None and not (level_sets or plot or show):
        raise OptionError("--levels has no effect by itself. Add --level-sets, --plot or --show.")
    if view != "auto" and not (plot or show):
        raise OptionError("--view has no effect by itself. Add --plot or --show.")
