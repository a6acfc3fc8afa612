"""The options that several commands share, and how their text becomes the library's arguments."""

from __future__ import annotations

import re
from collections.abc import Container
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from meshdepth.errors import FileError, OptionError
from meshdepth.meshing.examples import EXAMPLES

if TYPE_CHECKING:
    from meshdepth.mesh.core import Mesh

Input = Annotated[
    str,
    typer.Argument(
        metavar="INPUT", help="A mesh file, a .geo, STEP, IGES or BREP file, or a shape such as disk or ball."
    ),
]
Size = Annotated[
    float | None, typer.Option(metavar="H", help="Edge length for meshing a shape or a CAD file.")
]
Weld = Annotated[
    bool | None,
    typer.Option("--weld/--no-weld", help="Close seams between cells, or keep them as slits."),
]
Solid = Annotated[
    bool, typer.Option("--solid", help="Fill a closed surface, such as an STL, with tetrahedra.")
]
Density = Annotated[
    list[str] | None,
    typer.Option(
        metavar="D",
        help="A number (1 gives the distance), a field's name, a formula in x, y, z and r, or GROUP=D "
        "for each group. By default, the uniform probability density.",
    ),
]
Alpha = Annotated[
    str, typer.Option(metavar="A", help="The cost is density^A. 'normalized' is 1 / dimension.")
]
Boundary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="B",
        help="Groups by name or number, a condition such as 'z < 0.01', or point indices in brackets, "
        "such as '[0,17]', separated by commas. By default, the mesh's own boundary.",
    ),
]
Method = Annotated[str, typer.Option(metavar="M", help="marching or viscous.")]
Order = Annotated[int, typer.Option(metavar="N", help="Order of the marching method, 1 or 2.")]
Viscosity = Annotated[
    float | None,
    typer.Option(metavar="LENGTH", help="For the viscous method. By default, chosen from the mesh size."),
]
Show = Annotated[bool, typer.Option("--show", help="Open the picture in a window.")]

_GROUP_DENSITY = re.compile(r"\s*([^=<>!]+?)\s*=(?!=)\s*(.*)", re.DOTALL)
_POINT_INDICES = re.compile(r"\[\s*\d{1,18}(\s*,\s*\d{1,18})*\s*\]")


def load_mesh(input: str, size: float | None = None, weld: bool | None = None, solid: bool = False) -> Mesh:
    """Read or mesh a file, or else mesh the example or the shape of that name."""
    path = Path(input)
    if path.is_file() or path.suffix or path.name != input or input in EXAMPLES:
        from meshdepth.io.read import read_mesh

        return read_mesh(input, size=size, weld=weld, solid=solid)
    from meshdepth.meshing import shapes

    name = input.lower().replace("-", "_")
    if name not in shapes.__all__:
        raise FileError(
            f"{input!r} is neither a file nor a shape. The shapes are {', '.join(shapes.__all__)}, "
            f"and the examples are {', '.join(EXAMPLES)}."
        )
    if solid and name not in ("ball", "box"):
        raise OptionError(
            "--solid fills a surface from a file. Leave it out; the solid shapes are ball and box."
        )
    return getattr(shapes, name)(size=size)


def split_list(texts: list[str], whole: Container[str] = ()) -> list[str]:
    """The items of a repeated option, split at commas outside brackets. Names in ``whole`` are not split."""
    items = []
    for text in texts:
        start = depth = 0
        for at, character in enumerate("" if text in whole else text):
            depth += (character in "([") - (character in ")]")
            if character == "," and depth == 0:
                items.append(text[start:at])
                start = at + 1
        items.append(text[start:])
    return [item if item in whole else item.strip() for item in items]


def parse_density(texts: list[str] | None, mesh: Mesh | None = None) -> Any:
    """``--density`` as a number, a name or formula, or a dict from group to these."""
    if not texts:
        return None
    fields = () if mesh is None else mesh.point_data.keys() | mesh.cell_data.keys()
    items = split_list(texts, fields)
    if len(items) == 1 and (items[0] in fields or not _GROUP_DENSITY.match(items[0])):
        return _number_or_text(items[0])
    pairs = [_GROUP_DENSITY.match(item) for item in items]
    by_group = {pair[1]: _number_or_text(pair[2]) for pair in pairs if pair}
    if len(by_group) < len(items):
        raise OptionError(
            f"--density is {', '.join(map(repr, texts))}. Give one density, with a point for decimals, "
            "or GROUP=DENSITY once for each group."
        )
    return by_group


def parse_alpha(text: str) -> Any:
    """``--alpha`` as a number, a fraction such as 1/3, or a word for the library to judge."""
    if fraction := re.fullmatch(r"(\d{1,9})/([1-9]\d{0,8})", text):
        return int(fraction[1]) / int(fraction[2])
    return _number_or_text(text)


def parse_boundary(texts: list[str] | None, mesh: Mesh | None = None) -> Any:
    """``--boundary`` as a group, a condition or point indices, or a list of them."""
    if not texts:
        return None
    groups = () if mesh is None else mesh.groups
    items, indices = [], []
    for item in split_list(texts, groups):
        if item not in groups and _POINT_INDICES.fullmatch(item):
            indices += [int(index) for index in re.findall(r"\d+", item)]
        else:
            items.append(item)
    parts = [*items, indices] if indices else items
    return parts[0] if len(parts) == 1 else parts


def parse_points(texts: list[str] | None, flag: str) -> list[list[float]]:
    """The coordinates of a point, for each time that the flag is given."""
    points = [_numbers_in(text) for text in texts or ()]
    for text, point in zip(texts or (), points, strict=True):
        if not point or len(point) != len(points[0]):
            raise OptionError(
                f"{flag} is {text!r}. Give all coordinates of one point, such as 0.5,0.25, "
                "and repeat the flag for more points."
            )
    return points


def parse_start(texts: list[str] | None) -> Any:
    """``--start`` as a number, a formula, or a number for each source."""
    if not texts:
        return None
    items = [_number_or_text(item) for item in split_list(texts)]
    if len(items) > 1 and any(isinstance(item, str) for item in items):
        raise OptionError(f"--start is {', '.join(texts)!r}. Give one formula, or a number for each source.")
    return items[0] if len(items) == 1 else items


def parse_metric(text: str | None, mesh: Mesh) -> Any:
    """``--metric`` as the name of a field, or as a constant tensor from its rows or its diagonal."""
    from meshdepth.mesh.core import span_of

    if text is None or text in mesh.point_data or text in mesh.cell_data:
        return text
    if not (numbers := _numbers_in(text)):
        return text  # The library will list the fields.
    for d in (span_of(mesh), mesh.points.shape[1]):
        if len(numbers) == d * d:
            return [numbers[row * d : (row + 1) * d] for row in range(d)]
        if len(numbers) == d:
            return [[number * (row == column) for column in range(d)] for row, number in enumerate(numbers)]
    raise OptionError(
        f"--metric is {text!r}. Give a field's name, the {d} numbers of a diagonal, or all {d * d} by rows."
    )


def _numbers_in(text: str) -> list[float]:
    """The numbers between commas. Empty if there is anything else."""
    try:
        return [float(item) for item in text.strip("()[] ").split(",")]
    except ValueError:
        return []


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
