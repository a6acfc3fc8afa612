"""What gmsh does with a script or a CAD part. `cad.read` runs these in a process of their own."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from meshdepth.cells.raw import RawMesh
from meshdepth.errors import FileError, MeshError, warn
from meshdepth.mesh.size import check_vertex_count, expected_vertices, size_for
from meshdepth.meshing.cad.names import paint_named_faces
from meshdepth.meshing.cad.sewing import sew_faces
from meshdepth.meshing.session import Entity, extract_raw, gmsh_model, is_gmsh_failure, model_extent
from meshdepth.runtime.limits import limit
from meshdepth.text import marked_encoding, without_byte_order_mark

_DEFAULT_VERTICES = 10_000
_SEGMENTS_PER_CIRCLE = 16


def mesh_script(path: str, size: float | None) -> RawMesh:
    """Run a .geo script and mesh its model. ``size`` replaces the sizes of its points and options."""
    with gmsh_model() as gmsh:
        with _reading(path):
            _run_script(gmsh, Path(path))
        _check_not_empty(gmsh, path)
        gmsh.option.setNumber("General.AbortOnError", 2)
        if size is not None:
            for name, value in {"Max": size, "Min": 0, "Factor": 1, "FromPoints": 0}.items():
                gmsh.option.setNumber(f"Mesh.MeshSize{name}", value)
        # A mesh that the script made itself may have been refined or optimized by it too.
        if size is not None or not len(gmsh.model.mesh.getElementTypes(gmsh.model.getDimension())):
            _clear_mesh(gmsh)
            _probe_vertex_count(gmsh, f"A size of {size:g}" if size else f"The sizes in {path!r}")
            gmsh.model.mesh.generate(3)
        gmsh.model.mesh.setOrder(1)
        return extract_raw(gmsh, 3)


def mesh_part(path: str, size: float | None, kind: str) -> RawMesh:
    """Mesh a STEP, IGES or BREP file, with a group for each face and each solid."""
    with gmsh_model() as gmsh:
        with _reading(path):
            names = _import_part(gmsh, path, kind)
        _check_not_empty(gmsh, path)
        _name_entities(gmsh, _join_bodies(gmsh, names))
        top = gmsh.model.getDimension()
        measures = {
            k: sum(abs(gmsh.model.occ.getMass(*entity)) for entity in gmsh.model.getEntities(k))
            for k in range(1, top + 1)
        }
        if size is None:
            size = size_for({k: measures[k] for k in measures if k > 1 or top == 1}, _DEFAULT_VERTICES)
            gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", _SEGMENTS_PER_CIRCLE)
            gmsh.option.setNumber("Mesh.MeshSizeMin", size / 5)
        check_vertex_count(expected_vertices(measures, size), f"A size of {size:g} on {path!r}")
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
        gmsh.model.mesh.generate(3)
        return extract_raw(gmsh, 3)


@contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        yield
    except Exception as cause:
        if not is_gmsh_failure(cause):
            raise
        # The readers of CAD formats say only that they could not read, and name a temporary copy.
        detail = "" if str(cause).startswith("Could not read") else f": {str(cause)[:300]}"
        raise FileError(
            f"gmsh cannot read {path!r}{detail}. Check that it is complete and opens in gmsh."
        ) from None


def _check_not_empty(gmsh: Any, path: str) -> None:
    if gmsh.model.getDimension() < 1:
        raise MeshError(f"{path!r} defines no curve, surface or volume. Check that the file is complete.")


def _run_script(gmsh: Any, path: Path) -> None:
    # Unlike gmsh.open, parse neither guesses the format nor runs a FILE.opt that lies beside it.
    if path.read_bytes().endswith(b"\n") or '"' in str(path.absolute()):
        gmsh.parser.parse(str(path))
    else:
        # gmsh drops the end of an unterminated last line, except in an included file.
        with tempfile.TemporaryDirectory() as folder:
            wrapper = Path(folder, "include.geo")
            wrapper.write_text(f'Include "{path.absolute().as_posix()}";\n', encoding="utf-8")
            gmsh.parser.parse(str(wrapper))
    gmsh.model.occ.synchronize()
    gmsh.model.geo.synchronize()


def _clear_mesh(gmsh: Any) -> None:
    """Clear all but a mesh that the script merged in, which could not be made again."""
    for entity in reversed(gmsh.model.getEntities()):
        if not gmsh.model.getType(*entity).startswith("Discrete"):
            gmsh.model.mesh.clear([entity])


def _import_part(gmsh: Any, path: str, kind: str) -> dict[Entity, str]:
    """Load the file with the reader of its format, never the script interpreter; return the face names."""
    content = Path(path).read_bytes()
    text = without_byte_order_mark(content).decode(errors="surrogateescape")
    text, name_of_color = paint_named_faces(text) if kind == "step" else (text, {})
    with tempfile.TemporaryDirectory() as folder:
        if name_of_color or marked_encoding(content):
            path = str(Path(folder, f"part.{kind}"))
            Path(path).write_bytes(text.encode(errors="surrogateescape"))
        gmsh.model.occ.importShapes(path, format=kind)
    gmsh.model.occ.synchronize()
    if kind == "iges" and gmsh.model.getDimension() == 2:
        sew_faces(gmsh)
    colors = {face: tuple(gmsh.model.getColor(*face)[:3]) for face in gmsh.model.getEntities(2)}
    if lost := [name for color, name in name_of_color.items() if color not in colors.values()]:
        warn(
            f"gmsh cannot trace {len(lost):,} face name{'s' * (len(lost) > 1)}, such as {lost[0]!r}, as "
            "happens when an assembly moves a part. Use the faces' numbers, or export one multi-body part."
        )
    return {face: name_of_color[color] for face, color in colors.items() if color in name_of_color}


def _join_bodies(gmsh: Any, names: dict[Entity, str]) -> list[tuple[Entity, str]]:
    """Make touching bodies share their faces, or the contact would count as boundary.

    Names follow their faces, so a contact may get one from each side.
    """
    bodies = gmsh.model.getEntities(gmsh.model.getDimension())
    if len(bodies) == 1:
        return list(names.items())
    inputs = bodies + [face for face in names if face not in bodies]
    before = {face: _fingerprint(gmsh, face) for face in names}
    pieces = dict(zip(inputs, gmsh.model.occ.fragment(inputs, [])[1], strict=True))
    gmsh.model.occ.synchronize()
    # gmsh renumbers the untouched faces of a body that changes, and does not say what became of them.
    if untraced := [face for face in names if not pieces[face]]:
        faces = gmsh.model.getEntities(2)
        after = np.array([_fingerprint(gmsh, face) for face in faces])
        tolerance = 1e-9 * np.abs(after).max()
        for face in untraced:
            pieces[face] = [faces[i] for i in np.flatnonzero(abs(after - before[face]).max(1) <= tolerance)]
            if not pieces[face]:
                warn(f"A face lost its name {names[face]!r} when the solids were joined. Use its number.")
    return [(piece, name) for face, name in names.items() for piece in pieces[face]]


def _fingerprint(gmsh: Any, face: Entity) -> list[float]:
    """Lengths that tell a face from the others, whatever its number."""
    occ = gmsh.model.occ
    return [abs(occ.getMass(*face)) ** 0.5, *occ.getCenterOfMass(*face), *occ.getBoundingBox(*face)]


def _name_entities(gmsh: Any, names: list[tuple[Entity, str]]) -> None:
    """One group for each body and each of its sides, numbered as gmsh numbers the entities."""
    top = gmsh.model.getDimension()
    names_of: dict[Entity, set[str]] = {}
    for entity, name in names:
        names_of.setdefault(entity, set()).add(name)
    for dimension in (top, top - 1):
        members: dict[str, list[int]] = {}
        entities = gmsh.model.getEntities(dimension)
        for _, tag in entities:
            numbered = f"{('vertex', 'edge', 'face', 'solid')[dimension]}_{tag}"
            for name in sorted(names_of.get((dimension, tag), [numbered])):
                members.setdefault(name, []).append(tag)
        taken: set[int] = set()
        for name, tags in members.items():
            number = max(*taken, entities[-1][1]) + 1 if tags[0] in taken else tags[0]
            taken.add(number)
            gmsh.model.addPhysicalGroup(dimension, tags, number, name)


def _probe_vertex_count(gmsh: Any, cause: str) -> None:
    """Refuse sizes that lead above the limit, wherever the script has set them.

    Sizes come from options, points and fields, and only meshing shows what they add up to. So mesh with
    all of them enlarged, halve the enlargement until the count grows steadily, and extrapolate.
    """
    top = gmsh.model.getDimension()
    factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
    extent = model_extent(gmsh)
    point_sizes = gmsh.model.mesh.getSizes(gmsh.model.getEntities(0)) * gmsh.option.getNumber(
        "Mesh.MeshSizeFromPoints"
    )
    least = factor * min([extent, gmsh.option.getNumber("Mesh.MeshSizeMax"), *point_sizes[point_sizes > 0]])
    if len(gmsh.model.mesh.field.list()):
        least = min(least, 1e-10 * extent)
    cells_across = extent / max(least, 1e-90 * extent)
    if 10 * cells_across**top < limit("MESHDEPTH_MAX_VERTICES"):
        return
    previous = math.inf
    for halvings in range(math.ceil(math.log2(cells_across)), 1, -1):
        gmsh.option.setNumber("Mesh.MeshSizeFactor", factor * 2.0**halvings)
        _clear_mesh(gmsh)
        with suppress(Exception):  # Too coarse a mesh may cut through itself.
            gmsh.model.mesh.generate(3)
        count = gmsh.option.getNumber("Mesh.NbNodes")
        if count > max(1000, previous):
            check_vertex_count(count * min(count / previous, 2.0**top) ** halvings, cause)
        previous = max(count, 1)
    _clear_mesh(gmsh)
    gmsh.option.setNumber("Mesh.MeshSizeFactor", factor)
