"""The options that several commands share, and how their text becomes the library's arguments."""

from __future__ import annotations

import re
from collections.abc import Container
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from meshdepth.errors import FileError, OptionError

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
    typer.Option("--weld/--no-weld", help="Join coincident points. By default, in surface formats only."),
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
        help="Groups by name or number, separated by commas, or a condition such as 'z < 0.01'. "
        "By default, the mesh's own boundary.",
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


def load_mesh(input: str, size: float | None = None, weld: bool | None = None) -> Mesh:
    """Read or mesh a file, or else mesh the shape of that name."""
    path = Path(input)
    if path.is_file() or path.suffix or path.name != input:
        from meshdepth.io.read import read_mesh

        return read_mesh(input, size=size, weld=weld)
    from meshdepth.meshing import shapes

    name = input.lower().replace("-", "_")
    if name not in shapes.__all__:
        raise FileError(
            f"{input!r} is neither a file nor a shape. The shapes are {', '.join(shapes.__all__)}."
        )
    return getattr(shapes, name)(size=size)


def split_list(texts: list[str], whole: Container[str] = ()) -> list[str]:
    """The items of a repeated option, split at commas outside brackets. Names in ``whole`` are not split."""
    items = []
    for text in texts:
        start = depth = 0
        for at, character in enumerate("" if text in whole else text):
            depth += (character == "(") - (character == ")")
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


def parse_boundary(texts: list[str] | None, mesh: Mesh | None = None) -> str | list[str] | None:
    """``--boundary`` as a group or condition, or a list of them."""
    if not texts:
        return None
    items = split_list(texts, () if mesh is None else mesh.groups)
    return items[0] if len(items) == 1 else items


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
