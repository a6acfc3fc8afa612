"""``meshdepth mesh``"""

from pathlib import Path
from typing import Annotated

import typer

from meshdepth.cli.messages import printable
from meshdepth.cli.options import Size, Solid, load_mesh
from meshdepth.cli.summary import describe_mesh


def mesh(
    input: Annotated[
        str,
        typer.Argument(
            metavar="SHAPE_OR_CAD",
            help="A .geo, STEP, IGES or BREP file; a surface to fill; an example: bracket, saddle, "
            "two_materials; or a shape: interval, rectangle, disk, annulus, polygon, box, ball, sphere, "
            "globe, hemisphere, cylinder, sphere_with_axis.",
        ),
    ],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="OUT.msh", help="The mesh file; its suffix is the format."),
    ],
    size: Size = None,
    solid: Solid = False,
) -> None:
    """Mesh a shape, a CAD file or the inside of a surface, and save the mesh with its groups."""
    from meshdepth.io.write import check_field_destination, save_mesh

    check_field_destination(output)
    result = load_mesh(input, size, solid=solid)
    save_mesh(result, output)
    print(printable(f"mesh      {describe_mesh(result)}"))
    print(printable(f"groups    {', '.join(result.groups) or 'none'}"))
    print(printable(f"wrote     {output}"))
