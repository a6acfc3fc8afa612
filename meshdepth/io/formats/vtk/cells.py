"""VTK's cell types, shared by its file formats and by pyvista's meshes."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Indices, Mask
from meshdepth.cells.raw import Block, RawMesh, positions_by_value, ragged_blocks
from meshdepth.io.formats.scan import Unsupported

# Per shape: the linear type, the quadratic ones, and Lagrange's of any order.
_TYPES = {
    "vertex": [1],
    "polyvertex": [2],
    "line": [3, 21, 35, 68],
    "polyline": [4],
    "triangle": [5, 22, 34, 69],
    "strip": [6],
    "polygon": [7],
    "quad": [9, 8, 23, 28, 30, 70],
    "tetra": [10, 24, 71],
    "hexahedron": [12, 11, 25, 29, 33, 72],
    "wedge": [13, 26, 31, 32, 73],
    "pyramid": [14, 27, 74],
}
_SHAPES = {code: shape for shape, codes in _TYPES.items() for code in codes}
_EMPTY = 0
# Bits of vtkGhostType: a hidden point, and a cell that is hidden or that finer ones replace.
_HIDDEN_POINT, _HIDDEN_CELL = 2, 32 | 8
# Pixels and voxels count their corners row by row.
_REORDERED = {8: [0, 1, 3, 2], 11: [0, 1, 3, 2, 4, 5, 7, 6]}

# The lists of a PolyData, in the order in which its cells are numbered, and the type of each.
POLYDATA_TYPES = {"Verts": 2, "Lines": 4, "Polys": 7, "Strips": 6}

Lists = tuple[Indices, Indices, Indices]  # a stream of point indices, and each cell's start and size


def typed_blocks(
    types: Indices, lists: Lists, first: int = 0, split: Callable[[Indices], list[Block]] | None = None
) -> list[Block]:
    """The cells of an unstructured grid, numbered from ``first``. ``split`` takes rows of other types."""
    stream, starts, sizes = lists
    if len(types) != len(starts):
        raise ValueError(f"it has {len(starts):,} cells but {len(types):,} cell types")
    blocks = []
    for code, rows in positions_by_value(types):
        if code == _EMPTY:
            blocks.append(Block("vertex", np.empty((len(rows), 0), np.int64), first + rows))
            continue
        if code not in _SHAPES:
            if split is None:
                raise Unsupported(f"it has cells of VTK's type {code}", "vtk:read")
            blocks += split(rows)
            continue
        for block in ragged_blocks(_SHAPES[code], stream, starts[rows], sizes[rows], first + rows):
            blocks.append(block._replace(nodes=block.nodes[:, _REORDERED.get(code, slice(None))]))
    return blocks


def polydata_blocks(lists: Mapping[str, Lists], first: int = 0) -> list[Block]:
    """The cells of a PolyData, from those of its four lists that it has."""
    blocks = []
    for name, code in POLYDATA_TYPES.items():
        if name in lists:
            count = len(lists[name][1])
            blocks += typed_blocks(np.full(count, code, np.uint8), lists[name], first)
            first += count
    return blocks


def from_offsets(connectivity: Indices, offsets: Indices) -> Lists:
    """Cells from the offsets of their starts and of the last one's end."""
    offsets = offsets.astype(np.int64)
    return connectivity, offsets[:-1], np.diff(offsets)


def without_hidden(raw: RawMesh) -> RawMesh:
    """Empty the cells that ``vtkGhostType`` hides, as it does for a hole in a structured grid."""

    def flagged(fields: Mapping[str, Indices], count: int, bits: int) -> Mask:
        flags = np.ravel(fields.get("vtkGhostType", ()))
        return flags.astype(np.uint8) & bits > 0 if len(flags) == count else np.zeros(count, bool)

    points = flagged(raw.point_data, len(raw.points), _HIDDEN_POINT)
    cells = flagged(raw.cell_data, raw.cell_count, _HIDDEN_CELL)
    if points.any() or cells.any():
        blocks, raw.blocks = raw.blocks, []
        for shape, nodes, numbers in blocks:
            hidden = cells[numbers] | points[nodes].any(axis=1)
            raw.blocks.append(Block(shape, nodes[~hidden], numbers[~hidden]))
            raw.blocks.append(Block("vertex", nodes[hidden, :0], numbers[hidden]))
    return raw


def simplex_lists(blocks: Sequence[Block]) -> tuple[Indices, NDArray[np.int64], NDArray[np.uint8]]:
    """The connectivity, the offsets from 0 and the types of blocks of simplices."""
    counts = [len(block.nodes) for block in blocks]
    sizes = np.repeat([block.nodes.shape[1] for block in blocks], counts).astype(np.int64)
    types = np.repeat([_TYPES[block.shape][0] for block in blocks], counts).astype(np.uint8)
    connectivity = np.concatenate([np.empty(0, np.int32), *(block.nodes.ravel() for block in blocks)])
    return connectivity, np.append(0, np.cumsum(sizes)), types


def take_manifest(raw: RawMesh) -> RawMesh:
    """Move meshdepth's own text out of the field data, where it is stored as bytes."""
    if "meshdepth" in raw.field_data:
        raw.manifest = raw.field_data.pop("meshdepth").astype(np.uint8).tobytes().decode()
    return raw


def with_manifest(raw: RawMesh) -> dict[str, NDArray[np.generic]]:
    """The field data to write. Text goes as bytes, since meshio refuses a file with a string array."""
    return {**raw.field_data, "meshdepth": np.frombuffer((raw.manifest or "").encode(), np.uint8)}
