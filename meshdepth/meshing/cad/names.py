"""Load a CAD part, and find out which of its faces have names."""

import re
import tempfile
from collections import Counter
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from meshdepth.errors import warn
from meshdepth.meshing.cad.colors import Color, paint_named_faces
from meshdepth.meshing.session import Entity
from meshdepth.text import marked_encoding, without_byte_order_mark

_STRING = r"'(?:[^']|'')*'"
_STATEMENT = re.compile(rf"#\d+\s*=(?:[^;']++|{_STRING})*+;")
_PLACEMENT = re.compile(
    r"\b(?:NEXT_ASSEMBLY_USAGE_OCCURRENCE|CONTEXT_DEPENDENT_SHAPE_REPRESENTATION|MAPPED_ITEM"
    r"|REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION)\s*\("
)
_PRODUCT = re.compile(rf"(=\s*PRODUCT\s*\()\s*{_STRING}\s*,\s*{_STRING}")


def load_part(gmsh: Any, path: str, kind: str) -> dict[Entity, str]:
    """Load the file with the reader of its format, never the script interpreter; return the face names."""
    content = Path(path).read_bytes()
    text = without_byte_order_mark(content).decode(errors="surrogateescape")
    text, name_of_color = paint_named_faces(text) if kind == "step" else (text, {})
    if name_of_color and _PLACEMENT.search(text):
        names = _load_assembly(gmsh, text, name_of_color)
    elif name_of_color or marked_encoding(content):
        names = _load_text(gmsh, text, kind, name_of_color)
    else:
        gmsh.model.occ.importShapes(path, format=kind)
        gmsh.model.occ.synchronize()
        names = {}
    if lost := sorted(set(name_of_color.values()) - set(names.values())):
        warn(
            f"gmsh cannot trace {len(lost):,} face name{'s' * (len(lost) > 1)}, such as {lost[0]!r}. "
            "Use the faces' numbers, which `meshdepth info` lists."
        )
    return names


def _load_text(gmsh: Any, text: str, kind: str, name_of_color: dict[Color, str]) -> dict[Entity, str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"part.{kind}")
        path.write_bytes(text.encode(errors="surrogateescape"))
        gmsh.model.occ.importShapes(str(path), format=kind)
    gmsh.model.occ.synchronize()
    colors = {face: tuple(gmsh.model.getColor(*face)[:3]) for face in gmsh.model.getEntities(2)}
    return {face: name_of_color[color] for face, color in colors.items() if color in name_of_color}


def _load_assembly(gmsh: Any, step: str, name_of_color: dict[Color, str]) -> dict[Entity, str]:
    """A part that is moved loses its colors, or takes those of a face that was in its place.

    So the parts are first loaded loose, without their placements. Each body of the assembly then takes the
    names of the loose body of the same product whose faces have the same areas.
    """
    numbers = count()
    step = _PRODUCT.sub(lambda match: "{0}'product{1}','product{1}'".format(match[1], next(numbers)), step)
    loose = _STATEMENT.sub(lambda match: "" if _PLACEMENT.search(match[0]) else match[0], step)
    gmsh.model.add("loose")
    loose_names, originals = _load_text(gmsh, loose, "step", name_of_color), _bodies(gmsh)
    gmsh.model.remove()

    _load_text(gmsh, step, "step", {})
    names: dict[Entity, str] = {}
    uses: Counter[int] = Counter()
    for product, faces, areas in _bodies(gmsh):
        alike = [
            i
            for i, (*_, own) in enumerate(originals)
            if len(own) == len(areas) and np.allclose(own, areas, atol=0)
        ]
        if alike := [i for i in alike if originals[i][0] == product] or alike:
            # Equal bodies of one product come in the same order each time that it is used.
            original = min(alike, key=uses.__getitem__)
            uses[original] += 1
            pairs = zip(faces, originals[original][1], strict=True)
            names |= {face: loose_names[twin] for face, twin in pairs if twin in loose_names}
    return names


def _bodies(gmsh: Any) -> list[tuple[list[str], list[Entity], list[float]]]:
    """Of each solid and each face outside one: its product if gmsh tells, its faces, and their areas."""
    model = gmsh.model
    faces = {solid: sorted(model.getBoundary([solid], oriented=False)) for solid in model.getEntities(3)}
    faces |= {face: [face] for face in model.getEntities(2) if not len(model.getAdjacencies(*face)[0])}
    return [
        (
            re.findall(r"product\d+", model.getEntityName(*body))[-1:],
            own,
            [model.occ.getMass(*face) for face in own],
        )
        for body, own in faces.items()
    ]
