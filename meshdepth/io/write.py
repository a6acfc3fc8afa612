"""Saving meshes, fields and level sets. The suffix chooses the format."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meshdepth.analysis.contour import contours
from meshdepth.analysis.evaluate import depth_at
from meshdepth.analysis.marks import Marks, chain
from meshdepth.arrays import Floats
from meshdepth.cells.raw import SIMPLICES, RawMesh
from meshdepth.errors import FileError, OptionError
from meshdepth.io.atomic import PathLike, as_path, check_destination, replacing
from meshdepth.io.manifest import Dialect, pack
from meshdepth.io.stored_field import store_field
from meshdepth.mesh.core import (
    Group,
    Mesh,
    Provenance,
    checked_group,
    count_cells,
    provenance_of,
    topology_of,
    with_provenance,
)
from meshdepth.mesh.groups import group_points
from meshdepth.mesh.validate import checked_fields, checked_points
from meshdepth.solvers.solution import Solution


class _Format(NamedTuple):
    module: str
    function: str
    dialect: Dialect | None = Dialect()  # None for a format that is not read again
    holds_solids: bool = True
    # Cells of these shapes are left out where they only tag.
    untagged: tuple[str, ...] = ()


_FORMATS = {
    ".vtu": _Format("vtu", "write_vtu"),
    ".vtk": _Format("vtk", "write"),
    ".vtp": _Format("vtu", "write_vtp", holds_solids=False),
    # meshio cannot read vertices among other cells.
    ".xdmf": _Format("xdmf", "write", Dialect(components=(3, 9)), untagged=("vertex",)),
    ".msh": _Format("gmsh", "write", Dialect(r'["\\\x00-\x1f\ud800-\udfff]', (3, 9), has_cell_groups=True)),
    # Viewers take every cell for a face, and meshio takes only names that would do for a variable.
    ".ply": _Format(
        "ply",
        "write",
        Dialect(
            r"[^A-Za-z0-9_]", (), ("x", "y", "z", "vertex_indices", "vertex_index", "file", "print", "return")
        ),
        holds_solids=False,
        untagged=("vertex", "line"),
    ),
    ".csv": _Format("csv", "write", None),
}
_PICTURES = (".png", ".jpg", ".jpeg", ".svg", ".pdf", ".html")
_WITHOUT_FIELDS = (".stl", ".obj", ".off", ".inp", ".mesh", ".meshb")


def check_field_destination(path: PathLike, mesh: Mesh | None = None) -> Path:
    """Refuse a path that cannot be written, or whose format cannot hold this mesh with its fields."""
    path = as_path(path)
    suffix = path.suffix.lower()
    if suffix in _WITHOUT_FIELDS:
        raise FileError(
            f"Cannot write '{path}': the format {suffix} cannot hold the depth or other fields. "
            f"Use one of {', '.join(_FORMATS)}."
        )
    if suffix in _PICTURES:
        raise FileError(
            f"Cannot save data as '{path}', which names a picture. Draw it with plot({path.name!r}) or "
            f"--plot, or save one of {', '.join(_FORMATS)}."
        )
    check_destination(path, _FORMATS)
    if mesh is not None and not _FORMATS[suffix].holds_solids and any(b.shape[1] == 4 for b in mesh.cells):
        solid = ", ".join(name for name, kind in _FORMATS.items() if kind.holds_solids)
        raise FileError(
            f"Cannot write '{path}': the format {suffix} cannot hold tetrahedra. Use one of {solid}."
        )
    return path


def save_field(
    field: Solution, path: PathLike, *, levels: ArrayLike | None = None, thickness: bool = False
) -> None:
    """Save a field with its mesh or, given a count of ``levels`` or their values, its level sets."""
    if levels is not None:
        path = check_field_destination(path)
        points, cells, depths = contours(field, levels)
        _write(replace(_raw(points, cells, {"depth": depths}), origin=_ground(field.mesh)), path)
        return
    path = check_field_destination(path, field.mesh)
    raw = _from_mesh(field.mesh, path)
    is_complete = path.suffix.lower() == ".vtu"
    description = store_field(field, raw, is_complete, thickness)
    if path.suffix.lower() == ".csv":
        raw.point_data["gradient"] = field.gradient  # without the zeros that viewers need
    _write(raw, path, {"field": description})


def save_mesh(mesh: Mesh, path: PathLike, *, point_data: Mapping[str, ArrayLike] | None = None) -> None:
    """Save a mesh with its groups and fields, and these further fields."""
    path = check_field_destination(path, mesh)
    raw = _from_mesh(mesh, path)
    raw.point_data |= checked_fields(point_data, len(mesh.points), "point")
    _write(raw, path)


def save_points(points: ArrayLike, path: PathLike, point_data: Mapping[str, ArrayLike]) -> None:
    """Save bare points in one to three dimensions, with fields on them."""
    path, coordinates = check_field_destination(path), checked_points(points)
    vertices = np.arange(len(coordinates), dtype=np.int32)[:, None]
    _write(_raw(coordinates, [vertices], checked_fields(point_data, len(coordinates), "point")), path)


def save_marks(field: Solution, marks: Marks, path: PathLike, levels: ArrayLike | None) -> None:
    """Write points, outlines and lines to one file, with point fields that number each kind from 1."""
    if levels is not None:
        raise OptionError("Level sets go to a file of their own. Save levels= apart from the other marks.")
    parts: list[tuple[Floats, list[Any], dict[str, Any]]] = []
    for number, center in enumerate(marks.centers, 1):
        data = {"center": number, "depth": center.depth, "prominence": center.prominence}
        parts.append((center.point[None], [np.zeros((1, 1), int)], data))
    for number, region in enumerate(marks.regions, 1):
        if region.mesh is not None:
            depth = region.mesh.point_data["depth"][region.mesh.boundary]
            parts.append((*region.outline, {"region": number, "depth": depth, "mass": region.mass}))
    for number, line in enumerate(marks.paths, 1):
        parts.append((line, [chain(len(line))], {"path": number, "depth": depth_at(field, line)}))
    starts = np.cumsum([0, *(len(points) for points, _, _ in parts)])
    if starts[-1] == 0:
        raise FileError(f"There is no center, outline or path to write to {str(path)!r}. Give at least one.")

    points = np.concatenate([points for points, _, _ in parts])
    blocks = [cells + start for (_, own, _), start in zip(parts, starts, strict=False) for cells in own]
    names = dict.fromkeys(name for _, _, data in parts for name in data)
    point_data = {
        name: np.concatenate([np.broadcast_to(data.get(name, 0), len(own)) for own, _, data in parts])
        for name in names
    }
    if all(cells.shape[1] == 1 for cells in blocks):
        _write(
            replace(_raw(points, blocks, point_data), origin=_ground(field.mesh)),
            check_field_destination(path),
        )
    else:
        save_mesh(with_provenance(_ground(field.mesh), points, blocks), path, point_data=point_data)


def _ground(mesh: Mesh) -> Provenance:
    """What holds as well for anything that is drawn on the mesh."""
    return Provenance(unit=provenance_of(mesh).unit, on_earth=provenance_of(mesh).on_earth)


def _raw(points: Floats, cells: list[NDArray[Any]], point_data: Mapping[str, NDArray[Any]]) -> RawMesh:
    raw = RawMesh(points, point_data=dict(point_data))
    for block in cells:
        raw.add_cells(SIMPLICES[block.shape[1] - 1], block.astype(np.int32, copy=False))
    return raw


def _from_mesh(mesh: Mesh, path: Path) -> RawMesh:
    raw = _raw(mesh.points, list(mesh.cells), checked_fields(mesh.point_data, len(mesh.points), "point"))
    raw.cell_data = checked_fields(mesh.cell_data, count_cells(mesh), "cell")
    raw.groups = {name: checked_group(mesh, name, group) for name, group in mesh.groups.items()}
    raw.origin = provenance_of(mesh)
    raw.representatives = raw.origin.representatives
    if path.suffix.lower() == ".vtp":
        # A PolyData numbers its cells by dimension.
        return _with_blocks(raw, sorted(range(len(raw.blocks)), key=lambda i: mesh.cells[i].shape[1]), mesh)
    untagged = _FORMATS[path.suffix.lower()].untagged
    if len({block.shape for block in raw.blocks}) > 1 and any(b.shape in untagged for b in raw.blocks):
        geometry = np.zeros(count_cells(mesh), bool)
        geometry[np.concatenate(list(topology_of(mesh).cell_numbers.values()))] = True
        kept = [block.shape not in untagged or geometry[block.numbers].any() for block in raw.blocks]
        return _with_blocks(raw, [index for index, keep in enumerate(kept) if keep], mesh)
    return raw


def _with_blocks(raw: RawMesh, chosen: list[int], mesh: Mesh) -> RawMesh:
    """Only these blocks, in this order. A group keeps the points of the cells that it loses."""
    order = np.concatenate([raw.blocks[index].numbers for index in chosen])
    places = np.full(raw.cell_count, -1)
    places[order] = np.arange(len(order))
    cell_data = {name: values[order] for name, values in raw.cell_data.items()}
    result = replace(raw, blocks=[], groups={}, cell_data=cell_data)
    for index in chosen:
        result.add_cells(raw.blocks[index].shape, raw.blocks[index].nodes)
    for name, group in raw.groups.items():
        cells = places[group.cells]
        points = group_points(mesh, Group(group.cells[cells < 0], group.points))
        result.groups[name] = Group(np.sort(cells[cells >= 0]), points, group.number)
    return result


def _write(raw: RawMesh, path: Path, extra: Mapping[str, Any] | None = None) -> None:
    kind = _FORMATS[path.suffix.lower()]
    write = getattr(import_module(f"meshdepth.io.writers.{kind.module}"), kind.function)
    packed = raw if kind.dialect is None else pack(raw, kind.dialect, extra or {})
    if path.suffix.lower() == ".xdmf":
        write(packed, path)  # two files, which it replaces together
    else:
        with replacing(path) as temporary:
            write(packed, temporary)
