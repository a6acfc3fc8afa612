"""VTK's datasets in memory, as pyvista wraps them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from meshdepth.arrays import Indices
from meshdepth.cells.polyhedra import split_polyhedra
from meshdepth.cells.raw import SIMPLICES, Block, RawMesh
from meshdepth.io.formats.pieces import joined
from meshdepth.io.formats.scan import counted_lists
from meshdepth.io.formats.vtk import cells as vtk_cells
from meshdepth.runtime.limits import enforce


def from_dataset(dataset: Any) -> RawMesh:
    """The contents of a dataset, or of all the blocks of one."""
    import pyvista

    dataset = pyvista.wrap(dataset)
    if not dataset.IsA("vtkDataSet"):
        return joined([(from_dataset(block), names) for block, names in _leaves(dataset, ())])
    count = dataset.n_points
    if not dataset.IsA("vtkPointSet"):  # A few bytes of header can make such a grid too large to build.
        enforce("MESHDEPTH_MAX_VERTICES", count, f"The grid has {count:,} points", "Use a coarser grid")
    raw = RawMesh(np.asarray(dataset.points), weld=isinstance(dataset, pyvista.PolyData))
    field_data = _arrays(dataset.field_data)
    if raw.weld:
        streams = (dataset.verts, dataset.lines, dataset.faces, dataset.strips)
        named = zip(vtk_cells.POLYDATA_TYPES, streams, strict=True)
        raw.blocks = vtk_cells.polydata_blocks(
            {name: (cells, *counted_lists(cells)) for name, cells in named}
        )
    elif dataset.n_cells:
        if not isinstance(dataset, pyvista.UnstructuredGrid):
            dataset = dataset.cast_to_unstructured_grid()
        offsets = pyvista.convert_array(dataset.GetCells().GetOffsetsArray())
        lists = vtk_cells.from_offsets(np.asarray(dataset.cell_connectivity), np.asarray(offsets))
        types = np.asarray(dataset.celltypes)
        raw.blocks = vtk_cells.typed_blocks(types, lists, split=lambda rows: _split_by_vtk(dataset, rows))
    raw.point_data, raw.cell_data, raw.field_data = (
        _arrays(dataset.point_data),
        _arrays(dataset.cell_data),
        field_data,
    )
    return vtk_cells.take_manifest(vtk_cells.without_hidden(raw))


def _arrays(attributes: Any) -> dict[str, Any]:
    return {name: np.asarray(values) for name, values in attributes.items()}


def _leaves(tree: Any, names: tuple[str, ...]) -> Iterator[tuple[Any, tuple[str, ...]]]:
    """Each dataset in a tree of blocks, with the names on the way to it."""
    if not tree.IsA("vtkCompositeDataSet"):
        raise ValueError(f"it holds a {tree.GetClassName()}, which is no mesh")
    for index, block in enumerate(tree):
        name = tree.get_block_name(index) if tree.IsA("vtkMultiBlockDataSet") else None
        path = (*names, name) if name else names
        if block is not None:
            yield from [(block, path)] if block.IsA("vtkDataSet") else _leaves(block, path)


def _split_by_vtk(grid: Any, rows: Indices) -> list[Block]:
    """Cells that we have no rule for, from the faces or the simplices that VTK gives them."""
    from vtkmodules.vtkCommonCore import vtkIdList, vtkPoints

    def corners(ids: Any) -> list[int]:
        return [ids.GetId(i) for i in range(ids.GetNumberOfIds())]

    faces: list[list[int]] = []
    owners: list[int] = []
    simplices: dict[int, list[list[int]]] = defaultdict(list)
    for row in rows.tolist():
        cell = grid.GetCell(row)
        if cell.GetCellDimension() == 3 and cell.IsLinear() and (count := cell.GetNumberOfFaces()):
            # VTK's own tetrahedra would fill the convex hull, and cut shared faces their own way.
            faces += [corners(cell.GetFace(i).GetPointIds()) for i in range(count)]
            owners += [row] * count
        elif cell.Triangulate(0, ids := vtkIdList(), vtkPoints()) and ids.GetNumberOfIds():
            width = cell.GetCellDimension() + 1
            simplices[width] += [[row, *simplex] for simplex in np.reshape(corners(ids), (-1, width))]
        else:
            raise ValueError(f"it has cells of VTK's type {grid.GetCellType(row)}, which VTK cannot split")
    tables = {width: np.array(table) for width, table in simplices.items()}
    blocks = [Block(SIMPLICES[width - 1], table[:, 1:], table[:, 0]) for width, table in tables.items()]
    return blocks + (
        [split_polyhedra(np.asarray(grid.points, float), faces, np.array(owners))] if faces else []
    )
