"""The meshes of meshio, pygmsh, pyvista and scikit-fem. None of these is imported to recognize one."""

from typing import Any

import numpy as np

from meshdepth.cells.raw import CORNERS, SIMPLICES, RawMesh
from meshdepth.errors import MeshError
from meshdepth.io.formats.scan import counted_lists
from meshdepth.io.formats.vtk import cells as vtk_cells
from meshdepth.mesh.core import Group, Mesh, provenance_of

# Cell fields in which converters keep the numbers of groups.
_LABEL_FIELDS = ("gmsh:physical", "medit:ref", "CellEntityIds", "nastran:ref", "su2:tag", "netgen:index")
_MESHIO_SHAPES = {"VTK_LAGRANGE_CURVE": "line", "VTK_LAGRANGE_QUADRILATERAL": "quad"}


def from_object(mesh: Any) -> RawMesh:
    """The contents of another library's mesh, which stays unchanged."""
    ancestors = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(mesh).__mro__}
    if isinstance(mesh, Mesh):
        return _from_own(mesh)
    if ("meshio", "Mesh") in ancestors:
        return _from_meshio(mesh)
    if ("skfem", "Mesh") in ancestors:
        from meshdepth.io.skfem_mesh import from_skfem

        return from_skfem(mesh)
    if ancestors & {("vtkmodules", "vtkDataSet"), ("pyvista", "DataSet")}:
        return _from_pyvista(mesh)
    if ("pyvista", "MultiBlock") in ancestors:
        remedy = "Pass one of its blocks, or the result of its combine(merge_points=True)."
    elif ("pygmsh", "CommonGeometry") in ancestors:
        remedy = "Pass the result of its generate_mesh()."
    else:
        remedy = (
            "Give a path, a meshio, pygmsh, pyvista or scikit-fem mesh, or Mesh(points, cells); "
            "for bare points, use cloud_depth."
        )
    raise MeshError(f"A value of type {type(mesh).__name__} is not a mesh. {remedy}")


def groups_from_fields(raw: RawMesh) -> None:
    """Add the groups that a converter turned into a cell field of numbers."""
    for field in _LABEL_FIELDS:
        values = raw.cell_data.get(field)
        if values is not None and values.dtype.kind in "iu" and values.size == raw.cell_count:
            # meshio keeps gmsh's names as field data: the number, then the dimension.
            pairs = {name: np.ravel(pair) for name, pair in raw.field_data.items() if np.size(pair) == 2}
            names = {(int(p[1]), int(p[0])): name for name, p in pairs.items() if p.dtype.kind in "iu"}
            sets, raw.groups = raw.groups, {}
            raw.add_labels(raw.labels_from(np.maximum(values.ravel(), 0), names))
            # A set is the more complete: the field has only one number for a cell of several groups.
            numbers = {name: number for (_, number), name in names.items()}
            raw.groups |= {name: Group(g.cells, g.points, numbers.get(name)) for name, g in sets.items()}
            return


def _from_own(mesh: Mesh) -> RawMesh:
    raw = RawMesh(mesh.points, [], dict(mesh.point_data), dict(mesh.cell_data), dict(mesh.groups))
    raw.representatives, raw.repairs = provenance_of(mesh).representatives, list(provenance_of(mesh).repairs)
    for block in mesh.cells:
        raw.add_cells(SIMPLICES[block.shape[1] - 1], block)
    return raw


def _from_meshio(mesh: Any) -> RawMesh:
    raw = RawMesh(mesh.points, point_data=dict(mesh.point_data), field_data=dict(mesh.field_data))
    numbers = [raw.add_cells(_meshio_shape(block.type), np.asarray(block.data)) for block in mesh.cells]
    for name, parts in mesh.cell_data.items():
        if filled := [part for part in parts if len(part)]:
            raw.cell_data[name] = np.concatenate(filled)

    nothing = np.empty(0, np.int64)
    for name, parts in mesh.cell_sets.items():
        if name != "gmsh:bounding_entities":
            try:
                rows = [nothing if part is None else np.asarray(part, np.int64).ravel() for part in parts]
                cells = [block[part] for block, part in zip(numbers, rows, strict=False)]
            except IndexError:
                raise ValueError(f"its cell set {name!r} refers to cells that it does not have") from None
            raw.groups[str(name)] = Group(np.concatenate([nothing, *cells]))
    for name, points in mesh.point_sets.items():
        raw.add_set(str(name), raw.groups.get(str(name), Group()).cells, points)
    return vtk_cells.take_manifest(raw)


def _meshio_shape(kind: str) -> str:
    name = _MESHIO_SHAPES.get(kind, kind.lower().removeprefix("vtk_lagrange_"))
    for shape in (*CORNERS, "polygon"):
        if name.startswith(shape):
            return shape
    raise ValueError(f"it has cells of the type {kind!r}, which must be split into simplices first")


def _from_pyvista(mesh: Any) -> RawMesh:
    import pyvista

    mesh = pyvista.wrap(mesh)
    raw = RawMesh(np.asarray(mesh.points), weld=isinstance(mesh, pyvista.PolyData))
    if raw.weld:
        streams = zip(
            vtk_cells.POLYDATA_TYPES, (mesh.verts, mesh.lines, mesh.faces, mesh.strips), strict=True
        )
        raw.blocks = vtk_cells.polydata_blocks(
            {name: (cells, *counted_lists(cells)) for name, cells in streams}
        )
    elif mesh.n_cells:
        grid = mesh if isinstance(mesh, pyvista.UnstructuredGrid) else mesh.cast_to_unstructured_grid()
        offsets = pyvista.convert_array(grid.GetCells().GetOffsetsArray())
        lists = vtk_cells.from_offsets(np.asarray(grid.cell_connectivity), np.asarray(offsets))
        raw.blocks, mesh = vtk_cells.typed_blocks(np.asarray(grid.celltypes), lists), grid
    for place in ("point_data", "cell_data", "field_data"):
        setattr(raw, place, {name: np.asarray(values) for name, values in getattr(mesh, place).items()})
    return vtk_cells.take_manifest(raw)
