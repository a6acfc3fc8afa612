"""The meshes of meshio and pygmsh."""

from typing import Any

import numpy as np

from meshdepth.cells.polyhedra import split_polyhedra
from meshdepth.cells.raw import CORNERS, DIMENSIONS, RawMesh
from meshdepth.io.formats.vtk.cells import take_manifest
from meshdepth.mesh.core import Group

# Cell fields in which converters keep the numbers of groups.
_LABEL_FIELDS = (
    *("gmsh:physical", "medit:ref", "CellEntityIds", "nastran:ref", "su2:tag", "netgen:index"),
    *("avsucd:material", "tetgen:ref", "ugrid:ref", "physical_region"),
)
_SHAPES = {"VTK_LAGRANGE_CURVE": "line", "VTK_LAGRANGE_QUADRILATERAL": "quad"}
_NOTHING = np.empty(0, np.int64)


def from_meshio(mesh: Any) -> RawMesh:
    raw = RawMesh(np.asarray(mesh.points))
    raw.field_data = {name: np.asarray(v) for name, v in mesh.field_data.items() if name != "med:nom"}
    raw.point_data = {name: np.asarray(values) for name, values in mesh.point_data.items()}
    numbers = [_add_block(raw, block) for block in mesh.cells]
    for name, parts in mesh.cell_data.items():
        filled = [np.asarray(part) for part in parts if part is not None and len(part)]
        if len({part.shape[1:] for part in filled}) == 1 and sum(map(len, filled)) == raw.cell_count:
            raw.cell_data[name] = np.concatenate(filled)
        else:
            raw.repairs.append(f"Left out the field {name!r}, which does not cover all cells alike.")

    for name, parts in mesh.cell_sets.items():
        if name != "gmsh:bounding_entities":
            try:
                rows = [_NOTHING if part is None else np.asarray(part, np.int64).ravel() for part in parts]
                cells = [block[part] for block, part in zip(numbers, rows, strict=False)]
            except IndexError:
                raise ValueError(f"its cell set {name!r} refers to cells that it does not have") from None
            raw.groups[str(name)] = Group(np.concatenate([_NOTHING, *cells]))
    for name, points in mesh.point_sets.items():
        raw.add_set(str(name), raw.groups.get(str(name), Group()).cells, points)
    _add_families(raw, mesh)
    raw.weld = _is_from_surface_format(raw)
    return take_manifest(raw)


def groups_from_fields(raw: RawMesh) -> None:
    """Add the groups that a converter turned into a cell field of numbers."""
    for field in _LABEL_FIELDS:
        values = raw.cell_data.get(field)
        if values is not None and values.dtype.kind in "iu" and values.size == raw.cell_count:
            # meshio keeps gmsh's names as field data: the number, then the dimension.
            pairs = {name: np.ravel(pair) for name, pair in raw.field_data.items() if np.size(pair) == 2}
            names = {(int(p[1]), int(p[0])): name for name, p in pairs.items() if p.dtype.kind in "iu"}
            sets, raw.groups = raw.groups, {}
            raw.add_labels(raw.labels_from(np.maximum(values.ravel().astype(np.int64), 0), names))
            # A set is the more complete: the field has only one number for a cell of several groups.
            numbers = {name: number for (_, number), name in names.items()}
            raw.groups |= {name: Group(g.cells, g.points, numbers.get(name)) for name, g in sets.items()}
            return


def _add_block(raw: RawMesh, block: Any) -> Any:
    """Append meshio's cells, and return their numbers."""
    if block.type.startswith("polyhedron"):
        numbers = raw.cell_count + np.arange(len(block.data))
        faces = [list(face) for cell in block.data for face in cell]
        owners = np.repeat(numbers, [len(cell) for cell in block.data])
        raw.blocks.append(split_polyhedra(np.asarray(raw.points, float), faces, owners))
        return numbers
    name = _SHAPES.get(block.type, block.type.lower().removeprefix("vtk_lagrange_"))
    for shape in (*CORNERS, "polygon"):
        if name.startswith(shape):
            return raw.add_cells(shape, np.asarray(block.data))
    raise ValueError(f"it has cells of the type {block.type!r}, which must be split into simplices first")


def _add_families(raw: RawMesh, mesh: Any) -> None:
    """MED gives each cell and point a family, and each family the names of its groups."""
    members: dict[str, dict[str, Any]] = {}
    for field, fields in (("cell_tags", raw.cell_data), ("point_tags", raw.point_data)):
        families = getattr(mesh, field, {}) if field in fields else {}
        for name in dict.fromkeys(name for names in families.values() for name in names):
            numbers = [number for number, names in families.items() if name in names]
            members.setdefault(name, {})[field] = np.flatnonzero(np.isin(fields[field], numbers))
    for name, parts in members.items():
        raw.add_set(name, parts.get("cell_tags", _NOTHING), parts.get("point_tags", _NOTHING))


def _is_from_surface_format(raw: RawMesh) -> bool:
    """meshio does not say what it read. STL, OBJ, PLY and OFF give faces in space and name no parts."""
    fields = [*raw.point_data, *raw.cell_data]
    if any(name.startswith("obj:") or name == "facet_normals" for name in fields):
        return True
    is_bare = not raw.groups and not any(name in _LABEL_FIELDS or name.startswith("gmsh:") for name in fields)
    has_faces = {DIMENSIONS[block.shape] for block in raw.blocks} == {2}
    return is_bare and has_faces and raw.points.shape[1:] == (3,) and bool(np.ptp(raw.points[:, 2]) > 0)
